"""Analyses of a whole signal: decompose, denoise, features and classify."""
