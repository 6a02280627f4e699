"""Whatever a port reads, a saved log of it reads alike, and the reverse."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.drivers.files.signals import read
from tests.links import Wire

ROWS, RATE_HZ = 90, 50
WAVES = np.round(1000 + 300 * np.sin(np.arange(ROWS)[:, None] / (5, 7, 3) + (0, 1, 2)))

BOOT = ["rst:0x1 (POWERON_RESET),boot:0x13", "Initializing...", "Sensor ready", "", "Found sensor at 87"]
MESSAGES = ["BPM: 72", "Beat!", "# moved", "gain: 4", "Hello, 5", "3 sensors", "-----", "No finger?"]

# How one value is written, and what parts it from the next.
BARE = [("{v}", separator) for separator in (",", ", ", ";", "\t", " ", "|")] + [
    ('"{v}"', ","),
    ("{v} mV", ","),
]
NAMED = [("{n}:{v}", ","), ("{n}: {v}", "\t"), ("{n}={v}", " "), ("{n} = {v}", "; "), (">{n}:{v}", "\n")]
NAMED += [(" {n}[{v}]", ""), ('"{n}": {v}', ", ")]


@st.composite
def logs(draw):
    """Text, and the columns that it holds."""
    form, separator = draw(st.sampled_from(BARE + NAMED))
    width, spelling = (
        draw(st.integers(1, 3)),
        draw(st.sampled_from(["{:.0f}", "{:.2f}", "{:.4e}", "{:+.1f}"])),
    )
    names, waves = ["ppg", "resp", "temp"][:width], WAVES[:, :width] * draw(st.sampled_from([1, -1]))
    rows = [[spelling.format(value) for value in row] for row in waves]
    if form == "{v}" and separator in ";\t" and width > 1 and draw(st.booleans()):
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    if separator != "\n" and draw(st.booleans()):
        unit, step = draw(st.sampled_from([("ms", 20), ("us", 20_000)]))
        names = [f"time_{unit}", *names]
        rows = [[str((60_000 + step * number) % 2**32), *row] for number, row in enumerate(rows)]
    lines = [separator.join(form.format(n=n, v=v) for n, v in zip(names, row, strict=True)) for row in rows]
    if form.startswith('"{n}'):
        lines = [f"{{{line.replace(' +', ' ')}}}" for line in lines]
    elif (form, separator) == ("{v}", ", "):
        lines = list(map(draw(st.sampled_from(["{}", "({},)", "[{}]"])).format, lines))
    remark = (
        draw(st.sampled_from([" No finger?", " <- beat"])) if "{v}" in form[-3:] and separator != "\n" else ""
    )
    for at in draw(st.sets(st.integers(0, ROWS - 1), max_size=4)):
        lines[at] += remark * lines[at][-1].isdigit()
    for at, message in draw(
        st.dictionaries(st.integers(3, ROWS - 1), st.sampled_from(MESSAGES), max_size=6)
    ).items():
        lines[at] = f"{message}\n{lines[at]}"
    header = [separator.join(names)] if "{n}" not in form and draw(st.booleans()) else []
    lines = [*draw(st.lists(st.sampled_from(BOOT), max_size=4)), *header, *lines, ""]
    return "\n".join(lines).replace("\n", draw(st.sampled_from(["\n", "\r\n", "\r"]))), waves


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("logs") / "log.txt"


@settings(max_examples=70)
@given(logs())
def test_a_port_and_its_saved_log_give_the_same_samples_at_the_same_times(path, log):
    text, waves = log
    port, file = Wire(rate_hz=RATE_HZ), read(path, text, rate=RATE_HZ)
    port.send(text.encode())
    port.note("closed")
    assert port.info.channels == tuple(name.removeprefix("column ") for name in file.info.channels)
    for times_s, values in ((port.times, port.values), (file.times_s, file.values)):
        np.testing.assert_array_equal(values[:, -waves.shape[1] :], waves)
        np.testing.assert_allclose(times_s, np.arange(ROWS) / RATE_HZ, atol=1e-6)


@pytest.mark.parametrize(("name", "step", "wrap"), [("millis", 20, 2**16), ("nSeq", 1, 16), ("n", 1, 256)])
def test_a_loss_across_a_wrap_is_the_same_gap_on_both(path, name, step, wrap):
    kept = np.delete(np.arange(4000), range(3275 if step > 1 else 510, 3279 if step > 1 else 514))
    text = f"{name},ppg\n" + "".join(f"{number * step % wrap},{number % 7}\n" for number in kept)
    port = Wire(rate_hz=RATE_HZ)
    port.send(text.encode())
    port.note("closed")
    for times_s in (port.times, read(path, text, rate=RATE_HZ).times_s):
        np.testing.assert_allclose(times_s, kept / RATE_HZ, atol=1e-6)
