"""A whole recording at once: its trends, events and summary, for the Review view and the report."""
