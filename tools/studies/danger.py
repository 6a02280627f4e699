"""What does the cross-check add? python -m tools.studies.danger [SEEDS]

Runs every simulated event with the monitor as it is, and with the networks alone.
"""

import sys
from collections import Counter
from unittest.mock import patch

from dsp.vitals.heart import tracker
from tools.events import DANGEROUS, HARMLESS, failures, needless_alarms

SEEDS = 10


def report(label: str, seeds: int) -> None:
    failed: Counter[str] = Counter()
    normal_s = 0
    for seed in range(seeds):
        for name in DANGEROUS:
            normal, silent = failures(name, seed)
            normal_s += len(normal)
            failed[name] += bool(normal or silent)
    needless = Counter(name for name in HARMLESS for seed in range(seeds) if needless_alarms(name, seed))
    print(f"{label}: {failed.total()} of {seeds * len(DANGEROUS)} dangerous runs fail")
    print(f"  {normal_s} s show a normal rate")
    print(f"  {dict(+failed)}")
    print(
        f"  {needless.total()} of {seeds * len(HARMLESS)} harmless runs alarm: {dict(needless)}", flush=True
    )


def main() -> None:
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else SEEDS
    report("As shipped", seeds)
    with (
        patch.object(tracker, "slower_cycle_s", return_value=None),
        patch.object(tracker, "is_hum", return_value=False),
        patch.object(tracker, "bears_out", return_value=True),
    ):
        report("The networks alone", seeds)


if __name__ == "__main__":
    main()
