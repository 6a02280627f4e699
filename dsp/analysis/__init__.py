"""Analyses of a whole signal: Hilbert spectrum, metrics, filters and pulse features."""
