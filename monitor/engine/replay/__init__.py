"""A recording as one more kind of source."""
