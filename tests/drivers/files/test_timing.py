from datetime import datetime, timedelta

import numpy as np
import pytest

from drivers.files import lines
from tests.drivers.files.signals import read, table, wave

TIMES = np.arange(200) / 50
# The last day of a month, two seconds before midnight.
MOMENTS = [datetime(2024, 3, 31, 23, 59, 58) + timedelta(seconds=t) for t in TIMES]


def stamped(stamps, name="time_s", separator=","):
    return table(
        [f"{name}{separator}ppg"], stamps, range(1000, 1000 + 7 * len(stamps), 7), separator=separator
    )


def rows_of(result):
    return ((result.pulse - 1000) / 7).astype(int)


def spelled(pattern):
    return [moment.strftime(pattern.replace("%3", f"{moment.microsecond // 1000:03}")) for moment in MOMENTS]


CLOCKS = {
    "t": TIMES + 12.5,
    "Time (ms)": TIMES * 1e3,
    "Aika": TIMES * 1e3,
    "timer": TIMES * 1e3 + 5000,
    "Zeit [µs]": TIMES * 1e6,
    "elapsedMicros": (np.arange(200) * 20_000 + 2**32 - 10**6) % 2**32,
    "millis": (np.arange(200) * 20 + 65_000) % 2**16,
    "sensor timestamp [ns]": np.arange(200) * 20_000_000 + 704_201_975_160_879_838,
    "min": TIMES / 60,
    "unix": TIMES + 1.7e9,
    "timestamp": np.arange(200) * 20 + 1_700_000_000_000,
    "ts": np.arange(200) * 20_000_000 + 1_700_000_000 * 10**9,
    "date": 45_000.5 + TIMES / 86_400,
    **{
        f"when {number}": spelled(pattern)
        for number, pattern in enumerate(
            [
                "%Y-%m-%dT%H:%M:%S.%f",
                "%Y-%m-%d %H:%M:%S,%3",
                "%Y-%m-%dT%H:%M:%S.%3Z",
                "%Y-%m-%d %H:%M:%S.%f+02:00",
                "%d/%m/%Y %H:%M:%S.%3",
                "%m/%d/%y %I:%M:%S.%3 %p",
                "%d.%m.%Y %H:%M:%S:%3",
                "%d %b %Y %H:%M:%S.%3",
                "[%H:%M:%S.%3 %d/%m/%Y]",
                "%H:%M:%S.%f",
                "%M:%S.%3",
            ]
        )
    },
    "duration": [f"0 days 00:00:{t:09.6f}" for t in TIMES],
}


@pytest.mark.parametrize("name", CLOCKS)
def test_time_in_any_unit_or_as_dates_gives_the_same_times(path, name):
    result = read(path, stamped(CLOCKS[name], name, ";"))
    np.testing.assert_allclose(result.times_s, TIMES, atol=2e-6)
    assert result.info.rate_hz == pytest.approx(50, rel=1e-5)
    assert f"50 Hz, from {name}" in result.notices
    assert "jumps" not in result.notices


def test_a_time_column_wins_over_a_nominal_rate_with_a_word(path):
    result = read(path, stamped((np.arange(2000) / 0.275).round(), "arduino_ts"), rate=250)
    assert result.info.rate_hz == pytest.approx(275, rel=1e-3)
    assert "--rate says 250 Hz, but arduino_ts shows 275" in result.notices


@pytest.mark.parametrize(
    ("stamps", "rate"), [(np.arange(200) * 100, 10), (np.arange(200) * 655, 50), ([0] * 200, 50)]
)
def test_the_users_rate_settles_a_time_column_that_does_not_tell(path, stamps, rate):
    np.testing.assert_allclose(read(path, stamped(stamps, "time"), rate=rate).times_s, np.arange(200) / rate)


def test_the_evenest_of_several_time_columns_is_used(path):
    arrival = [MOMENTS[index // 10 * 10].isoformat() for index in range(200)]
    result = read(path, table(["phone time,device time,ppg"], arrival, TIMES * 1e6, wave(TIMES)))
    np.testing.assert_allclose(result.times_s, TIMES)


@pytest.mark.parametrize("draw", ["uniform", "exponential"])
def test_uneven_samples_keep_their_own_times(path, draw):
    random = np.random.default_rng(1)
    steps = random.uniform(0.004, 0.03, 900) if draw == "uniform" else 0.001 + random.exponential(0.01, 900)
    times = np.cumsum(steps).round(5)
    np.testing.assert_allclose(read(path, stamped(times)).times_s, times - times[0], atol=1e-6)


def bursts(times, size, seed=2):
    """Stamped on arrival: in packets, each late by up to 30 ms, with its rows microseconds apart."""
    packets = np.arange(len(times)) // size
    sent = times[np.minimum((packets + 1) * size, len(times)) - 1]
    late = np.random.default_rng(seed).uniform(0, 0.03, packets[-1] + 1)[packets]
    return np.maximum.accumulate(sent + late) + np.arange(len(times)) % size * 2e-5


TRUE = np.arange(4400) / 73.3
COARSE = {
    "whole seconds": lambda times: np.floor(times + 0.4),
    "tenths": lambda times: times.round(1),
    "ticks of Windows": lambda times: (times // 0.015625 * 0.015625).round(3),
    "small packets": lambda times: bursts(times, 4).round(6),
    "large packets": lambda times: bursts(times, 40).round(3),
    "jitter beyond a period": lambda times: times + np.random.default_rng(3).uniform(0, 0.03, len(times)),
    "a stamp for each packet": lambda times: [f"{t:.3f}" if i % 20 == 0 else "" for i, t in enumerate(times)],
    "three digits": lambda times: [f"{t:.2e}" for t in times],
}


def span_errors(result, true):
    """The error of each 8 s span as a share, which is what a heart rate would be off by."""
    true = true[rows_of(result)]
    return np.abs((result.times_s[586:] - result.times_s[:-586]) / (true[586:] - true[:-586]) - 1)


@pytest.mark.parametrize("name", COARSE)
def test_coarse_batched_and_jittery_stamps_give_true_spans(path, name):
    result = read(path, stamped(COARSE[name](TRUE)))
    assert len(result.times_s) == len(TRUE)
    assert result.info.rate_hz == pytest.approx(73.3, rel=0.005)
    assert span_errors(result, TRUE).max() < (0.015 if name == "three digits" else 0.005)
    assert not result.gaps


@pytest.mark.parametrize("start", [200, 2000])
@pytest.mark.parametrize("name", ["exact", "whole seconds", "tenths", "small packets", "large packets"])
def test_lost_samples_stay_a_gap(path, name, start):
    true = np.delete(TRUE, range(start, start + 280))
    result = read(path, stamped(COARSE.get(name, np.asarray)(true)))
    assert result.info.rate_hz == pytest.approx(73.3, rel=0.005)
    assert sum(count for _, count in result.gaps) == pytest.approx(280, abs=4)
    assert result.gaps[0][0] == pytest.approx(start / 73.3, abs=0.1)
    assert result.times_s[-1] == pytest.approx(true[-1], abs=0.05)


@pytest.mark.parametrize("start_s", [4, 30])
def test_samples_that_were_only_held_up_are_no_gap(path, start_s):
    stamps = bursts(TRUE, 4)
    stamps[(stamps > start_s) & (stamps < start_s + 1.5)] = start_s + 1.5
    result = read(path, stamped(stamps))
    assert not result.gaps
    assert span_errors(result, TRUE).max() < 0.005


def test_a_change_of_rate_is_followed(path):
    true = np.concatenate([TRUE[:1500], TRUE[1500] + np.arange(4000) / 60])
    assert span_errors(read(path, stamped(bursts(true, 4))), true)[2400:].max() < 0.01


@pytest.mark.parametrize("stray", [0, 1e7, "", "?"])
@pytest.mark.parametrize("row", [0, 100])
def test_one_damaged_stamp_moves_no_sample(path, stray, row):
    stamps = list(TIMES + 500)
    stamps[row] = stray
    np.testing.assert_allclose(read(path, stamped(stamps)).times_s, TIMES, atol=1e-6)


@pytest.mark.parametrize("jump_s", [-500, 1.7e9])
def test_a_clock_that_is_set_leaves_a_short_gap_and_loses_nothing(path, jump_s):
    result = read(path, stamped(TIMES + 500 + jump_s * (TIMES >= 3)))
    assert (len(result.times_s), len(result.gaps)) == (200, 1)
    assert result.times_s[-1] < 5
    assert "line 152: the clock jumps" in result.notices


def test_a_packet_written_twice_is_read_once(path):
    rows = np.r_[0:120, 110:200]
    result = read(path, table(["time_s,ppg"], TIMES[rows], wave(TIMES[rows])))
    np.testing.assert_array_equal(result.pulse, wave(TIMES))
    assert "10 rows that repeat" in result.notices


def test_a_counter_shows_lost_samples_but_a_damaged_count_does_not(path):
    counts = np.delete(np.arange(200), range(150, 170))
    damaged = np.where(counts == 50, 90_000, np.where(counts == 80, 8, counts))
    np.testing.assert_array_equal(read(path, stamped(damaged, "sample"), rate=50).times_s, counts / 50)


@pytest.mark.parametrize("name", ["exact", *COARSE])
def test_neither_cutting_the_file_nor_the_size_of_pieces_changes_a_time(path, name, monkeypatch):
    content = stamped(COARSE.get(name, np.asarray)(np.delete(TRUE, range(1200, 1400))))
    whole = read(path, content)
    monkeypatch.setattr(lines, "PIECE_BYTES", 1009)
    monkeypatch.setattr("drivers.files.columns.HEAD_ROWS", 1000)
    for share in (0.22, 0.71):
        part = read(path, content[: int(share * len(content))])
        count = len(part.times_s) - 1
        assert part.info == whole.info
        assert count > 0.95 * share * len(whole.times_s)
        np.testing.assert_array_equal(part.times_s[:count], whole.times_s[:count])


@pytest.mark.parametrize("piece_bytes", [37, 1 << 17])
@pytest.mark.parametrize("wrap", [16, 256])
def test_a_loss_across_a_counters_wrap_is_a_gap_too(path, monkeypatch, wrap, piece_bytes):
    monkeypatch.setattr(lines, "PIECE_BYTES", piece_bytes)
    monkeypatch.setattr("drivers.files.formats.text.HEAD_LINES", 60)
    monkeypatch.setattr("drivers.files.columns.HEAD_ROWS", 100)
    counts = np.delete(np.arange(1100), np.r_[510:514, 768])
    damaged = np.where(counts == 1023, 5, counts % wrap)
    np.testing.assert_array_equal(read(path, stamped(damaged, "nSeq"), rate=50).times_s, counts / 50)


@pytest.mark.parametrize("header", [[], ["a,b,c"]])
@pytest.mark.parametrize("per_s", [1, 1000])
def test_unix_times_are_a_clock_in_any_column_even_in_bursts(path, header, per_s):
    rows = np.arange(1000)
    stamps = [f"{(1_710_000_000 + row // 10 * 0.4 + row % 10 * 1e-6) * per_s:.6f}" for row in rows]
    result = read(path, table(header, 0 * rows, wave(rows / 25), stamps))
    np.testing.assert_allclose(result.times_s, rows / 25, atol=0.01)
    np.testing.assert_array_equal(result.pulse, wave(rows / 25))


@pytest.mark.parametrize("form", ["2025/03/09/ 22:41:{:02}::{:03}", "9.3.2025. 22:41:{:02}:{:03}"])
def test_stray_punctuation_in_a_date_is_passed_over(path, form):
    stamps = [form.format(row // 50, row % 50 * 20) for row in range(500)]
    result = read(path, table(["RX Date/Time,Pulse"], stamps, wave(np.arange(500) / 50)))
    np.testing.assert_allclose(result.times_s, np.arange(500) / 50, atol=1e-6)
