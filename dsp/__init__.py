"""Ensemble empirical mode decomposition, and vital signs and analyses from it. Arrays in, arrays out."""

from dsp.analysis.baseline import prepare_pulse
from dsp.analysis.beats import fiducial_points
from dsp.analysis.breathing import ecg_breathing
from dsp.analysis.denoise import partial_sum_filter, wavelet_filter, wiener_filter
from dsp.analysis.doppler import audio_spectrogram, doppler_envelope
from dsp.analysis.features import pulse_features
from dsp.analysis.fiducials import averaged_beat
from dsp.analysis.hilbert import hilbert_spectrum
from dsp.analysis.metrics import decomposition_metrics
from dsp.analysis.svm import Classifier
from dsp.analysis.training import cross_validate, train_classifier
from dsp.emd.decomposition import Decomposition
from dsp.emd.methods import ceemdan, eemd, emd, median_eemd
from dsp.emd.multivariate import na_memd
from dsp.emd.sliding import SlidingEnsemble, Window
from dsp.vitals.estimator import VitalsEstimator
from dsp.vitals.result import Vitals

__all__ = [
    "Classifier",
    "Decomposition",
    "SlidingEnsemble",
    "Vitals",
    "VitalsEstimator",
    "Window",
    "audio_spectrogram",
    "averaged_beat",
    "ceemdan",
    "cross_validate",
    "decomposition_metrics",
    "doppler_envelope",
    "ecg_breathing",
    "eemd",
    "emd",
    "fiducial_points",
    "hilbert_spectrum",
    "median_eemd",
    "na_memd",
    "partial_sum_filter",
    "prepare_pulse",
    "pulse_features",
    "train_classifier",
    "wavelet_filter",
    "wiener_filter",
]
