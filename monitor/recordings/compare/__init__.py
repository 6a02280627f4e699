"""Hold one set of vitals against another."""
