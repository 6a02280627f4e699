"""The sliding form and the whole pipeline, on one core: python -m tools.benchmarks.pipeline"""

import time
from statistics import median

import numpy as np
import psutil
from scipy.signal import resample_poly

from drivers.stream import Samples, StreamInfo
from dsp import SlidingEnsemble
from dsp.arrays import Floats
from dsp.emd.roles import Role
from monitor.engine.pipeline import Pipeline
from monitor.engine.row import to_row
from monitor.settings import METHODS, Settings
from tools.reference import BIDMC_RATE_HZ, bidmc_ppg

RATE_HZ = 50
WINDOW_S = 32

# Both of a cold window's ends are unsettled.
SETTLED = slice(8 * RATE_HZ, -8 * RATE_HZ)


def warm_against_cold(method: str, records: list[Floats]) -> None:
    warm_s: list[float] = []
    cold_s: list[float] = []
    likeness: dict[Role, list[list[float]]] = {"cardiac": [], "respiratory": []}
    for record in records:
        hops = resample_poly(record[: 96 * BIDMC_RATE_HZ] - record.mean(), 2, 5).reshape(-1, RATE_HZ)
        warm = SlidingEnsemble(RATE_HZ, method=method)
        cold = SlidingEnsemble(RATE_HZ, method=method)
        for per_record in likeness.values():
            per_record.append([])
        for second, hop in enumerate(hops):
            started = time.process_time()
            (window,) = warm.push(hop)
            between = time.process_time()
            cold.push(hop, decompose=False)
            if second > WINDOW_S and second % 8 == 0:
                afresh = cold.cold()
                warm_s.append(between - started)
                cold_s.append(time.process_time() - between)
                for role, per_record in likeness.items():
                    chosen = [mode.role == role for mode in window.modes]
                    waves = (each.imfs[chosen].sum(axis=0)[SETTLED] for each in (window, afresh))
                    per_record[-1].append(np.corrcoef(*waves)[0, 1])
    a = median(warm_s)
    b = median(cold_s)
    print(f"{method}: warm {a * 1e3:.2f} ms a hop, cold {b * 1e3:.2f} ms, {b / a:.1f} times")
    for role, values in likeness.items():
        means = np.mean(values, axis=1)
        print(
            f"  {role}: correlation {means.mean():.4f}; worst record {means.min():.4f};",
            f"{np.sum(means < 0.99)} under 0.99",
        )


def run(signal: Floats, seconds: int, method: str = "ceemdan") -> tuple[float, float]:
    """CPU seconds and final megabytes for `seconds` of `signal`, looped, stepped a second at a time."""
    pipeline = Pipeline("", Settings(method=method))
    hops = signal.reshape(-1, BIDMC_RATE_HZ, 1)
    pipeline.step(StreamInfo(("ppg",), BIDMC_RATE_HZ))
    times = np.arange(BIDMC_RATE_HZ) / BIDMC_RATE_HZ
    started = time.process_time()
    for second in range(seconds):
        for result in pipeline.step(Samples(second + times, hops[second % len(hops)])):
            to_row(result)
    return time.process_time() - started, psutil.Process().memory_info().rss / 1e6


def main() -> None:
    records = bidmc_ppg(480 * BIDMC_RATE_HZ)
    for method in ("ceemdan", "eemd"):
        warm_against_cold(method, records)
    for method in METHODS:
        run(records[0], 40, method)
        print(f"pipeline, {method}: {240 / run(records[0], 240, method)[0]:.0f} times real time")
    speeds = [120 / run(record, 120)[0] for record in records]
    print(f"pipeline, {len(records)} records: median {median(speeds):.0f} times, slowest {min(speeds):.0f}")
    for seconds in (960, 9600):
        spent_s, megabytes = run(records[0], seconds)
        print(f"{seconds} s of signal: {spent_s:.1f} s, {seconds / spent_s:.0f} times, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
