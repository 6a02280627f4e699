from dataclasses import fields

import pytest

from drivers.errors import InputError
from dsp.emd import sliding
from dsp.vitals import estimator
from monitor import settings
from monitor.engine.sources import open_sources
from monitor.settings import Limits, Settings
from monitor.settings.source_strings import parse


def test_the_choices_are_those_of_the_estimator():
    assert (settings.KINDS, settings.SELECTIONS) == (estimator.KINDS, estimator.SELECTIONS)
    assert sorted(settings.METHODS) == sorted(sliding.METHODS)
    assert tuple(field.name for field in fields(Settings)) == settings.SETTING_KEYS


def test_text_is_parsed_and_survives_json():
    changed = Settings().updated(
        {"rate": "125", "channel": "a, b", "invert": "yes", "kind": "ECG", "seed": "3"}
    )
    assert changed == Settings(rate=125, channel=("a", "b"), invert=True, kind="ecg", seed=3)
    assert Settings.from_json(changed.to_json()) == changed


@pytest.mark.parametrize("key", [key for key in settings.SETTING_KEYS if key not in ("channel", "accel")])
@pytest.mark.parametrize("value", ["nan", "banana", -1, [1], {}, 10**400], ids=lambda value: str(value)[:6])
def test_a_bad_value_names_its_key(key, value):
    with pytest.raises(InputError, match=key):
        Settings().updated({key: value})


def test_crossed_limits_and_unknown_keys_are_refused():
    with pytest.raises(InputError, match=r"heart_rate_low \(130\) must be under heart_rate_high \(120\)"):
        Settings().updated({"heart_rate_low": 130})
    with pytest.raises(InputError, match="unknown setting colour"):
        Settings().updated({"colour": 1})


def test_a_source_string_keeps_commas_in_values_and_file_names(tmp_path):
    assert parse("serial:COM3,channel=a,b,baud=9600") == ("serial:COM3", {"channel": "a,b", "baud": "9600"})
    odd = tmp_path / "trial,arm=left.csv"
    odd.touch()
    assert parse(str(odd)) == (str(odd), {})
    assert parse(f"{odd},rate=50") == (str(odd), {"rate": "50"})


def test_a_sources_options_win_over_flags_and_those_over_the_base():
    (opened,) = open_sources(
        "sim,kind=ecg,label=Bed 1", Settings(seed=5, method="emd"), {"kind": "scg", "seed": 6}
    )
    assert (opened.label, opened.settings) == ("Bed 1", Settings(kind="ecg", seed=6, method="emd"))


def test_a_sources_preset_brings_all_its_limits_but_for_those_given_with_it():
    adult = Settings(heart_rate_low=40, apnoea_s=40)
    (opened,) = open_sources("sim,preset=newborn,resp_rate_low=20", adult)
    assert opened.settings.limits == Limits(100, 200, 20, 58, 20, 90)
    assert open_sources("sim,heart_rate_high=110", adult)[0].settings.limits == Limits(40, 110, 8, 30, 40, 90)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("sim,hart_rate=60", "hart_rate"),
        ("sim,heart_rate=x", "heart_rate=x"),
        ("none.csv", "no such file"),
        (".", "folder"),
    ],
)
def test_a_bad_source_string_is_explained(spec, words):
    with pytest.raises(InputError, match=words):
        open_sources(spec)
