"""How long a night's recording takes to open and to seek in, and what a kill at a random moment costs.

python -m tools.benchmarks.recording [--hours 8] [--kills 5]
"""

import argparse
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from statistics import median

from drivers.recording.codec import encode
from drivers.recording.database import Database
from drivers.recording.format import Entry
from drivers.recording.reader import Recording
from drivers.recording.spool import Queued
from drivers.recording.writer import RecordingWriter
from drivers.simulator import Simulator
from drivers.stream import Event, RawBytes
from monitor.engine.session import Session
from monitor.engine.sources import open_sources
from monitor.recordings.recorder import STATE_EVERY_S

SEEKS = 10
CHUNKS_PER_S = 50


def write_night(path: Path, seconds: int) -> None:
    """A 100 Hz serial sensor's recording. One real row and state are repeated, which saves estimating."""
    short = path.with_name("short.pulserec")
    subprocess.run(
        _monitor(short, "--speed", "max", "--duration", "60"), stdout=subprocess.DEVNULL, check=True
    )
    sample = {entry.kind: entry for _, entry in Database(short).entries()}
    simulator = Simulator()
    with closing(RecordingWriter(path)) as writer:
        queued: list[Queued] = [sample["source"], sample["settings"], sample["stream"]]
        for second in range(1, seconds + 1):
            samples = simulator.second()
            for number, part in enumerate(samples.values.reshape(CHUNKS_PER_S, -1).tolist()):
                text = "".join(f"{value:.0f}\r\n" for value in part)
                queued.append((1, RawBytes(second + number / CHUNKS_PER_S, text.encode())))
            queued += [(1, samples), sample["row"]._replace(time_s=second)]
            if second % STATE_EVERY_S == 0:
                queued.append(Entry(1, second, "state", sample["state"].text))
            if second % 600 == 0 or second == seconds:
                writer.append(encode([*queued, (1, Event(second, "marker", "note"))]))
                queued = []
        writer.finish()


def seek_times(path: Path, seconds: int) -> None:
    """A seek ends when the first result at the new place is there."""
    session = Session()
    _show("open", [_timed(lambda: open_sources(str(path))) for _ in range(5)])
    track = session.add(open_sources(str(path))[0])
    controls = track.controls
    assert controls is not None
    controls.paused = True
    _show("load all stored rows", [_timed(controls.rows)])

    def seek(time_s: int) -> None:
        controls.seek(time_s)
        session.step()
        assert track.latest is not None
        assert (track.latest.vitals.time_s, track.latest.vitals.heart_rate_bpm is None) == (time_s, False)

    _show("first seek, which loads the kernels", [_timed(lambda: seek(100))])
    places = random.Random(0)
    _show("seek", [_timed(lambda: seek(places.randrange(100, seconds))) for _ in range(SEEKS)])
    session.close()


def kill_loss_s(folder: Path, wait_s: float) -> float:
    """Seconds from the last sample in the file, copied alone, to the kill."""
    path = folder / f"{wait_s}.pulserec"
    with subprocess.Popen(_monitor(path), stdout=subprocess.PIPE, encoding="utf-8") as process:
        assert process.stdout is not None
        process.stdout.readline()
        # The row that came soonest after its time tells when the signal began.
        began = float("inf")
        waited = 0
        while waited < 2:
            before = time.monotonic()
            time_s = float(process.stdout.readline().split(",")[0])
            began = min(began, time.monotonic() - time_s)
            waited += time.monotonic() - before > 0.5
        time.sleep(wait_s)
        process.kill()
        killed_s = time.monotonic() - began
    return killed_s - Recording(Path(shutil.copy(path, folder / "alone.pulserec"))).sources[0].end_s


def _monitor(path: Path, *options: str) -> list[str]:
    return [sys.executable, "-m", "monitor", "monitor", "sim", "--headless", "--record", str(path), *options]


def _timed(action: Callable[[], object]) -> tuple[float, float]:
    wall = time.perf_counter()
    processor = time.process_time()
    action()
    return time.perf_counter() - wall, time.process_time() - processor


def _show(what: str, times: list[tuple[float, float]]) -> None:
    wall, processor = zip(*times, strict=True)
    print(
        f"{what}: median {median(wall):.3f} s, slowest {max(wall):.3f} s (processor {max(processor):.3f} s)"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--kills", type=int, default=5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "night.pulserec")
        seconds = round(3600 * arguments.hours)
        write_night(path, seconds)
        print(f"{arguments.hours:g} hours: {path.stat().st_size / 1e6:.0f} MB")
        seek_times(path, seconds)
        moments = random.Random(0)
        if losses_s := [kill_loss_s(Path(name), moments.uniform(0, 2)) for _ in range(arguments.kills)]:
            print(
                f"lost to {len(losses_s)} kills: median {median(losses_s):.2f} s, most {max(losses_s):.2f} s"
            )


if __name__ == "__main__":
    main()
