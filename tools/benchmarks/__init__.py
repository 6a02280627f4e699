"""Speed, memory and endurance. Run one as `python -m tools.benchmarks.NAME`."""
