"""The training of the breath network and the respiration rate network."""
