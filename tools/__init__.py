"""For developers: set-up, benchmarks, studies and device emulators. Not installed."""
