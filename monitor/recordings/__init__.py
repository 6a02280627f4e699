"""Make a recording, compare it and export it."""
