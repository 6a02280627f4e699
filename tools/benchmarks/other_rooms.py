"""How soon an alarm reaches a page and ntfy, what open pages cost, and what a station of 200 beds does.

It needs Chromium, Mosquitto and ntfy, which .ci/run installs.
"""

import argparse
import base64
import os
import random
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import requests
from playwright.sync_api import sync_playwright

from monitor.engine.alarms import Priority
from monitor.engine.listener import Output
from monitor.engine.measures import MEASURES
from monitor.engine.session import Session
from monitor.engine.snapshot import Snapshot
from monitor.engine.sources import open_sources
from monitor.engine.track import Track
from monitor.outputs.beds import Acknowledgement, AlarmState, BedState, PulseStrip
from monitor.outputs.mqtt.publisher import BrokerPublisher
from monitor.outputs.remote import RemoteOutputs
from monitor.outputs.strip import STRIP_RATE_HZ, STRIP_S
from monitor.settings.remote import PageSettings, PushSettings
from tools import servers

ALARMS = 20
PAGES = 20
BEDS = 200

MOST_PAGE_DELAY_S = 0.5
MOST_PUSH_DELAY_S = 2.0
MOST_PAGES_CPU = 0.10
MOST_STATION_CPU = 0.5

# Memory is flat if it grows by less than this after the first quarter of the run.
MOST_GROWTH_MB = 2.0

# As in the page's script.
TRENDS_S = 10.0

# Notes the time of the first paint after each alarm has entered the page.
_WATCH_FOR_ALARMS = """
window.shownAt = [];
new MutationObserver((changes) => {
  if (changes.some((change) => [...change.addedNodes].some((node) => node.matches?.(".calling")))) {
    requestAnimationFrame(() => shownAt.push(Date.now() / 1000));
  }
}).observe(document.body, { childList: true, subtree: true });
"""


class AlarmRows(Output):
    """When each row came in which an alarm began."""

    def __init__(self) -> None:
        self.began_at: list[float] = []
        self.alarming = False

    def on_snapshots(self, track: Track, snapshots: list[Snapshot]) -> None:
        alarming = bool(snapshots[-1].row.alarms)
        if alarming and not self.alarming:
            self.began_at.append(time.time())
        self.alarming = alarming


class SimulatedWard:
    """Beds whose states are of a real one's size. At any time a tenth of them alarm."""

    notice = ""

    def __init__(self) -> None:
        self._random = random.Random(0)

    def states(self) -> list[BedState]:
        return [self._state(number) for number in range(BEDS)]

    def strip(self, label: str) -> PulseStrip:
        return PulseStrip(0, base64.b64encode(self._random.randbytes(STRIP_S * STRIP_RATE_HZ)).decode())

    def acknowledge(self, acknowledgement: Acknowledgement) -> None:
        """Nobody does."""

    def _state(self, number: int) -> BedState:
        second = int(time.monotonic() + number / BEDS)
        alarm = AlarmState("heart_rate_high", "Heart rate high", Priority.MEDIUM)
        return BedState(
            label=f"Bed {number}",
            time_s=second,
            values={measure.column: 70.25 + (second + number) % 20 for measure in MEASURES},
            notes={measure.column: "Limits 50 to 120" for measure in MEASURES},
            alarms=(alarm,) if (second // 10 + number) % 10 == 0 else (),
            words="Good signal",
        )


def delays(folder: Path) -> tuple[list[float], list[float]]:
    """From each alarm's row to the page's paint, and to a subscriber of ntfy."""
    with ExitStack() as stack:
        ntfy = servers.ntfy(folder)
        stack.callback(ntfy.kill)
        session = Session()
        rows = AlarmRows()
        session.listeners += (rows,)
        outputs = RemoteOutputs(session)
        stack.callback(outputs.close, clean=True)
        outputs.change("web", PageSettings("0"))
        outputs.change("notify", PushSettings((f"ntfy://127.0.0.1:{ntfy.port}/night",)))
        assert outputs.page is not None
        pushed_at = _subscribe(f"http://127.0.0.1:{ntfy.port}/night/json")
        track = session.add(open_sources("sim")[0])
        session.start()
        stack.callback(session.close)
        chromium = stack.enter_context(sync_playwright()).chromium
        browser = chromium.launch(
            executable_path=servers.find_program("chromium"), args=servers.CHROMIUM_FLAGS
        )
        page = browser.new_page(viewport={"width": 390, "height": 780})
        page.goto(outputs.page.link)
        page.wait_for_selector(".value:not(.withheld)", timeout=300_000)
        page.evaluate(_WATCH_FOR_ALARMS)
        for count in range(1, ALARMS + 1):
            track.post("fault", "recording_failed", 1)
            while len(pushed_at) < count or page.evaluate("shownAt.length") < count:
                time.sleep(0.1)
            session.annunciator.acknowledge()
            track.post("fault", "recording_failed", 0)
            while rows.alarming:
                time.sleep(0.1)
        shown_at = page.evaluate("shownAt")
    to_page = [shown - began for began, shown in zip(rows.began_at, shown_at, strict=True)]
    to_ntfy = [pushed - began for began, pushed in zip(rows.began_at, pushed_at, strict=True)]
    return to_page, to_ntfy


def _subscribe(url: str) -> list[float]:
    """A list that gains the time of each alarm's message."""
    heard_at: list[float] = []
    stream = requests.get(url, stream=True, timeout=600)

    def listen() -> None:
        try:
            for line in stream.iter_lines(chunk_size=1):
                if b"MEDIUM alarm" in line:
                    heard_at.append(time.time())
        except requests.RequestException:
            stream.close()

    threading.Thread(target=listen, daemon=True).start()
    return heard_at


@contextmanager
def _command(*arguments: str) -> Iterator[tuple[psutil.Process, str]]:
    """The real command, and its page's link."""
    command = [sys.executable, "-m", "pulsesift", *arguments, "--web", "0"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr is not None
        try:
            yield psutil.Process(process.pid), process.stderr.readline().strip()
        finally:
            process.terminate()


def _client(link: str) -> tuple[requests.Session, str]:
    address, _, token = link.partition("#")
    client = requests.Session()
    client.trust_env = False
    client.headers["Authorization"] = f"Bearer {token}"
    return client, f"{address}api"


def _heart_rates(link: str) -> int:
    """How many beds show one."""
    client, api = _client(link)
    with client:
        return sum(one["heart_rate_bpm"] is not None for one in client.get(f"{api}/state").json()["sources"])


@contextmanager
def _open_pages(link: str, count: int) -> Iterator[list[float]]:
    """Clients that ask what the page's script asks. Gives the times of all their frames."""
    frames_at: list[float] = []
    closing = threading.Event()

    def follow() -> None:
        client, api = _client(link)
        trends_at = 0.0
        with client:
            while not closing.is_set():
                client.get(f"{api}/frame").raise_for_status()
                frames_at.append(time.monotonic())
                if time.monotonic() - trends_at > TRENDS_S:
                    trends_at = time.monotonic()
                    client.get(f"{api}/trends").raise_for_status()

    threads = [threading.Thread(target=follow) for _ in range(count)]
    for thread in threads:
        thread.start()
    try:
        yield frames_at
    finally:
        closing.set()
        for thread in threads:
            thread.join()


def _share_of_core(process: psutil.Process, seconds: float) -> float:
    process.cpu_percent()
    time.sleep(seconds)
    return float(process.cpu_percent()) / 100


def cost_of_pages(seconds: float) -> bool:
    with _command("monitor", "sim", "--headless") as (process, link):
        while not _heart_rates(link):
            time.sleep(1)
        without = _share_of_core(process, seconds)
        with _open_pages(link, PAGES) as frames_at:
            with_pages = _share_of_core(process, seconds)
    print(
        f"The monitor takes {without:.1%} of a core with no page open and {with_pages:.1%} with {PAGES}, "
        f"each given {len(frames_at) / PAGES / seconds:.1f} frames a second"
    )
    return with_pages - without < MOST_PAGES_CPU


def cost_of_station(folder: Path, seconds: float) -> bool:
    with ExitStack() as stack:
        broker = servers.mosquitto(folder)
        stack.callback(broker.kill)
        url = f"mqtt://127.0.0.1:{broker.port}"
        process, link = stack.enter_context(_command("station", url))
        ward = BrokerPublisher(SimulatedWard(), url)
        ward.start()
        stack.callback(ward.join)
        stack.callback(ward.stop)
        stack.enter_context(_open_pages(link, 1))
        while _heart_rates(link) < BEDS:
            time.sleep(1)
        shares = []
        sizes_mb = []
        followed = []
        for _ in range(4):
            shares.append(_share_of_core(process, seconds / 4))
            sizes_mb.append(process.memory_info().rss / 1e6)
            followed.append(_heart_rates(link))
    sizes = ", ".join(f"{size:.1f}" for size in sizes_mb)
    print(
        f"A station with one page open follows {min(followed)} beds on {statistics.mean(shares):.1%} "
        f"of a core; after each quarter of {seconds:.0f} s it holds {sizes} MB"
    )
    flat = sizes_mb[-1] - sizes_mb[0] < MOST_GROWTH_MB
    return min(followed) == BEDS and statistics.mean(shares) < MOST_STATION_CPU and flat


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=240, help="how long the station runs")
    seconds = parser.parse_args().seconds
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["PULSESIFT_SETTINGS"] = str(folder / "settings.toml")
        os.environ.pop("PULSESIFT_NOTIFY", None)
        os.environ.pop("PULSESIFT_MQTT", None)
        to_page, to_ntfy = delays(folder)
        for where, times_s in (("the page", to_page), ("a subscriber of ntfy", to_ntfy)):
            median_s = statistics.median(times_s)
            print(f"From an alarm's row to {where}: median {median_s:.2f} s, worst {max(times_s):.2f} s")
        met = [max(to_page) < MOST_PAGE_DELAY_S, max(to_ntfy) < MOST_PUSH_DELAY_S]
        met.append(cost_of_pages(20))
        met.append(cost_of_station(folder, seconds))
    print("All targets are met." if all(met) else "A target is missed.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
