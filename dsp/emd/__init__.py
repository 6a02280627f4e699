"""Empirical mode decomposition: the sifting kernel, the methods, and their sliding form."""
