"""Work out a `binary` frame's description from captured bytes, and find the fault in one that fails."""
