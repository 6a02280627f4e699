"""`vitals` and `read`, against the command line."""

import io
import sys
import weakref
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pulsesift
from monitor.cli.commands import app
from monitor.engine.row import Row, to_row
from monitor.outputs.rows import RowWriter
from pulsesift import ArgumentError, InputError, read, vitals
from tests.sessions import Bench

TIMES_S = np.arange(2500) / 125


def printed(table, label):
    RowWriter(text := io.StringIO()).write([row._replace(source=label) for row in table])
    return text.getvalue()


def analyze(line):
    return CliRunner().invoke(app, ["analyze", *line.split()])


def test_every_way_to_give_the_samples_gives_the_rows_of_analyze(folder, pulse):
    expected = analyze("trial.edf --channel Pleth").stdout
    dates = pd.Timestamp("2024-03-31 00:59:50", tz="UTC") + pd.to_timedelta(np.arange(2500) * 8, "ms")
    frame = pd.DataFrame({"when": dates, "note": "text", "ppg": pulse, "temp": 37.0})
    tables = [
        vitals(folder / "trial.edf", channel=1),
        vitals(read("trial.edf,channel=Pleth")),
        vitals(pulse.tolist(), 125),
        vitals(pulse.astype(np.int16)[:, None], rate=125),
        vitals(pulse, times_s=TIMES_S + 1.7e9, rate_hz=100),
        vitals(pd.Series(pulse, dates.tz_convert("Europe/Berlin"), dtype="Int64")),
        vitals(frame, times_s=frame["when"]),
        vitals(pd.DataFrame({"pressure": TIMES_S % 7, "adc": pulse}), 125),
    ]
    assert [printed(table, "trial.edf") for table in tables] == [expected] * len(tables)
    assert np.nanmedian(tables[0].heart_rate_bpm) == pytest.approx(72, abs=4)
    assert any("125 Hz, which is used in place of 100 Hz" in notice for notice in tables[4].notices)


def test_channels_acceleration_gaps_and_settings_act_as_in_a_file(folder, pulse):
    frame = pd.DataFrame({"time_s": TIMES_S, "ppg1": pulse, "ppg2": pulse + pulse[::-1] // 8})
    frame[["ax", "ay", "az"]] = np.sin(TIMES_S[:, None] * [13, 14, 15]).round(3)
    frame = frame.drop(range(1500, 1800))
    frame.to_csv("x.csv", index=False)
    expected = analyze("x.csv,preset=newborn,seed=3 --channel ppg1,ppg2 --accel ax,ay,az").stdout
    settings, axes = {"preset": "newborn", "seed": 3}, ["ax", "ay", "az"]
    signal = read("x.csv", ["ppg1", "ppg2"], accel=axes)
    assert (signal.samples.shape, signal.accel.shape, signal.channels) == (
        (2200, 2),
        (2200, 3),
        ("ppg1", "ppg2"),
    )
    for table in (
        vitals(signal, **settings),
        vitals(frame, times_s=frame.time_s, accel=axes, **settings),
        vitals(frame, times_s=frame.time_s, **settings),
        vitals(signal.samples, times_s=signal.times_s, accel=frame[axes], **settings),
    ):
        assert printed(table, "x.csv") == expected
        assert "gap" in table.status
        assert not ((table.beat_times_s > 12) & (table.beat_times_s < 14.4)).any()
    assert "movement" not in str(vitals(frame[:200], times_s=frame.time_s[:200], accel="none").notices)


@pytest.mark.parametrize("clock", ["jittered", "in bursts", "in whole seconds"])
def test_uneven_times_are_mended_as_a_files_are(folder, pulse, clock):
    late_s = np.random.default_rng(0).uniform(0, 0.004, 2500)
    stamps = {
        "jittered": TIMES_S + late_s,
        "in bursts": TIMES_S // 0.2 * 0.2,
        "in whole seconds": TIMES_S // 1,
    }
    frame = pd.DataFrame({"time_s": (50 + stamps[clock]).round(4), "ppg": pulse})
    frame.to_csv("x.csv", index=False)
    table = vitals(frame.ppg, times_s=frame.time_s)
    assert printed(table, "x.csv") == analyze("x.csv").stdout
    assert np.nanmedian(table.heart_rate_bpm) == pytest.approx(72, abs=4)


def test_every_mark_of_a_missing_sample_is_a_gap(pulse):
    hole = (TIMES_S[:375] >= 1) & (TIMES_S[:375] < 1.9)
    listed = [None if missing else value for missing, value in zip(hole, pulse[:375], strict=True)]
    masked, infinite = np.ma.array(pulse[:375], mask=hole), np.where(hole, np.inf, pulse[:375])
    for x in (listed, masked, infinite, pd.Series(listed, dtype="Int64"), pd.Series(listed, dtype=object)):
        assert vitals(x, 125).status.tolist() == ["warming_up", "gap", "warming_up"]
    assert np.isinf(infinite).any()


def test_the_table_has_every_column_and_each_beat_once_and_windows_do_not_pile_up(monkeypatch):
    windows, counts = weakref.WeakSet(), []

    def counting(result):
        windows.add(result.vitals.window)
        counts.append(len(windows))
        return to_row(result)

    monkeypatch.setattr("monitor.engine.run.to_row", counting)
    phase = np.arange(50 * 50) / 50 * 1.25 % 1
    table = vitals(np.exp(-(((phase - 0.25) / 0.1) ** 2)) + 0.3 * np.exp(-(((phase - 0.55) / 0.15) ** 2)), 50)
    assert (len(counts), max(counts) < 25) == (50, True)
    assert table.beat_times_s[0] < 5 < 48 < table.beat_times_s[-1]
    assert np.diff(table.beat_times_s) == pytest.approx(0.8, abs=0.05)
    frame = table.to_pandas()
    assert tuple(frame.columns) == table.columns == Row._fields
    assert all(table[name] is getattr(table, name) for name in table.columns)
    assert (np.isnan(frame.heart_rate_bpm[0]), next(iter(table)).heart_rate_bpm) == (True, None)
    assert "50 rows" in repr(table)


def test_a_signal_too_short_for_a_row_gives_an_empty_table_that_says_why(monkeypatch):
    table = vitals([1, 2, 3], 125)
    assert (len(table), len(table.beat_times_s), len(table.to_pandas())) == (0, 0, 0)
    assert "too short" in table.notices[-1]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(InputError, match="pip install pandas"):
        table.to_pandas()


def test_a_columns_name_sets_the_kind_and_a_signal_keeps_its_clock(folder, pulse):
    assert any(
        "taken to be pressure" in text for text in vitals(pd.Series(pulse[:250], name="ABP"), 125).notices
    )
    signal = read("trial.edf", "Pleth")
    assert (signal.units, signal.kind, (signal.samples == pulse).all()) == (("mV",), "ppg", True)
    early, late = vitals(signal), vitals(replace(signal, times_s=signal.times_s + 3600))
    assert late.time_s == pytest.approx(early.time_s + 3600)
    assert late.beat_times_s == pytest.approx(early.beat_times_s + 3600, abs=0.01)


def test_a_recording_of_two_gives_both_sets_of_rows_but_never_their_beats_mixed(folder):
    bench = Bench()
    bench.device("a"), bench.device("b", heart_rate=100)
    bench.record(folder / "two.pulserec")
    bench.run(10)
    live = bench.finish()
    table = vitals("two.pulserec")
    assert list(table) == sorted(live, key=lambda row: row.source)
    for ask in (lambda: table.beat_times_s, lambda: read("two.pulserec")):
        with pytest.raises(InputError, match="source=NAME"):
            ask()
    assert np.median(np.diff(vitals("two.pulserec,source=b").beat_times_s)) == pytest.approx(0.6, abs=0.04)
    assert read("two.pulserec,source=b").label == "b"


@pytest.mark.parametrize(
    "spec", ["empty.csv", "bare.csv", "trial.edf,channel=ECG", "trial.edf,odd=1", "x.pulserec"]
)
def test_a_bad_file_gets_the_command_lines_message(folder, spec):
    for name, text in {"empty.csv": "", "bare.csv": "1\n2\n3\n" * 50, "x.pulserec": "no"}.items():
        (folder / name).write_text(text)
    for function in (vitals, read):
        with pytest.raises(InputError) as caught:
            function(spec)
        assert str(caught.value) == str(analyze(spec).exception)


@pytest.mark.parametrize("spec", ["sim", "serial:COM3", "absent.csv", ".", "night.pulserec,loop=true"])
def test_what_is_no_file_or_never_ends_is_refused(folder, spec):
    for function in (vitals, read):
        with pytest.raises(InputError, match=r"stream takes devices|never ends"):
            function(spec)


WAVE = np.sin(np.arange(100))


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        (WAVE, {"rate_hz": None}, "give rate_hz or times_s"),
        (WAVE, {"rate_hz": 0}, "rate must be a number from 8"),
        (WAVE, {"metod": "eemd"}, "unknown setting metod"),
        (WAVE, {"kind": "eeg"}, "kind must be one of"),
        (WAVE, {"channel": "red"}, "no channel 'red'"),
        (WAVE, {"accel": np.zeros((99, 3))}, "99 rows, but there are 100"),
        (WAVE, {"times_s": np.arange(100) * 8}, "must be in seconds"),
        (WAVE, {"times_s": np.arange(100)[::-1]}, "sample 1 is at 98"),
        (WAVE, {"times_s": np.zeros(100)}, "too seldom"),
        (WAVE, {"times_s": np.r_[np.nan, 1:100]}, "sample 0 is at nan"),
        (WAVE, {"times_s": np.r_[0:99, 1e9] / 100}, "sample 99"),
        (WAVE, {"times_s": np.zeros((100, 2))}, "one column"),
        ([], {}, "empty"),
        (None, {}, "must have shape"),
        (["a", "b"], {}, "real numbers"),
        ([[1, 2], [3]], {}, "real numbers"),
        (WAVE * 1j, {}, "not complex"),
        (np.array([WAVE, WAVE]), {}, "transpose"),
        (pd.DataFrame({"a": WAVE, "b": WAVE}), {}, "--channel from a"),
        (pd.DataFrame({"a": ["x"]}), {}, "no column holds any"),
        (pulsesift.Signal(WAVE, np.arange(100) / 50, 50, ("ppg",)), {}, "its own times"),
        ("trial.edf", {"times_s": WAVE}, "its own times"),
    ],
)
def test_a_bad_argument_is_named_and_is_also_a_value_error(x, options, cause):
    with pytest.raises(ArgumentError, match=cause) as caught:
        vitals(x, **{"rate_hz": 125} | options)
    assert isinstance(caught.value, InputError)
    assert isinstance(caught.value, ValueError)


def test_a_data_frame_gives_its_own_readings(pulse):
    frame = pd.DataFrame({"SpO2": np.repeat([97, 127, 91], 125), "Pulse": 71, "ppg": pulse[:375]})
    table = vitals(frame, rate_hz=125)
    np.testing.assert_array_equal(table.device_spo2_percent, [97, np.nan, 91])
    np.testing.assert_array_equal(table.device_heart_rate_bpm, [71] * 3)
