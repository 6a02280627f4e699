"""Samples in and out: devices, files, recordings and the simulator."""
