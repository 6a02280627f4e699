"""Floors on a few of the records that nothing was trained on."""

import numpy as np
import pytest

from tools.reference import is_check
from tools.score.figures import rate_figures, summary
from tools.score.suites import SUITES, run

# suite: (how many of its check records, the most of each figure, the least)
FLOORS = {
    "icu-ppg": (8, {"hr_all": 14, "hr_wrong": 0.26}, {"hr_shown": 0.85}),
    "icu-pressure": (4, {"hr_all": 0.25}, {"hr_shown": 0.98}),
    "bidmc-ppg": (2, {"hr_all": 1.9, "rr_all": 1.8}, {"hr_shown": 0.98, "rr_shown": 0.95}),
    "marsh-ecg": (1, {"hr_all": 0.13, "rr_all": 0.4}, {"rr_shown": 0.95}),
    "spc": (3, {"hr_all": 1.3}, {"hr_shown": 0.98}),
    "arms": (4, {"hr_all": 2.0}, {"hr_shown": 0.93}),
    "scg": (1, {"hr_all": 0.15, "hr_wrong": 0.0}, {"hr_shown": 0.98}),
    "bami": (1, {"hr_all": 1.4}, {"hr_shown": 0.97}),
}


@pytest.fixture
def _data(reference_data, monkeypatch):
    monkeypatch.setenv("PULSESIFT_DATA", str(reference_data))


@pytest.mark.usefixtures("_data")
@pytest.mark.parametrize("name", FLOORS)
def test_unseen_people_stay_above_their_floors(name):
    count, most, least = FLOORS[name]
    paths = list(filter(is_check, SUITES[name].paths()))[:count]
    found = {
        key: total / base
        for key, (total, base) in summary([run(SUITES[name], path) for path in paths]).items()
    }
    assert {key: found[key] for key in most if found[key] > most[key]} == {}
    assert {key: found[key] for key in least if found[key] < least[key]} == {}


@pytest.mark.usefixtures("_data")
def test_the_typical_record_of_intensive_care_is_close():
    """One record that reads a third of its rate sets the mean, which would hide a fault in all the others."""
    suite = SUITES["icu-ppg"]
    figures = [rate_figures(run(suite, path)) for path in list(filter(is_check, suite.paths()))[:8]]
    assert np.median([one["hr_all"] for one in figures if one]) < 0.7


@pytest.mark.usefixtures("_data")
@pytest.mark.parametrize(("name", "most_bpm"), [("v619l", 110), ("b659l", 60)])
def test_a_plain_pulse_with_strong_harmonics_is_not_doubled(name, most_bpm):
    suite = SUITES["icu-pressure"]
    (path,) = (path for path in suite.paths() if path.name.startswith(name))
    assert np.nanmax(run(suite, path).estimates["heart_rate_bpm"]) < most_bpm
