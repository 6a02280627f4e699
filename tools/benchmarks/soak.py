"""A night of faults, accelerated: python -m tools.benchmarks.soak [--hours 24] [--devices ...]. Linux only.

Emulated devices run through the real drivers, pipeline and recorder on a clock that is moved by hand. It
exits with 1 if a sample goes unaccounted for, a resource grows, a wrong heart rate or SpO2 is shown, or
the replay differs from the live run.
"""

import argparse
import hashlib
import logging
import math
import random
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import psutil

from drivers.stream import Event, Item, Samples
from monitor.engine.listener import Listener
from monitor.engine.opened import Opened
from monitor.engine.pipeline import Result
from monitor.engine.row import to_row
from monitor.engine.session import Session
from monitor.engine.sources import open_sources
from monitor.engine.time_of_day import local_now
from monitor.engine.track import Track
from monitor.recordings.recorder import Recorder
from monitor.settings import Settings
from tools.emulators.bluez import Bluez
from tools.emulators.boards import SPO2_PERCENT, Binary
from tools.emulators.clock import Clock
from tools.emulators.device import Device, LinkFaults
from tools.emulators.oximeters import O2Ring, Pc60fw
from tools.emulators.peripheral import PeripheralRig
from tools.emulators.rig import Rig, step
from tools.emulators.straps import Polar360, Vantage, Verity
from tools.emulators.terminal import TerminalRig


class Subject(NamedTuple):
    """A device in the soak. `numbered` is whether its frames carry a counter or a stamp."""

    device: type[Device]
    heart_rate_bpm: float
    numbered: bool = True
    rate_hz: float | None = None


SUBJECTS = {
    "binary": Subject(Binary, 64.0, rate_hz=100.0),
    "verity": Subject(Verity, 96.0),
    "polar360": Subject(Polar360, 58.0),
    "vantage": Subject(Vantage, 110.0),
    "pc60fw": Subject(Pc60fw, 76.0, numbered=False),
    "o2ring": Subject(O2Ring, 52.0, numbered=False),
}
MISHAPS = ("unplugged", "garbage", "loss", "repeats", "drift", "jump", "silent", "reset", "corruption")

# A radio neither drops nor repeats single notifications, and without numbers neither could be seen.
UNNUMBERED_MISHAPS = ("unplugged", "garbage", "drift", "silent", "no finger")

# Without numbers a gap is measured by the host's clock, to within a frame of the PC-60FW.
UNNUMBERED_GAP_ERROR_S = 0.1

# Memory that grows by this much after it has settled is a leak.
GROWTH_LIMIT_MB = 20.0

# A rate this far from the patient's is wrong.
WRONG_BPM = 10.0


class SoakCounts(Listener):
    """Counts by (label, what), and a digest of each source's rows; nothing here grows."""

    def __init__(self) -> None:
        self.counts: Counter[tuple[str, str]] = Counter()
        self.digests = {label: hashlib.sha256() for label in SUBJECTS}

    def on_items(self, track: Track, items: list[Item]) -> None:
        for item in items:
            if isinstance(item, Samples):
                self.counts[track.label, "delivered"] += len(item.times_s)
            elif isinstance(item, Event) and item.kind == "gap":
                self.counts[track.label, "in gaps"] += int(item.value or 0)
                self.counts[track.label, "gaps"] += 1

    def on_results(self, track: Track, results: list[Result]) -> None:
        for row in map(to_row, results):
            self.digests[track.label].update(
                repr([float(v) if isinstance(v, int) else v for v in row]).encode()
            )
            self.counts[track.label, "rows"] += 1
            if row.device_spo2_percent is not None:
                self.counts[track.label, "SpO2 shown"] += 1
                self.counts[track.label, "wrong"] += row.device_spo2_percent != SPO2_PERCENT
            if row.heart_rate_bpm is not None:
                self.counts[track.label, "shown"] += 1
                self.counts[track.label, "wrong"] += (
                    abs(row.heart_rate_bpm - SUBJECTS[track.label].heart_rate_bpm) > WRONG_BPM
                )


def mishaps(rig: Rig, numbered: bool, chance: random.Random, calm_s: int) -> Iterator[bool]:
    """Each step stands for a second, and tells whether the link has been healthy for a while."""
    device = rig.device
    while True:
        for mishap in MISHAPS if numbered else UNNUMBERED_MISHAPS:
            yield from (second > 0.8 * calm_s for second in range(chance.randint(calm_s, 2 * calm_s)))
            drift = chance.uniform(-3e-4, 3e-4) if mishap == "drift" else device.faults.drift
            # A strap's packet holds many samples, so it is given the same number of faults a second.
            often = min(0.2, 0.01 * device.per_packet)
            device.faults = LinkFaults(
                drift=drift,
                garbage=often * (mishap == "garbage"),
                loss=often * (mishap == "loss"),
                repeat=often * (mishap == "repeats"),
                # The radio has a checksum of its own, so only a wire flips bits.
                corrupt=often * (mishap == "corruption" and isinstance(rig, TerminalRig)),
                silent=mishap == "silent",
                off_body=mishap == "no finger",
            )
            if mishap == "unplugged":
                rig.unplug()
            elif mishap in ("jump", "reset"):
                # A forward jump of a second or two cannot be told from lost packets.
                jump_s = chance.choice((-1, 1)) * chance.uniform(3, 600)
                device.jump_clock(jump_s if mishap == "jump" else None)
            yield from [False] * chance.randint(2, max(3, calm_s // 2))
            device.faults = LinkFaults(drift=drift)
            rig.plug()


def resources() -> tuple[float, int, int]:
    """Megabytes, threads and descriptors.

    Each commit of the recording opens a journal for a moment, so the counts are the least of several.
    """
    process = psutil.Process()
    counts = []
    for _ in range(10):
        counts.append((process.num_threads(), process.num_fds()))
        time.sleep(0.02)
    threads, descriptors = map(min, zip(*counts, strict=True))
    return process.memory_info().rss / 1e6, threads, descriptors


def soak(
    path: Path,
    seconds: int,
    seed: int = 0,
    calm_s: int = 60,
    settings: Settings | None = None,
    devices: Sequence[str] = tuple(SUBJECTS),
) -> list[str]:
    """Run, replay, print the figures, and return what went wrong."""
    clock = Clock()
    live = SoakCounts()
    problems = []
    # Against the true time of day, a clock this fast would be noted as drifting every few seconds.
    started = local_now()
    session = Session(clock=clock, now=lambda: started + timedelta(seconds=clock.now))
    session.listeners += (live,)
    with ExitStack() as stack:
        bluez = stack.enter_context(Bluez())
        rigs = dict[str, Rig]()
        for label in devices:
            subject = SUBJECTS[label]
            device = subject.device(heart_rate_bpm=subject.heart_rate_bpm, rate_hz=subject.rate_hz, seed=seed)
            # The clock moves a second at a time, so that second's frames have to arrive as one.
            device.mtu = Device.mtu
            link = TerminalRig(device) if isinstance(device, Binary) else PeripheralRig(bluez, device)
            rigs[label] = stack.enter_context(link)
        stack.callback(session.close)
        recorder = Recorder(session, path)
        recorder.start()
        for label, rig in rigs.items():
            session.add(Opened(label, rig.open_source(clock), settings or Settings()))
        scripts = [
            mishaps(rig, SUBJECTS[label].numbered, random.Random(f"{seed} {label}"), calm_s)
            for label, rig in rigs.items()
        ]
        settled: tuple[float, int, int] | None = None
        calm = [False] * len(scripts)
        while clock.now < seconds or not all(calm):
            # Near the end, a device that is healthy stays so until the others are too.
            calm = [
                (was and clock.now >= seconds) or next(script)
                for was, script in zip(calm, scripts, strict=True)
            ]
            step(list(rigs.values()), clock, 1.0)
            session.step()
            if settled is None and all(calm) and clock.now >= min(3600, seconds / 4):
                settled = resources()
            if clock.now % 3600 == 0:
                print(
                    "hour {:.0f}: {:.0f} MB, {} threads, {} descriptors".format(
                        clock.now / 3600, *resources()
                    ),
                    flush=True,
                )
        growth = [after - before for before, after in zip(settled or resources(), resources(), strict=True)]
        problems += [track.error for track in session.tracks if track.error]
    print("growth once settled: {:.1f} MB, {} threads, {} descriptors".format(*growth))
    if settled is None or growth[0] >= GROWTH_LIMIT_MB or growth[1] > 0 or growth[2] > 0:
        problems.append("resources grew, or the run never settled")
    if recorder.error:
        problems.append(recorder.error)

    replayed = _replay(path)
    for label, rig in rigs.items():
        count = {
            what: live.counts[label, what]
            for what in ("delivered", "in gaps", "gaps", "rows", "shown", "SpO2 shown", "wrong")
        }
        unaccounted = rig.device.made - count["delivered"] - count["in gaps"]
        same = live.digests[label].digest() == replayed.digests[label].digest()
        print(f"{label}: {rig.device.made} made, {count}, {unaccounted} unaccounted, replay equal: {same}")
        numbered = SUBJECTS[label].numbered
        leeway = 0 if numbered else count["gaps"] * UNNUMBERED_GAP_ERROR_S * rig.device.rate_hz
        faults = {
            f"{unaccounted} samples unaccounted for": abs(unaccounted) > leeway,
            "the replay differs": not same,
            "wrong numbers were shown": count["wrong"],
            "a heart rate was shown for under a third of the time": count["shown"] < clock.now / 3,
            "SpO2 was shown for under half of the time": isinstance(rig.device, Pc60fw | O2Ring)
            and count["SpO2 shown"] < clock.now / 2,
        }
        problems += [f"{label}: {words}" for words, found in faults.items() if found]
    return problems


def _replay(path: Path) -> SoakCounts:
    session = Session()
    counts = SoakCounts()
    session.listeners += (counts,)
    for opened in open_sources(str(path), speed=math.inf):
        session.add(opened)
    while session.step():
        pass
    session.close()
    return counts


def main() -> int:
    parser = argparse.ArgumentParser("python -m tools.benchmarks.soak", description=__doc__)
    parser.add_argument("--hours", type=float, default=24.0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--calm", type=int, default=60, metavar="S", help="the least time between mishaps")
    parser.add_argument("--devices", nargs="+", choices=SUBJECTS, default=list(SUBJECTS))
    arguments = parser.parse_args()
    logging.getLogger("pulsesift").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "soak.pulserec"
        problems = soak(
            path,
            round(3600 * arguments.hours),
            arguments.seed,
            arguments.calm,
            devices=list(dict.fromkeys(arguments.devices)),
        )
        print(f"the recording takes {path.stat().st_size / 1e6:.0f} MB")
    print(*problems or ["all is well"], sep="\n")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
