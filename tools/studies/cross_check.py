"""Does the cross-check need the decomposition? python -m tools.studies.cross_check

Gives it each form of the same windows: with a normal rate where there is none, and with the true rate
on people whom nothing was trained or tuned on.
"""

from collections.abc import Iterator

import numpy as np
from scipy.signal import butter, sosfilt

from dsp.arrays import Floats
from dsp.vitals.heart.cross_check import slower_cycle_s
from dsp.vitals.kinds import BEAT_RATE_HZ, KINDS
from dsp.vitals.shapes import smoothed
from monitor.engine.pipeline import Result
from tools.events import DANGEROUS, EVENT_S, GONE_S, Bedside
from tools.reference import is_check
from tools.score.suites import SUITES, Run, results

FALSE = "arrest, then a ventilator", "arrest on a ventilator", "very slow", "slow on a ventilator"
TRUE = "theatre-ppg", "icu-ppg", "arms"
SEEDS = 20
EVERY_S = 5

BAND_PASS = butter(2, KINDS["ppg"].band_hz, "band", fs=BEAT_RATE_HZ, output="sos")

Windows = Iterator[tuple[Result, float]]


def forms(result: Result) -> dict[str, Floats]:
    vitals = result.vitals
    assert vitals.window is not None
    signal = vitals.window.signal - vitals.window.signal[0]
    waves = {
        "cardiac IMFs": vitals.cardiac,
        "band-pass": sosfilt(BAND_PASS, signal),
        "the whole wave": signal,
    }
    return {name: smoothed(np.array(wave), 3) for name, wave in waves.items()}


def false_rates(name: str) -> Windows:
    for seed in range(SEEDS):
        case = Bedside(seed)
        for result in case.results(DANGEROUS[name].make(case))[EVENT_S + GONE_S :: EVERY_S]:
            yield result, case.between(50, 120)


def true_rates(name: str) -> Windows:
    """Those that the monitor shows, or would but for the cross-check."""
    suite = SUITES[name]
    for path in list(filter(is_check, suite.paths()))[:30]:
        times_s, rates_bpm = Run(path, suite.speed, {}, []).reference("heart_rate_bpm")
        reference = dict(zip(times_s.round().tolist(), rates_bpm.tolist(), strict=True))
        for result in results(suite, path, {})[GONE_S::EVERY_S]:
            vitals = result.vitals
            if vitals.time_s in reference and (vitals.heart_rate_bpm or vitals.status == "too_slow"):
                yield result, reference[vitals.time_s]


def report(label: str, windows: Windows) -> None:
    verdicts = [
        {name: bool(slower_cycle_s(wave, rate)) for name, wave in forms(one).items()} for one, rate in windows
    ]
    shares = ", ".join(f"{name} {np.mean([one[name] for one in verdicts]):.1%}" for name in verdicts[0])
    print(f"{label} ({len(verdicts)} windows): {shares}", flush=True)


def main() -> None:
    for name in FALSE:
        report(f"False rates withheld, {name}", false_rates(name))
    for name in TRUE:
        report(f"True rates withheld, {name}", true_rates(name))


if __name__ == "__main__":
    main()
