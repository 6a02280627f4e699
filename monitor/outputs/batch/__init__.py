"""`pulsesift analyze`: many files, on several cores, each with its own output."""
