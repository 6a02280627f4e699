"""The simulated patient, and the faults of a sensor."""

from drivers.simulator.faults import Faults, FaultySensor
from drivers.simulator.patient import Patient, Simulator, simulated_items

__all__ = ["Faults", "FaultySensor", "Patient", "Simulator", "simulated_items"]
