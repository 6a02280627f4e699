"""For developers: set-up, benchmarks and device emulators. Run them as `python -m tools.NAME`."""
