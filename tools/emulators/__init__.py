"""Emulated sensors, for tests, for the soak and for a person to point the window at.

`python -m tools.emulators --help` runs one. They follow the same documents as the drivers, so they show
that the drivers are consistent and survive faults, not that real firmware behaves this way.
"""
