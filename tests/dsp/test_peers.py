"""Other implementations differ in noise and ends, so the modes that carry the signal are compared."""

import modewise
import numpy as np
import PyEMD
import pytest

from drivers.simulator import Simulator
from dsp import ceemdan, eemd, emd
from dsp.emd.multivariate import na_memd
from dsp.emd.noise import noise_streams

PULSE = Simulator(rate_hz=62.5).seconds(20)
PULSE = (PULSE - PULSE.mean()) / PULSE.std()

# Without added noise, the rule at the ends decides how a pulse's harmonics mix, many beats inward.
TIMES_S = np.arange(len(PULSE)) / 62.5
TONES = (1 + 0.3 * np.sin(TIMES_S)) * np.sin(25 * TIMES_S + 0.3 * TIMES_S**2) + np.sin(7 * TIMES_S)


def assert_agree(ours, theirs, least):
    inner = slice(200, -200)
    carrying = np.flatnonzero(ours[: len(theirs)].var(axis=1) > 0.1 * PULSE.var())
    assert ours[carrying].sum(axis=0).var() > 0.7 * PULSE.var()
    for mode in carrying:
        assert np.corrcoef(ours[mode, inner], theirs[mode, inner])[0, 1] > least


def fastest_first(result):
    return result.modes[:0:-1, 0]


def test_modewise_emd_agrees():
    assert_agree(
        emd(TONES, 3).imfs, fastest_first(modewise.emd(TONES[None], 62.5, stop="fixed", max_imfs=3)), 0.999
    )


@pytest.mark.parametrize(("ours", "theirs"), [(eemd, modewise.eemd), (ceemdan, modewise.ceemdan)])
def test_modewise_ensembles_agree(ours, theirs):
    peer = theirs(PULSE[None], 62.5, trials=40, stop="fixed", max_imfs=5)
    assert_agree(ours(PULSE, 5).imfs, fastest_first(peer), 0.97)


def test_modewise_memd_agrees():
    channels = np.vstack([PULSE, 0.2 * noise_streams(0, 6, len(PULSE))[0].T[:3]])
    assert_agree(
        na_memd(PULSE, 7).imfs, fastest_first(modewise.memd(channels, 62.5, stop="fixed", max_imfs=7)), 0.9
    )


def test_pyemd_agrees():
    sifter = PyEMD.EMD(FIXE=10)
    assert_agree(emd(TONES, 3).imfs, sifter.emd(TONES, max_imf=3), 0.999)
    # PyEMD scales its noise by the range, not by the standard deviation.
    theirs = PyEMD.EEMD(trials=20, noise_width=0.2 / np.ptp(PULSE), ext_EMD=sifter, parallel=False)
    theirs.noise_seed(0)
    assert_agree(eemd(PULSE, 5).imfs, theirs.eemd(PULSE, max_imf=5), 0.95)
