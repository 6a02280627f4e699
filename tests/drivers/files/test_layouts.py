"""Layouts that could be misread in silence, and the check of a guess against the signal."""

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.files import lines
from tests.drivers.files.signals import read, table, wave

TIMES = np.arange(1000) / 25
WAVE = wave(TIMES).round().astype(int)
NOISE = np.random.default_rng(0).normal(size=1000).round(3)


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("ACC_Time,ACC_Value,LED1_Time,LED1_Value", "tntw"),
        ("time,x,time,y", "tntw"),
        ("x,Time 1,y,Time 2", "ntwt"),
        ("t_x,t_y,x,y", "ttnw"),
    ],
)
@pytest.mark.parametrize("asked", [False, True])
def test_a_channel_is_timed_by_its_own_time_column(path, header, order, asked):
    clocks, short = [(np.arange(1000) / 50).round(2), [*TIMES[:900], *[""] * 100]], [*WAVE[:900], *[""] * 100]
    columns = [clocks.pop(0) if part == "t" else NOISE if part == "n" else short for part in order]
    result = read(path, table([header], *columns), channel=str(order.index("w") + 1) if asked else None)
    np.testing.assert_allclose(result.times_s, TIMES[:900])
    np.testing.assert_array_equal(result.pulse, WAVE[:900])
    assert np.isnan(result.values[:, order.index("n")]).all()
    with pytest.raises(InputError, match="sampled at different times"):
        read(path, channel=f"{order.index('w') + 1},{order.index('n') + 1}")


@pytest.mark.parametrize("stamp", ["1741947630", "1741947630.25", "2025-03-14 10:20:30"])
@pytest.mark.parametrize("form", ["{}", "{}.0", "{}.000000"])
@pytest.mark.parametrize("first", [40, 64])
def test_the_sample_under_a_start_time_is_no_rate(path, stamp, form, first):
    values = (WAVE[:200] - 1000) // 10 + first
    with pytest.raises(InputError, match="give --rate"):
        read(path, table([stamp], map(form.format, values)))
    np.testing.assert_array_equal(read(path, rate=25).pulse, values)


def test_the_rate_of_an_empatica_file_that_a_spreadsheet_saved_is_found(path):
    assert read(path, table(["1560279825", "64"], [0] * 9 + [*NOISE])).info.rate_hz == 64


@pytest.mark.parametrize("title", ["entry 0x400805e4", "MAX30102", "Trial four", "Initializing..."])
@pytest.mark.parametrize("left", [WAVE + 89_000, WAVE * 0 + 1], ids=["wave", "flag"])
def test_two_whole_numbers_under_a_title_stay_two(path, title, left):
    result = read(path, table([title], left, WAVE), rate=25, channel="2")
    np.testing.assert_array_equal(result.values.T, [left, WAVE])


@pytest.mark.parametrize("message", ["BPM: 72", "Beat!", "\n♥ A heartbeat happened\nBPM: 72\n", "Rate,72"])
@pytest.mark.parametrize("every", [1, 2, 20])
@pytest.mark.parametrize("columns", [1, 2])
def test_messages_between_samples_take_no_time(path, message, every, columns):
    rows = [
        f"{x}{',7' * (columns - 1)}" + f"\n{message}" * (n % every == 0) for n, x in enumerate(WAVE[:300])
    ]
    result = read(path, table(["ppg,x"[: 1 + 2 * columns]], rows), rate=25)
    np.testing.assert_array_equal(result.times_s, TIMES[:300])
    np.testing.assert_array_equal(result.pulse, WAVE[:300])
    assert "is taken for a message" in result.notices


@pytest.mark.parametrize(
    "between", ["0.00,,,,/muse/blink", "Recording started", "left hand", "0.00,,,,start"]
)
@pytest.mark.parametrize("at", [0, 1, 2])
def test_an_event_or_a_remark_does_not_replace_the_header(path, between, at):
    rows = table([], TIMES, WAVE, NOISE, NOISE).splitlines()
    result = read(path, table(["time_s,ppg,x,y,event", *rows[:at], between], rows[at:]))
    assert result.info.pulse == ("ppg",)
    np.testing.assert_array_equal(result.pulse[-997:], WAVE[-997:])
    assert (result.info.rate_hz, np.isnan(result.pulse).sum()) == (25, 0)


@pytest.mark.parametrize("scale", [1, 0.001])
@pytest.mark.parametrize("timed", [False, True])
def test_acqknowledge_text_names_its_channels_and_counts_their_samples(path, scale, timed):
    titles = ["trial.acq", "40 msec/sample", "2 channels", "RSP100C", "Volts", "PPG100C", "mV"]
    header = ["milliSec\t" * timed + "CH1\tCH2\t", "\t" * timed + "1000\t1000\t"]
    content = table(titles + header, *[np.arange(1000) * 40] * timed, NOISE, WAVE * scale, separator="\t")
    for channel in (None, "PPG100C", "CH2"):
        result = read(path, content, channel=channel)
        np.testing.assert_array_equal(result.pulse, WAVE * scale)
    assert (result.info.rate_hz, result.info.units[-1]) == (25, "mV")


def test_one_light_that_is_empty_does_not_stop_the_other(path):
    result = read(path, table(["time_s,ir,red"], TIMES, WAVE, [""] * 1000))
    assert "red has no value in 1,000 of 1,000 rows" in result.notices
    np.testing.assert_array_equal(result.pulse, WAVE)


def test_emotibit_packets_give_their_lights(path):
    packets = [
        f"{5000 + 40 * at},{at},4,{tag},1,100,{','.join(map(str, values[at : at + 4]))}"
        for at in range(0, 1000, 4)
        for tag, values in (("PI", WAVE), ("PR", WAVE + 7), ("PG", WAVE * 2), ("AX", NOISE), ("T1", NOISE))
    ]
    result = read(path, table([], packets))
    assert (set(result.info.pulse), result.info.rate_hz) == ({"ir", "red", "green"}, 25)
    np.testing.assert_array_equal(result.values[:, result.info.channels.index("ir")], WAVE)
    assert "message" not in result.notices


@pytest.mark.parametrize("form", ["{}", "# finger\n{}\n", "[{}]", "ppg,{}", "ppg: {}", "Trial 4\n\n{}\n"])
@pytest.mark.parametrize(("separator", "count"), [(",", 100), (", ", 1000), (",", 40_000)])
def test_samples_along_a_row_are_read(path, form, separator, count):
    values = np.resize(WAVE, count)
    result = read(path, form.format(separator.join(map(str, values))), rate=25)
    np.testing.assert_array_equal(result.pulse, values)


@pytest.mark.parametrize("separator", ["\t", ";", " "])
def test_each_row_may_be_a_channel_with_a_name(path, separator):
    rows = (["time_s", *TIMES], ["resp", *NOISE], ["ppg", *WAVE / 10])
    result = read(path, table([], [separator.join(map(str, row)).replace(".", ",") for row in rows]))
    assert (result.info.rate_hz, result.info.pulse) == (25, ("ppg",))
    np.testing.assert_array_equal(result.pulse, WAVE / 10)


def test_a_row_past_its_limit_is_refused(path, monkeypatch):
    monkeypatch.setattr(lines, "MAX_ROW_CHARACTERS", 200_000)
    with pytest.raises(InputError, match="line 1 is longer than the limit of 200,000"):
        read(path, "512," * 100_000, rate=25)


@pytest.mark.parametrize(
    ("header", "columns", "doubt"),
    [
        (["fs = 8", "ppg"], [WAVE], "the rate of 8 Hz: it is taken from the header"),
        (
            ["time,ppg"],
            [np.arange(4000) * 4, np.tile(WAVE, 4)],
            "the rate of 250 Hz: time is taken to be in ms",
        ),
        (["time_s,hr,ppg"], [TIMES, WAVE, NOISE], "the channel: one shows in hr (2)"),
    ],
)
def test_a_guess_that_gives_no_pulse_is_named(path, header, columns, doubt):
    assert f"doubt {doubt}" in read(path, table(header, *columns)).notices


def test_a_guess_that_gives_a_pulse_is_not_doubted(path):
    assert "doubt" not in read(path, table(["fs = 25", "hr,ppg"], NOISE, WAVE)).notices
