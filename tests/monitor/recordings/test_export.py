"""Each format is read back by something other than what wrote it."""

import csv
import stat
import sys

import numpy as np
import pyedflib
import pytest
from typer.testing import CliRunner

from drivers.errors import InputError
from drivers.recording.reader import Recording
from drivers.stream import Event, Samples, StreamInfo
from monitor.cli.commands import app
from monitor.recordings.export import export
from tests.sessions import EVENING, Bench, record_patient

# wfdb calls pandas in a way that pandas means to drop.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")

MARKER = '=HYPERLINK("x")\x14, é\r\n<b>'


def record(path, *streams):
    """Record (info, times, values) for each source, without estimating more than is needed."""
    bench = Bench()
    bench.record(path)
    for number, (info, times_s, values) in enumerate(streams):
        track = bench.device(f"@bed{number}")
        track.source.publish(info)
        track.source.publish(Samples(times_s, values))
    bench.finish()
    return Recording(path)


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """30 s with a marker at 12 s, a gap from 20 to 22 s, and a high heart rate."""
    path, bench = tmp_path_factory.mktemp("export") / "night.pulserec", Bench()
    track = bench.device("=bed", heart_rate=130)
    bench.record(path)
    signal = [track.source.simulator.second() for _ in range(30)]
    for second, samples in enumerate(signal):
        if second == 12:
            track.source.publish(Event(12, "marker", MARKER))
        if second not in (20, 21):
            track.source.publish(samples)
        bench.session.step()
    rows = bench.finish()
    values = np.concatenate([samples.values[:, 0] for samples in signal])
    values[2000:2200] = np.nan
    return Recording(path), values, next(row.time_s for row in rows if row.alarms)


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_edf_holds_the_signal_with_gaps_markers_and_alarms(night, tmp_path):
    recording, values, alarm_s = night
    export(recording, tmp_path / "x.edf")
    with pyedflib.EdfReader(str(tmp_path / "x.edf")) as edf:
        assert edf.filetype == pyedflib.FILETYPE_EDFPLUS
        assert (edf.getSignalLabels(), edf.getSampleFrequency(0)) == (["ppg"], 100)
        assert edf.getPhysicalDimension(0) == "counts"
        assert abs(edf.getStartdatetime() - EVENING.replace(tzinfo=None)).total_seconds() <= 1
        known = ~np.isnan(values)
        assert edf.readSignal(0)[known] == pytest.approx(values[known], abs=np.ptp(values[known]) / 60_000)
        notes = {
            text: (onset_s, duration_s)
            for onset_s, duration_s, text in zip(*edf.readAnnotations(), strict=True)
        }
    assert notes.keys() == {"gap", "alarm: heart_rate_high", '=HYPERLINK("x") , é  <b>'}
    assert notes["gap"] == (20, 2)
    assert notes["alarm: heart_rate_high"] == (alarm_s, 31 - alarm_s)
    assert notes['=HYPERLINK("x") , é  <b>'][0] == 12


def test_csv_holds_the_exact_samples_and_keeps_text_from_being_a_formula(night, tmp_path):
    recording, values, _ = night
    result = CliRunner().invoke(app, ["export", str(recording.path), str(tmp_path / "x.csv")])
    assert result.exit_code == 0
    known = np.flatnonzero(~np.isnan(values))
    back = np.loadtxt(tmp_path / "x.csv", delimiter=",", skiprows=1)
    assert np.array_equal(back, np.column_stack([known / 100, values[known]]))
    events = {row["kind"]: row for row in table(tmp_path / "x.events.csv")}
    assert (events["marker"]["text"], events["marker"]["source"]) == (f"'{MARKER}", "'=bed")
    assert (events["gap"]["time_s"], events["gap"]["duration_s"]) == ("20.0", "2.0")
    assert events["alarm"]["text"] == "heart_rate_high"
    compared = CliRunner().invoke(app, ["compare", str(tmp_path / "x.vitals.csv"), str(recording.path)])
    assert (compared.exit_code, "30 rows" in compared.output) == (0, True)


def read_wfdb(header):
    """Format 32, straight from the specification."""
    record, *signals = (line.split() for line in header.read_text().splitlines())
    counts = np.fromfile(header.with_suffix(".dat"), "<i4").reshape(int(record[3]), int(record[1]))
    assert {signal[1] for signal in signals} == {"32"}
    gains = [float(signal[2].split("(")[0]) for signal in signals]
    return float(record[2]), np.where(counts == -(2**31), np.nan, counts / gains)


def test_wfdb_holds_the_signal_with_missing_samples_and_annotations(night, tmp_path):
    wfdb = pytest.importorskip("wfdb")
    recording, values, _ = night
    export(recording, tmp_path / "x.hea")
    rate_hz, back = read_wfdb(tmp_path / "x.hea")
    assert rate_hz == 100
    assert back[:, 0] == pytest.approx(values, abs=1e-5, nan_ok=True)
    notes = wfdb.rdann(str(tmp_path / "x"), "evt")
    assert {(1200, '=HYPERLINK("x") , é  <b>'), (2000, "gap (2 s)")} < set(
        zip(notes.sample, notes.aux_note, strict=True)
    )


@pytest.mark.parametrize(
    ("offset", "scale", "whole"),
    [
        (0, 500, True),
        (-2e6, 3e4, True),
        (3e9, 1e8, True),
        (1e-6, 1e-7, False),
        (-0.5, 0.3, False),
        (7, 0, False),
    ],
)
def test_any_size_of_value_survives(tmp_path, offset, scale, whole):
    pytest.importorskip("wfdb")
    times_s = np.arange(150) / 50
    values = offset + scale * np.sin(7 * times_s)
    values = values.round() if whole else values
    recording = record(
        tmp_path / "x.pulserec", (StreamInfo(("Druck µ",), 50, ("µV",)), times_s, values[:, None])
    )
    export(recording, tmp_path / "x.edf")
    export(recording, tmp_path / "x.hea")
    with pyedflib.EdfReader(str(tmp_path / "x.edf")) as edf:
        *power, unit = edf.getPhysicalDimension(0).split()
        back = edf.readSignal(0) * float(*power or "1")
    assert unit == "uV"
    assert back == pytest.approx(values, rel=0, abs=1e-6 if whole and scale < 1e5 else scale / 20_000 + 1e-12)
    assert read_wfdb(tmp_path / "x.hea")[1][:, 0] == pytest.approx(values, rel=1e-7)


def test_several_sources_at_odd_rates_share_one_file(tmp_path):
    pytest.importorskip("wfdb")
    slow_s, fast_s = np.arange(274) / 54.75, np.arange(1376) / 275.2
    fast = np.column_stack([np.sin(fast_s), np.cos(fast_s)])
    fast[275:551, 1] = np.nan
    long_name = "a very long channel name "
    recording = record(
        tmp_path / "x.pulserec",
        (StreamInfo(("+ppg",), 55), slow_s, np.sin(slow_s)[:, None]),
        (StreamInfo((f"{long_name}1", f"{long_name}2"), 250, pulse=("1",)), fast_s, fast),
    )
    for name in ("x.edf", "x.hea", "x.csv"):
        export(recording, tmp_path / name)
    with pyedflib.EdfReader(str(tmp_path / "x.edf")) as edf:
        assert edf.getSignalLabels() == ["1 +ppg", "2 a very long ch", "2 a very long 2"]
        assert list(edf.getSampleFrequencies()) == [55, 275, 275]
        assert edf.readSignal(0)[:270] == pytest.approx(np.sin(np.arange(270) / 55), abs=1e-3)
        assert "gap: 2 a very long 2" in edf.readAnnotations()[2]
    rate_hz, back = read_wfdb(tmp_path / "x.hea")
    assert rate_hz == 275
    assert back[9:1300, 0] == pytest.approx(back[9:1300, 1], abs=0.02)
    assert np.isnan(back[300:540, 2]).all()
    rows = table(tmp_path / "x.csv")
    assert (len(rows), rows[0]["source"], rows[0]["'+ppg"], rows[-1]["'+ppg"]) == (1650, "'@bed0", "0.0", "")
    export(recording, tmp_path / "one.csv", "@bed0")
    assert list(table(tmp_path / "one.csv")[0]) == ["time_s", "'+ppg"]


def test_a_strap_without_a_waveform_exports_what_it_has(tmp_path):
    pytest.importorskip("wfdb")
    bench = Bench()
    track = bench.device()
    bench.record(tmp_path / "x.pulserec")
    for item in (
        StreamInfo((), 1),
        Event(0, "connected"),
        Event(1, "device_heart_rate", value=61),
        Event(3, "idle"),
    ):
        track.source.publish(item)
    bench.finish()
    recording = Recording(tmp_path / "x.pulserec")
    export(recording, tmp_path / "x.csv")
    assert [row["device_heart_rate_bpm"] for row in table(tmp_path / "x.vitals.csv")] == ["61"] * 3
    export(recording, tmp_path / "x.edf")
    with pyedflib.EdfReader(str(tmp_path / "x.edf")) as edf:
        assert list(edf.readAnnotations()[2]) == ["connected"]
    with pytest.raises(InputError, match="no waveform"):
        export(recording, tmp_path / "x.hea")
    assert not (tmp_path / "x.hea").exists()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("x.csv", "exists already"),
        ("x.xlsx", r"\.edf, \.csv"),
        ("no/x.edf", "cannot be created"),
        ("a b.hea", "letters"),
    ],
)
def test_a_refused_export_leaves_the_folder_as_it_was(night, tmp_path, name, cause):
    pytest.importorskip("wfdb")
    (tmp_path / "x.vitals.csv").write_text("precious")
    with pytest.raises(InputError, match=cause):
        export(night[0], tmp_path / name)
    assert [(one.name, one.read_text()) for one in tmp_path.iterdir()] == [("x.vitals.csv", "precious")]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_exports_are_as_private_as_the_recording(tmp_path):
    record_patient(tmp_path / "x.pulserec", 2)
    paths = export(Recording(tmp_path / "x.pulserec"), tmp_path / "x.csv")
    assert [stat.S_IMODE(path.stat().st_mode) for path in paths] == [0o600] * 3


@pytest.mark.parametrize("sources", [1, 2])
@pytest.mark.parametrize("other", ["time_s", "source", "ppg"])
def test_no_two_columns_of_a_csv_share_a_name(tmp_path, other, sources):
    times_s = np.arange(200) / 100
    values = np.column_stack([np.sin(times_s), 1000 + times_s])
    stream = (StreamInfo(("ppg", other), 100, pulse=("1",)), times_s, values)
    export(record(tmp_path / "x.pulserec", *[stream] * sources), tmp_path / "x.csv")
    header, first = (line.split(",") for line in (tmp_path / "x.csv").read_text().splitlines()[:2])
    assert len(set(header)) == len(header) == 2 + sources
    assert (header[0], first[0], first[-1]) == ("time_s", "0.0", "1000.0")
