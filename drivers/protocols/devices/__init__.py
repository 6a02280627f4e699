"""A file for each device. Framing and recognition, which they share, are in the folder above."""
