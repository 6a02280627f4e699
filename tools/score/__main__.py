"""Score the pipeline on the recordings in PULSESIFT_DATA: by default, those that nothing was trained on."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tools.reference import is_check
from tools.score import reliability
from tools.score.figures import summary
from tools.score.suites import SUITES, Run, run


def line(name: str, runs: list[Run]) -> str:
    """Alarms come with their counts."""
    words = [
        f"{figure} {count / base:.3f}"
        + ("" if figure[:3] in ("hr_", "rr_", "auc") else f" ({count:.0f}/{base:.3g})")
        for figure, (count, base) in summary(runs).items()
    ]
    return f"{name:14} " + "  ".join(words)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.score", description=__doc__)
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of {', '.join(SUITES)}; default: all")
    parser.add_argument("--people", choices=("check", "trained", "all"), default="check")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change a setting")
    parser.add_argument("--records", action="store_true", help="print each record too")
    parser.add_argument(
        "--reliability", type=Path, metavar="PNG", help="plot the confidences against the truth"
    )
    options = parser.parse_args()
    if unknown := set(options.suites) - SUITES.keys():
        parser.error(f"there is no suite {min(unknown)}")
    changes = dict(pair.partition("=")[::2] for pair in options.set)
    everything = []
    with ProcessPoolExecutor() as pool:
        for name in options.suites or SUITES:
            paths = [
                path
                for path in SUITES[name].paths()
                if options.people in ("all", "check" if is_check(path) else "trained")
            ]
            runs = list(pool.map(partial(run, SUITES[name], changes=changes), paths))
            for one in runs if options.records else ():
                print(line(f"  {one.path.name.split('.')[0]}", [one]))
            print(line(name, runs) if runs else f"{name:14} no such records", flush=True)
            everything += runs
    if options.reliability:
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        reliability.plot(everything, options.reliability)


if __name__ == "__main__":
    main()
