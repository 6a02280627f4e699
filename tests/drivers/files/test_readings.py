"""A file's own SpO2 and pulse rate, with a wave or without."""

from datetime import datetime, timedelta

import edfio
import numpy as np
import pytest
import wfdb

from drivers.errors import InputError
from drivers.files import lines, read_file
from drivers.readings import as_reading
from drivers.stream import Event, reached_s
from tests.drivers.files.signals import read, table, wave
from tests.drivers.files.test_formats import acq, empatica, mat, npz, workbook, xdf, zipped
from tests.links import Wire

RATE_HZ = 25
TIMES = np.arange(40 * RATE_HZ) / RATE_HZ
WAVE = wave(TIMES)
SECONDS = np.arange(40)
SPO2 = 97 - SECONDS // 4
BPM = 60 + SECONDS


def held(values):
    return np.repeat(values, RATE_HZ)


def readings(result, kind="device_spo2"):
    return [(round(event.time_s, 3), event.value) for event in result.events if event.kind == kind]


def each_second(values, start_s=0):
    return [(start_s + second, pytest.approx(value, abs=0.01)) for second, value in enumerate(values)]


@pytest.mark.parametrize(
    "names",
    [
        "spo2,hr",
        "SpO2(%),PR(bpm)",
        "SPO2,PULSE",
        "Oxygen Level,Pulse Rate",
        "%SpO2,HR [bpm]",
        "SaO2,heart_rate_bpm",
        "Solar8000/PLETH_SPO2,Solar8000/PLETH_HR",
        "SpO\u2082,Pulse (1/min)",
    ],
)
def test_the_columns_beside_a_wave_give_a_reading_each_second(path, names):
    result = read(path, table([f"time_s,{names},ppg"], TIMES, held(SPO2), held(BPM), WAVE))
    np.testing.assert_array_equal(result.pulse, WAVE)
    assert readings(result) == each_second(SPO2)
    assert readings(result, "device_heart_rate") == each_second(BPM)
    assert f"the SpO2 is read from {names.split(',')[0]}" in result.notices


def test_a_reading_follows_the_samples_up_to_its_time_however_the_file_is_cut(path, monkeypatch):
    path.write_text(table(["time_s,ppg,spo2"], TIMES + 0.013, WAVE, np.where(TIMES % 7 < 1.5, 0, 95)))
    whole = readings(read(path))
    monkeypatch.setattr(lines, "PIECE_BYTES", 300)
    monkeypatch.setattr("drivers.files.formats.text.HEAD_LINES", 60)
    monkeypatch.setattr("drivers.files.columns.HEAD_ROWS", 300)
    assert readings(read(path)) == whole
    newest_s = 0.0
    for item in read_file(path):
        newest_s = max(newest_s, reached_s(item))
        if isinstance(item, Event) and item.kind == "device_spo2":
            assert item.time_s == newest_s


@pytest.mark.parametrize("filler", ["--", "", 0, -999, 127, 255, 65535])
@pytest.mark.parametrize("has_wave", [True, False])
def test_a_filler_ends_a_reading(path, filler, has_wave):
    cells = [filler if 10 <= second < 20 else 90 for second in SECONDS]
    if has_wave:
        text = table(["time_s,ppg,spo2,pr"], TIMES, WAVE, held(cells), held(cells))
    else:
        text = table(["time_s,spo2,pr,motion"], SECONDS, cells, cells, 0 * SECONDS)
    result = read(path, text)
    assert readings(result) == [*each_second([90] * 10), (10, None), *each_second([90] * 20, 20)]
    assert readings(result, "device_heart_rate")[10] == (10, 127 if filler == 127 else None)


@pytest.mark.parametrize("filler", [0, -999, 127, 255, 65535])
def test_a_devices_fillers_are_those_of_a_file(filler):
    wire = Wire(rate_hz=100)
    wire.send(b"ppg:1,spo2:97,hr:70\n" * 100 + b"ppg:2,spo2:%d,hr:%d\n" % (filler, filler), 1)
    for kind in ("device_spo2", "device_heart_rate"):
        assert wire.events(kind)[-1].value == as_reading(kind, filler)
    assert wire.events("device_spo2")[-1].value is None


def test_a_flag_withdraws_a_reading_and_a_column_may_start_late_or_be_sparse(path):
    valid = (TIMES < 5) * 1
    sparse = np.where((TIMES >= 30) & (TIMES % 2 == 0), "88", "")
    result = read(path, table(["time_s,ir,HR,HRvalid,SPO2"], TIMES, WAVE, held(BPM), valid, sparse))
    assert readings(result, "device_heart_rate") == [*each_second(BPM[:5]), (5, None)]
    assert readings(result) == [(second, 88) for second in range(30, 40, 2)]


@pytest.mark.parametrize("name", ["hr", "Pulse", "SpO2", "PR"])
@pytest.mark.parametrize("values", [WAVE, WAVE / 15, WAVE / 1000], ids=["counts", "percent", "volts"])
def test_a_wave_under_the_name_of_a_reading_is_a_wave(path, name, values):
    alone = read(path, table([f"time_s,{name}"], TIMES, values))
    np.testing.assert_array_equal(alone.pulse, values)
    beside = read(path, table([f"time_s,ecg,{name}"], TIMES, WAVE, values), channel="ecg")
    for result in (alone, beside):
        assert readings(result) + readings(result, "device_heart_rate") == []


def test_a_column_that_is_passed_over_is_named(path):
    result = read(path, table(["time_s,ppg,spo2"], TIMES, WAVE, held(SPO2 / 100)))
    assert readings(result) == []
    assert "spo2 is not used" in result.notices


def stamps(form, step_s):
    start = datetime(2025, 3, 6, 23, 59, 50)
    return [(start + timedelta(seconds=step_s * int(row))).strftime(form) for row in SECONDS]


ZEROS = 0 * SECONDS
LOGS = {
    "ViHealth": (
        4,
        table(
            ["Time,Oxygen Level,Pulse Rate,Motion,O2 Reminder,PR Reminder"],
            *(stamps("%H:%M:%S %b %d %Y", 4), SPO2, BPM, ZEROS, ZEROS, ZEROS),
        ),
    ),
    "O2 Insight": (
        4,
        table(
            ["Time,SpO2(%),Pulse Rate(bpm),Motion,SpO2 Reminder,PR Reminder,"],
            *(stamps('"%I:%M:%S%p %b %d, %Y"', 4), SPO2, BPM, ZEROS, ZEROS, ZEROS, [""] * 40),
        ),
    ),
    "EMAY": (1, table(["Date,Time,SpO2(%),PR(bpm)"], stamps("%m/%d/%Y,%I:%M:%S %p", 1), SPO2, BPM)),
    "Contec": (
        1,
        table(["DATE,TIME,SPO2,PULSE,PI"], stamps("%Y-%m-%d, %H:%M:%S", 1), SPO2, BPM, ZEROS, separator=", "),
    ),
    "seconds": (1, table(["time_s,spo2,hr"], SECONDS, SPO2, BPM)),
    "no unit": (2, table(["time,spo2,hr"], 2 * SECONDS, SPO2, BPM)),
    "Unix time": (1, table(["timestamp,SpO2,Pulse"], 1_700_000_000 + SECONDS, SPO2, BPM)),
    "a stated rate": (1, table(["fs=1", "SpO2,Pulse"], SPO2, BPM)),
    "held in fast rows": (1, table(["time_s,SpO2,Pulse"], TIMES, held(SPO2), held(BPM))),
}


@pytest.mark.parametrize("name", LOGS)
def test_an_oximeters_log_is_a_stream_without_a_wave(path, name):
    step_s, text = LOGS[name]
    result = read(path, text)
    assert result.info.channels == ()
    assert readings(result) == list(zip(step_s * SECONDS, SPO2, strict=True))
    assert readings(result, "device_heart_rate") == list(zip(step_s * SECONDS, BPM, strict=True))
    passed_s = [event.time_s for event in result.events if event.kind == "idle"]
    assert (passed_s == sorted(passed_s), passed_s[-1]) == (True, 40 * step_s)


@pytest.mark.parametrize("name", ["Contec", "seconds"])
def test_a_logs_own_times_win_over_a_rate_that_was_meant_for_waves(path, name):
    assert readings(read(path, LOGS[name][1], rate=125)) == each_second(SPO2)


def test_a_rare_reading_is_repeated_until_the_next_is_due_but_not_through_a_gap(path):
    times_s = np.r_[0:200:20, 400:600:20]
    result = read(path, table(["time_s,spo2"], times_s, [95] * 20))
    assert [time_s for time_s, _ in readings(result)][:41] == [*range(0, 200, 5), 400]
    assert result.gaps == [(200, 10)]


@pytest.mark.parametrize("text", [table(["SpO2,Pulse"], SPO2, BPM), table(["t,a0,spo2"], SECONDS, BPM, SPO2)])
def test_rows_of_unknown_pace_are_refused(path, text):
    with pytest.raises(InputError, match="no usable sampling rate"):
        read(path, text)


def edf(path, with_wave):
    signals = [
        edfio.EdfSignal(SPO2 * 1.0, 1, label="SpO2", physical_range=(0, 255)),
        edfio.EdfSignal(BPM * 1.0, 1, label="Pulse", physical_range=(0, 300)),
        edfio.EdfSignal(WAVE if with_wave else TIMES % 5, RATE_HZ, label="Pleth" if with_wave else "Resp"),
    ]
    edfio.Edf(signals).write(path)
    return path


def wfdb_record(path, with_wave):
    names = ["SpO2", "HR", "PLETH"][: 2 + with_wave]
    wfdb.wrsamp(
        "x",
        1,
        ["NU"] * len(names),
        names,
        e_p_signal=[SPO2 * 1.0, BPM * 1.0, WAVE][: len(names)],
        samps_per_frame=[1, 1, RATE_HZ][: len(names)],
        fmt=["16"] * len(names),
        write_dir=str(path.parent),
    )
    return path.with_name("x.hea")


def variables(write):
    def save(path, with_wave):
        pulse = {"ppg": WAVE, "fs_ppg": RATE_HZ} if with_wave else {}
        write(path, {"spo2": SPO2, "hr": BPM, "fs_spo2": 1} | pulse)
        return path

    return save


def sheets(path, with_wave):
    numbers = [["time_s", "SpO2", "HR"], *np.column_stack([SECONDS, SPO2, BPM]).tolist()]
    pulse = [["time_s", "ppg"], *np.column_stack([TIMES, WAVE]).tolist()]
    workbook(path, {"numbers": numbers, "other": pulse if with_wave else [["subject", "P1"]]})
    return path


def archive(path, with_wave):
    members = {"SpO2.csv": empatica(1, SPO2), "HR.csv": empatica(1, BPM)}
    path.write_bytes(zipped(members | ({"BVP.csv": empatica(RATE_HZ, WAVE)} if with_wave else {})))
    return path


def streams(path, with_wave):
    numbers = ("Oximeter", "Vitals", ["SpO2", "HR"], SECONDS, np.column_stack([SPO2, BPM]))
    pulse = ("Oximeter", "PPG", ["PPG"], TIMES, WAVE)
    path.write_bytes(xdf(numbers, *[pulse] * with_wave))
    return path


def acqknowledge(path, with_wave):
    pulse = {"PPG100C": WAVE} if with_wave else {}
    path.write_bytes(acq({"SpO2": 2 * held(SPO2), "Pulse Rate": 2 * held(BPM)} | pulse))
    return path


WRITERS = {
    "x.xdf": streams,
    "x.acq": acqknowledge,
    "x.edf": edf,
    "x.hea": wfdb_record,
    "x.mat": variables(mat),
    "x.npz": variables(npz),
    "x.xlsx": sheets,
    "x.zip": archive,
}


@pytest.mark.parametrize("with_wave", [True, False])
@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_its_readings(tmp_path, name, with_wave):
    result = read(WRITERS[name](tmp_path / name, with_wave))
    assert len(result.times_s) == len(WAVE) * with_wave
    assert readings(result) == each_second(SPO2)
    assert readings(result, "device_heart_rate") == each_second(BPM)


def test_another_part_is_lined_up_by_its_clock_and_goes_on_through_a_gap_in_the_wave(tmp_path):
    kept = (TIMES < 20) | (TIMES >= 30)
    members = {
        "wave.csv": table(["time_s,ppg"], 100 + TIMES[kept], WAVE[kept]),
        "numbers.csv": table(["time_s,spo2"], 110 + SECONDS, SPO2),
    }
    result = read(tmp_path / "x.zip", zipped(members))
    assert readings(result) == each_second(SPO2[:30], 10)
    passed_s = 0.0
    for item in read_file(tmp_path / "x.zip"):
        passed_s = max(passed_s, reached_s(item))
        if isinstance(item, Event) and item.kind == "device_spo2":
            assert item.time_s == pytest.approx(passed_s)


def test_the_readings_of_another_trial_are_not_borrowed(tmp_path):
    members = {
        "first.csv": table(["time_s,ppg"], TIMES, WAVE),
        "second.csv": table(["time_s,pleth,spo2"], TIMES, WAVE, held(SPO2)),
    }
    assert readings(read(tmp_path / "x.zip", zipped(members), channel="ppg")) == []
    assert readings(read(tmp_path / "x.zip", channel="pleth")) == each_second(SPO2)
