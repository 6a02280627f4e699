import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.vitals.hops import HopCutter


def cut(times, values, rate_hz, cuts=()):
    cutter = HopCutter(rate_hz, 50, values.shape[1], 1, 0.0)
    return [
        hop
        for part in np.split(np.arange(len(times)), sorted(cuts))
        for hop in cutter.push(times[part], values[part])
    ]


def contents(hops):
    return [(hop.time_s, hop.gap, hop.raw.tobytes(), hop.resampled.tobytes()) for hop in hops]


def ragged(rate_hz, seed):
    """Five seconds with jitter, single missing values and a hole."""
    random = np.random.default_rng(seed)
    times = (np.arange(5 * rate_hz) + random.uniform(0, 0.5, 5 * rate_hz)) / rate_hz
    values = np.where(random.random((len(times), 2)) < 0.02, np.nan, random.standard_normal((len(times), 2)))
    kept = np.abs(times - random.uniform(1, 4)) > random.uniform(0, 0.7)
    return times[kept], values[kept]


@given(st.sampled_from([25, 64, 500]), st.integers(0, 99), st.lists(st.floats(0, 1), max_size=30))
def test_any_chunking_gives_the_same_hops(rate_hz, seed, shares):
    times, values = ragged(rate_hz, seed)
    whole = cut(times, values, rate_hz)
    assert len(whole) >= 3
    cuts = [int(share * len(times)) for share in shares]
    assert contents(cut(times, values, rate_hz, cuts)) == contents(whole)


@given(st.sampled_from([25, 64, 500]), st.integers(0, 99), st.integers(1, 3))
def test_no_hop_uses_a_later_sample(rate_hz, seed, second):
    times, values = ragged(rate_hz, seed)
    changed = np.where((times >= second)[:, None], 1e6, values)
    assert contents(cut(times, changed, rate_hz)[:second]) == contents(cut(times, values, rate_hz)[:second])


@pytest.mark.parametrize("rate_hz", [25, 54.75, 1000])
def test_a_slow_wave_is_resampled_at_the_stated_delay(rate_hz):
    times = np.arange(int(3.1 * rate_hz)) / rate_hz
    hop = cut(times, np.sin(2 * np.pi * times)[:, None], rate_hz)[2]
    at = 2 + np.arange(50) / 50 - HopCutter(rate_hz, 50, 1, 1, 0.0).delay_s
    assert hop.resampled[0] == pytest.approx(np.sin(2 * np.pi * at), abs=0.015)


@pytest.mark.parametrize(("hole_s", "gaps"), [(0.1, [False, False, False]), (0.4, [False, True, False])])
def test_a_short_hole_is_bridged_and_a_long_one_is_a_gap(hole_s, gaps):
    times = np.arange(300) / 100
    hops = cut(times, np.where((times > 1.3) & (times < 1.3 + hole_s), np.nan, 7.0)[:, None], 100)
    assert [hop.gap for hop in hops] == gaps
    assert all((hop.resampled == 7).all() for hop in hops if not hop.gap)
