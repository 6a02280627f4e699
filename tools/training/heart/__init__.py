"""The training of the beat network and the heart rate network."""
