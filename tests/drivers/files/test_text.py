import bz2
import gzip
import json
import lzma
import re
import tracemalloc

import numpy as np
import psutil
import pytest

from drivers.errors import InputError
from drivers.files import lines, read_file
from drivers.stream import Samples
from tests.drivers.files.signals import read, table, wave

TIMES = np.arange(120) / 50
WAVE = wave(TIMES)
STAMPS, CELLS = [f"{t:.2f}" for t in TIMES], [f"{x:.2f}" for x in WAVE]
PLAIN = table(["time_s,ppg"], STAMPS, CELLS)
BODY = PLAIN.partition("\n")[2]
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
NOTED = table(["time_s,ppg,note"], STAMPS, CELLS, ["NOTE"] * 120)

SAME_TABLE = {
    "plain": PLAIN,
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1252": NOTED.replace("NOTE", "Müde").encode("cp1252"),
    "cp932": NOTED.replace("NOTE", "安静時の表示").encode("cp932"),
    "gzip": gzip.compress(PLAIN.encode()),
    "bzip2": bz2.compress(PLAIN.encode()),
    "xz": lzma.compress(PLAIN.encode()),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "cr cr lf": PLAIN.replace("\n", "\r\r\n"),
    "no last line end": PLAIN.rstrip(),
    "padding": PLAIN + "\n,\n,\n\x1a" + "\0" * 50,
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": PLAIN.replace(",", "   "),
    "comma and tab": PLAIN.replace(",", ",\t"),
    "spaces and units": "Time (s) PPG (V)\n" + BODY.replace(",", " "),
    "decimal comma": GERMAN,
    "decimal comma and spaces": GERMAN.replace(";", " "),
    "decimal comma in quotes": re.sub(r"[^;\n]+", r'"\g<0>"', GERMAN).replace(";", ","),
    "separator line": "sep=;\n" + GERMAN,
    "thousands commas": table(["time_s,ppg"], STAMPS, [f'"{x:,.2f}"' for x in WAVE]),
    "thousands points": re.sub(r";1(\d{3})", r";1.\1", GERMAN),
    "thousands spaces": re.sub(r";1(\d{3})", ";1\u202f\\1", GERMAN),
    "exponents": table(["time_s,ppg"], [f"{t:.3E}" for t in TIMES], [f"{x:.6e}" for x in WAVE]),
    "units in cells": table(["time,ppg"], [f"{t * 1000:.0f} ms" for t in TIMES], [f"{x} mV" for x in CELLS]),
    "labels in cells": table([], [f"millis={t * 1000:.0f}" for t in TIMES], [f" IR:{x}" for x in CELLS]),
    "serial monitor": table([], [f"09:15:{t:06.3f}" for t in TIMES], CELLS, separator=" -> "),
    "trailing separator": PLAIN.replace("\n", ",\n"),
    "titles": "Trial 4, left hand\nJuly 5, 2024  17:28\nGain,2\n\n" + PLAIN,
    "title and no header": "Trial 4, left hand, seated\n\n" + BODY,
    "header as a comment": "# made today\n# time_s ppg\n" + BODY,
    "no header": BODY,
    "row of units": "Time,PPG\ns,mV\n" + BODY,
    "row of odd units": table(["Time,PPG,Gyro", "s,no_units,deg/s"], STAMPS, CELLS, CELLS),
    "quoted names and units": "'Elapsed time','PLETH'\n'seconds','mV'\n" + BODY,
    "row of groups": "Clock,Signals\n" + PLAIN,
    "LabChart": "Interval=\t0.02 s\nChannelTitle=\tFinger\nRange=\t10.000 V\n" + BODY.replace(",", "\t"),
    "pandas index": table([",time_s,ppg"], range(120), STAMPS, CELLS),
    "pandas without names": table([",0,1"], range(120), STAMPS, CELLS),
    "R row names": table(
        ['"time_s" "ppg"'], [f'"{n + 1}"' for n in range(120)], STAMPS, CELLS, separator=" "
    ),
    "columns reversed": table(["PPG,Time S"], CELLS, STAMPS),
    "another column": table(["time_s,temperature,ppg"], STAMPS, WAVE[::-1], CELLS),
    "notes with separators": NOTED.replace("NOTE", '"a; b, c"'),
    "notes with line breaks": NOTED.replace("NOTE", '"1,2\n3,4"'),
    "notes with a stray quote": NOTED.replace("NOTE", '5" away'),
    "comments and header again": PLAIN.replace("1.00,", "# moved\ntime_s,ppg\n1.00,"),
    "totals": PLAIN + "Total,123456\n",
    "totals under times of day": table([], [f"09:15:{t:06.3f}" for t in TIMES], CELLS) + "Total,123456\n",
    "code fence": f"```csv\n{PLAIN}```\n",
}


@pytest.mark.parametrize("name", SAME_TABLE)
def test_every_way_of_saving_a_table_gives_the_same_signal(path, name, monkeypatch):
    monkeypatch.setattr(lines, "PIECE_BYTES", 499)
    monkeypatch.setattr("drivers.files.formats.text.HEAD_LINES", 60)
    result = read(path, SAME_TABLE[name])
    assert result.info.rate_hz == 50
    np.testing.assert_array_equal(result.times_s, TIMES)
    np.testing.assert_array_equal(result.pulse, WAVE)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (table(["ppg"], [x.replace(".", ",") for x in CELLS]), WAVE),
        (table([], [x.replace(".", ",") for x in CELLS]), WAVE),
        (table(["ppg"], [f"{x:,.0f}" for x in WAVE]), WAVE.round()),
        (table(["ppg"], [f"{x:,.0f}".replace(",", ".") for x in WAVE]), WAVE.round()),
        (table(["ppg"], [f"{x / 1000:.3f}" for x in WAVE]), (WAVE / 1000).round(3)),
        (table(["ppg"], [f"({x})" for x in CELLS]), -WAVE),
        (table(["ppg"], [f"\u2212{x}" for x in CELLS]), -WAVE),
        (table(["ppg"], [f"{x:_.2f}".replace(".", ",").replace("_", ".") for x in WAVE]), WAVE),
        (table(["Time to go"], CELLS), WAVE),
        (table([], [f"\x1b[0;32m{x}\x1b[0m" for x in CELLS]), WAVE),
        (table(["Gain", "2", "Data"], CELLS), WAVE),
        (table(["Lead,I", "Unit,µV", ""], [x.replace(".", ",") for x in CELLS]), WAVE),
    ],
    ids=range(12),
)
def test_a_single_column_is_read_in_any_spelling(path, content, expected):
    np.testing.assert_allclose(read(path, content, rate=50).pulse, expected, atol=0.002)


def test_a_mark_that_could_be_either_is_told(path):
    assert (
        "comma in 1,000 is taken to mark thousands"
        in read(path, table(["ppg"], [f"{x:,.0f}" for x in WAVE]), rate=50).notices
    )


@pytest.mark.parametrize("hole", ["", "NaN", "n/a", '""', "#DIV/0!", "inf", "oops", "1e308"])
@pytest.mark.parametrize("others", [0, 1])
def test_empty_and_damaged_cells_are_missing_samples_not_zeros(path, hole, others):
    cells = [hole if 30 <= index < 60 else cell for index, cell in enumerate(CELLS)]
    result = read(path, table(["ppg" + ",resp" * others], cells, *[CELLS] * others), rate=50)
    known = np.isfinite(result.pulse)
    np.testing.assert_array_equal(result.times_s[known], np.delete(TIMES, range(30, 60)))
    np.testing.assert_array_equal(result.pulse[known], np.delete(WAVE, range(30, 60)))


def test_damaged_cells_are_told_once_with_their_line_and_then_counted(path):
    result = read(path, PLAIN.replace(CELLS[10], "12x4").replace(CELLS[20], "1,2,3"))
    assert "line 12: '12x4' is no value for ppg" in result.notices
    assert result.notices.count("is no value") == 1
    assert "in all" in result.notices
    assert result.info.rate_hz == 50
    assert "ppg has no value in 1 of 119 rows" in result.notices


@pytest.mark.parametrize(("empty", "line_end"), [("", "\n"), (",", "\n"), ("", "\r\r\n")])
def test_empty_rows_are_a_gap(path, empty, line_end):
    rows = [empty if 50 <= index < 75 else f"{cell},0" for index, cell in enumerate(CELLS)]
    result = read(path, table(["ppg,flag"], rows).replace("\n", line_end), rate=50)
    assert result.gaps == [(1.0, 25)]
    assert result.times_s[-1] == TIMES[-1]
    assert "0.5 s are missing, in 1 gap" in result.notices


def test_one_blank_line_is_a_slip_but_many_are_missing_samples(path):
    assert read(path, table(["ppg"], [*CELLS[:9], " ", *CELLS[9:]]), rate=50).times_s[-1] == TIMES[-1]
    holed = ["" if index % 10 == 5 else cell for index, cell in enumerate(CELLS)]
    assert read(path, table(["ppg"], holed), rate=50).times_s[-1] == TIMES[-2]


def test_a_sensor_that_is_put_on_late_is_still_read(path):
    times = np.arange(2000) / 50
    cells = ["" if t < 30 else x for t, x in zip(times, wave(times), strict=True)]
    result = read(path, table(["time_s,ppg"], times, cells))
    np.testing.assert_array_equal(result.pulse[1500:], wave(times[1500:]))


@pytest.mark.parametrize(
    "title",
    [
        "# Sampling Rate (Hz):= 250.00",
        "Sample rate: 0.25 kHz",
        "fs=250",
        "sampling_frequency,250",
        "Abtastrate;250,0;Hz",
        "Sample Interval (ms) = 4",
        "4 msec/sample",
        "Finger pulse at 250 Hz\nLow-pass filter 40 Hz",
        "Heart rate: 72\nBaud rate: 9600\nRate: 250",
        "1560279825.00\n250.000000",
        "2019-06-11 19:03:45\n250.0",
    ],
)
def test_a_rate_stated_above_the_table_is_found(path, title):
    result = read(path, table([title], CELLS))
    assert result.info.rate_hz == 250
    assert "250 Hz, as the header states" in result.notices
    np.testing.assert_array_equal(result.pulse, WAVE)


def test_the_users_rate_wins_over_a_stated_one_with_a_word(path):
    result = read(path, table(["fs = 250", "ppg"], CELLS), rate=100)
    assert result.info.rate_hz == 100
    assert "says 250 Hz, but --rate 100 is used" in result.notices


def test_open_signals_columns_sensors_and_lost_samples(path):
    device = {
        "sampling rate": 100,
        "column": ["nSeq", "I1", "A1", "A2"],
        "label": ["A1", "A2"],
        "sensor": ["EDA", "ECG"],
    }
    kept = np.delete(np.arange(120), range(35, 40))
    header = ["# OpenSignals Text File Format", "# " + json.dumps({"00:01": device}), "# EndOfHeader"]
    result = read(path, table(header, kept % 16, kept * 0, kept % 7, WAVE[kept], separator="\t"))
    assert (result.info.pulse, result.selection.kind) == (("A2",), "ecg")
    np.testing.assert_array_equal(result.times_s, kept / 100)


@pytest.mark.parametrize("channel", ["PPG Ear [mV]", "ppg ear", "PPG_Ear", "4"])
def test_a_channel_is_found_by_a_near_name_or_its_column_number(path, channel):
    content = table(["time_s,note,PPG Finger [mV],PPG Ear [mV]"], STAMPS, ["ok"] * 120, -WAVE, CELLS)
    np.testing.assert_array_equal(read(path, content, channel=channel).pulse, WAVE)


def test_a_doubtful_channel_is_not_guessed_but_a_kind_settles_it(path):
    content = table(["time_s,ppg,ecg"], STAMPS, CELLS, -WAVE)
    with pytest.raises(InputError, match=r"--channel from ppg \(2\), ecg \(3\)"):
        _ = read(path, content).selection
    with pytest.raises(InputError, match="different kinds"):
        _ = read(path, channel="ppg,ecg").selection
    np.testing.assert_array_equal(read(path, kind="ecg").pulse, -WAVE)


@pytest.mark.parametrize(
    ("content", "changes", "message"),
    [
        ("", {}, "empty"),
        ("time,ppg\n", {}, "no rows of numbers"),
        ("a1 b c\n1.5 2 3\nsome\n" + "more words here\n" * 9, {}, "no rows of numbers"),
        (table(["ppg"], CELLS), {}, "no time column.*--rate"),
        (table(["time,ppg"], range(120), CELLS), {}, "only counts the rows.*--rate"),
        (table(["time,ppg"], range(0, 12000, 100), CELLS), {}, "10 Hz if in ms or 10000 Hz if in µs.*--rate"),
        (table(["time_ms,ppg"], STAMPS, CELLS), {}, "50000 rows a second.*--rate"),
        (table(["time_s,bpm"], range(120), CELLS), {}, "1 rows a second"),
        (table(["PPG at 64 Hz", "ECG at 256 Hz", "x"], CELLS), {}, "64 and 256 Hz.*--rate"),
        (table(["time_s,ppg"], STAMPS[::-1], CELLS), {"rate": 50}, "runs backward"),
        (PLAIN, {"channel": "1"}, "time_s is the time"),
        (NOTED, {"channel": "note"}, "note holds no numbers"),
        (table(["time_s"], STAMPS), {"rate": 50}, "no column of numbers"),
        (PLAIN.replace(".", ","), {}, "2 names but the rows have 4 cells"),
        ("ppg\n1\n" + "1" * 200_000, {}, "line 3 is longer than the limit of 100,000"),
        (("1," * 600 + "\n") * 600, {"rate": 50}, "the limit of 512"),
        (gzip.compress(PLAIN.encode())[:-20], {}, "damaged or cut short"),
        (b"PK\x03\x04" + bytes(range(256)), {}, "archive is damaged"),
        (np.random.default_rng(0).bytes(5000), {}, "not text"),
    ],
    ids=range(19),
)
def test_bad_input_is_refused_with_the_file_and_the_cause(path, content, changes, message):
    with pytest.raises(InputError, match=f"signal.csv: .*{message}"):
        read(path, content, **changes)


@pytest.mark.parametrize("changes", [{}, {"rate": 50, "channel": "1"}], ids=["no rate", "the time"])
def test_a_refused_file_is_closed_while_its_error_is_kept(path, monkeypatch, changes):
    """Windows lets nobody replace a file that is open."""
    monkeypatch.setattr(lines, "PIECE_BYTES", 499)
    monkeypatch.setattr("drivers.files.formats.text.HEAD_LINES", 60)
    monkeypatch.setattr("drivers.files.columns.HEAD_ROWS", 60)
    with pytest.raises(InputError) as kept:
        read(path, PLAIN if changes else table(["ppg"], CELLS * 2), **changes)
    assert str(path) not in [file.path for file in psutil.Process().open_files()], kept


def test_memory_does_not_grow_with_the_file_and_progress_reaches_its_end(path, monkeypatch):
    monkeypatch.setattr(lines, "PIECE_BYTES", 8192)
    monkeypatch.setattr("drivers.files.columns.HEAD_ROWS", 1000)

    def peak(rows):
        path.write_text("ppg\n" + ("1234.5".ljust(30, "0") + "\n") * rows)
        shares = []
        tracemalloc.start()
        items = read_file(path, rate_hz=100, progress=shares.append)
        count = sum(len(item.times_s) for item in items if isinstance(item, Samples))
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert (count, shares[-1]) == (rows, 1)
        assert shares == sorted(shares)
        return used

    assert peak(30_000) < 1.3 * peak(3000)
