"""Decoders: bytes in, frames and readings out, with no I/O and no clock.

The names here are all that another package needs to add a protocol; docs/devices.md has an example.
"""

from drivers.protocols.base import Damage, Decoder, Frame, Layout, Protocol, Reading

__all__ = ["Damage", "Decoder", "Frame", "Layout", "Protocol", "Reading"]
