"""Decoders: bytes in, samples and events out, with no I/O."""
