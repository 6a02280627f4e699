"""Ensemble empirical mode decomposition, and vital signs from it. Arrays in, arrays out."""

from dsp.emd.decomposition import Decomposition
from dsp.emd.methods import ceemdan, eemd, emd, median_eemd
from dsp.emd.multivariate import na_memd
from dsp.emd.sliding import SlidingEnsemble, Window
from dsp.vitals.estimator import VitalsEstimator
from dsp.vitals.result import Vitals

__all__ = [
    "Decomposition",
    "SlidingEnsemble",
    "Vitals",
    "VitalsEstimator",
    "Window",
    "ceemdan",
    "eemd",
    "emd",
    "median_eemd",
    "na_memd",
]
