"""Decoders: bytes in, frames and readings out, with no I/O and no clock.

The names here are all that another package needs to add a protocol; docs/devices.md has an example.
"""

from drivers.protocols.base import Bluetooth, Damage, Decoder, Frame, Layout, Protocol, Reading

__all__ = ["Bluetooth", "Damage", "Decoder", "Frame", "Layout", "Protocol", "Reading"]
