"""Any bytes give well-formed items or an InputError, with bounded work and memory."""

import contextlib
import time
import tracemalloc

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.files.table import read_table
from tests.drivers.files.signals import read, table, wave

# Far above what a few kilobytes need: these catch a runaway, and measure no speed.
MAX_CPU_S, MAX_BYTES = 10, 100e6

TIMES = np.arange(40) / 20
SIGNAL = edfio.EdfSignal(wave(TIMES), 20, label="Pleth")
SOUND = {
    "x.csv": table(["# fs = 20", "time_s,ppg,note"], TIMES, wave(TIMES), ['"a"'] * 40).encode(),
    "x.txt": table(
        [], [f"1/2/24 9:00:0{t // 0.25 / 4}" for t in TIMES], range(40), wave(TIMES), separator="\t"
    ).encode(),
    "x.edf": edfio.Edf([SIGNAL], annotations=[edfio.EdfAnnotation(0.5, 1, "gap")]).to_bytes(),
    "x.hea": b"x 2 125 100\nx.dat 212x2 100/mV 12 0 0 0 0 II\nx.dat 212:1 10(-50)/mmHg 12 0 0 0 0 ABP\n",
}

NUMBERS = [
    "0",
    "1",
    "-1",
    "0.02",
    "0,5",
    "1.234",
    "1,234",
    "99999999",
    "1700000000",
    "1e29",
    "1e-300",
    "1e999",
]
WORDS = [
    "",
    "nan",
    "time",
    "ms",
    "n",
    "ppg",
    "fs=",
    "Hz",
    "12:00:01.5",
    "2024-01-01T00:00:00",
    "x=1",
    "Total",
]
MARKS = [",", ";", "\t", " ", "\n", "\r", '"', "#", " -> ", "\0", "µ", "\u0663", "²", "(", "# {"]
token = st.sampled_from(NUMBERS + WORDS + MARKS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    (folder / "x.dat").write_bytes(bytes(450))
    for name, content in SOUND.items():
        assert len(read(folder / name, content).times_s) >= 20
    return folder


def survives(path, content, rate):
    started = time.process_time()
    tracemalloc.start()
    try:
        result = read(path, content, rate=rate)
        assert result.info.rate_hz > 7
        assert all(0 <= event.time_s < np.inf for event in result.events)
        assert not np.isinf(result.values).any()
    except InputError as error:
        assert len(str(error).splitlines()) == 1  # noqa: PT017
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    with contextlib.suppress(InputError):
        small = read_table(path, ["time"])
        assert all(len(row) == len(small.names) for row in small.rows)
        small.numbers(small.names[0])
    assert peak < MAX_BYTES
    assert time.process_time() - started < MAX_CPU_S


rates = st.sampled_from([None, 50])


@given(st.sampled_from(list(SOUND)), st.binary() | st.lists(token, max_size=60).map("".join), rates)
def test_any_bytes(folder, name, content, rate):
    survives(folder / name, content, rate)


@given(
    st.lists(st.sampled_from(WORDS), max_size=3),
    st.lists(
        st.lists(st.sampled_from(NUMBERS) | st.floats(0, 2).map(str) | token, min_size=1, max_size=3),
        max_size=30,
    ),
    st.sampled_from(",; "),
    rates,
)
def test_any_table(folder, header, rows, separator, rate):
    survives(folder / "x.csv", "\n".join(map(separator.join, [header, *rows])), rate)


@given(
    st.lists(st.sampled_from([0, 0, 0.001, 0.02, 0.02, 0.3, -0.01, -5, 70, 1e9]), max_size=80),
    st.integers(1, 9),
)
def test_any_time_stamps(folder, steps, repeats):
    stamps = np.cumsum(steps * repeats)
    survives(folder / "x.csv", table(["time_s,ppg"], stamps, wave(stamps)), None)


@pytest.mark.parametrize("name", SOUND)
@settings(max_examples=15)
@given(
    edits=st.lists(st.tuples(st.integers(0, 900), token, st.booleans()), min_size=1, max_size=4), rate=rates
)
def test_any_damage_to_a_sound_file(folder, name, edits, rate):
    content = bytearray(SOUND[name])
    for at, text, overwrite in edits:
        at %= len(content)
        content[at : at + len(text.encode()) * (overwrite or name == "x.edf")] = text.encode()
    survives(folder / name, bytes(content), rate)
