import math

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.playback import LARGEST_READ_S, Playback
from drivers.stream import Event, Samples, StreamInfo
from tools.emulators.clock import Clock


def counting(*spans_s):
    """Samples at 10 Hz whose value is their number."""
    yield StreamInfo(("n",), 10)
    for start_s, stop_s in spans_s:
        numbers = np.arange(10.0 * start_s, 10 * stop_s)
        yield Samples(numbers / 10, numbers[:, None])


def numbers(items):
    return [int(value) for item in items if isinstance(item, Samples) for value in item.values[:, 0]]


def started(items, speed):
    clock = Clock()
    playback = Playback(items, "file", speed, clock)
    playback.start()
    return playback, clock


@pytest.mark.parametrize("speed", [0.25, 1, 7])
def test_late_reads_do_not_add_up_to_a_delay(speed):
    playback, clock = started(counting((0, 500)), speed)
    got = []
    for wait_s in np.random.default_rng(0).uniform(0, 0.5, 100):
        clock.now += wait_s
        got += numbers(playback.read())
        assert got == list(range(math.ceil(clock.now * speed * 10)))


def test_a_read_is_bounded_and_the_end_is_told():
    playback, _ = started(counting((0, 100)), math.inf)
    reads = []
    while not playback.finished:
        reads.append(numbers(playback.read()))
    assert max(map(len, reads)) == 10 * LARGEST_READ_S
    assert [number for read in reads for number in read] == list(range(1000))


def test_time_passes_in_a_hole_but_not_beyond_it():
    playback, clock = started(counting((0, 2), (10, 12)), 1)
    idle_s = []
    for _ in range(24):
        clock.now += 0.5
        idle_s += [item.time_s for item in playback.read() if isinstance(item, Event)]
    assert idle_s == [3, 4, 5, 6, 7, 8, 9]


def test_what_came_before_bad_input_is_delivered_first():
    def spoilt():
        yield from counting((0, 3))
        raise InputError("line 31")

    playback, _ = started(spoilt(), math.inf)
    assert numbers(playback.read()) == list(range(30))
    assert not playback.finished
    with pytest.raises(InputError, match="line 31"):
        playback.read()
