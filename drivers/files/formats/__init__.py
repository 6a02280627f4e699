"""A file for each format. What they share is in the folder above."""
