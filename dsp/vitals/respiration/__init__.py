"""Respiration from the respiratory IMFs and from how breathing modulates the beats."""

from dsp.vitals.respiration.tracker import Breathing, RespirationTracker

__all__ = ["Breathing", "RespirationTracker"]
