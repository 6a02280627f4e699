"""Write the recording of an eventful night in seconds, for benchmarks, pictures and tests.

The wave is the simulator's and the alarms are the engine's. The rates are the script's own, since
estimating eight hours of them takes minutes.
"""

import json
import math
from contextlib import closing
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np

from drivers.recording.codec import encode
from drivers.recording.format import Entry
from drivers.recording.spool import Queued
from drivers.recording.writer import RecordingWriter
from drivers.simulator import Patient, Simulator
from drivers.stream import Event, RawBytes
from monitor.engine.alarms import AlarmEngine, Observation
from monitor.engine.checkpoint import Checkpoint
from monitor.engine.row import COLUMNS, Row
from monitor.recordings.recorder import STATE_EVERY_S
from monitor.settings import Settings

BEDTIME = datetime(2025, 3, 7, 22, 40, tzinfo=timezone(timedelta(hours=1)))

# (when, as a share of the night; for how many seconds; what happens)
SCRIPT = (
    (0.06, 40, "moving"),
    (0.17, 45, "apnoea"),
    (0.29, 200, "slow"),
    (0.41, 20, "no_pulse"),
    (0.52, 60, "apnoea"),
    (0.61, 35, "apnoea"),
    (0.70, 600, "unplugged"),
    (0.86, 90, "fast"),
    (0.95, 30, "moving"),
)
MARKERS = ((0.01, "Lights out"), (0.69, "Up for a glass of water"))

CHUNKS_PER_S = 50

_WITHHELD = {"moving": "motion", "no_pulse": "no_pulse", "unplugged": "gap"}


def write_night(path: Path, seconds: int = 8 * 3600, label: str = "Bedroom") -> None:
    """A 100 Hz oximeter on a serial port. A shorter night has the same events, cut to fit."""
    simulator = Simulator()
    random = np.random.default_rng(0)
    settings = Settings()
    memory = Checkpoint(AlarmEngine(settings.limits))
    happening = {
        round(share * seconds) + passed: (what, passed)
        for share, length_s, what in SCRIPT
        for passed in range(min(length_s, seconds // 20))
    }
    markers = {round(share * seconds): text for share, text in MARKERS}
    queued: list[Queued] = [Entry(1, 0, "source", label), Entry(1, 0, "clock", BEDTIME.isoformat())]
    queued += [(1, Event(0, "settings", settings.to_json())), (1, simulator.info)]
    heart = 70.0
    breathing = 14.0
    spo2 = 97.0
    wander = 0.0
    with closing(RecordingWriter(path, columns=COLUMNS)) as writer:
        for second in range(1, seconds + 1):
            what, passed = happening.get(second, ("", 0))
            wander += random.normal(0, 0.12) - wander / 200
            usual = 61 + 4 * math.cos(2 * math.pi * second / 5400) + 8 * math.exp(-second / 1500) + wander
            heart += ({"slow": 44, "fast": 131}.get(what, usual) - heart) / 6
            breathing += (usual / 4.6 - breathing) / 30
            spo2 += ((82 if what == "apnoea" else 96.5 + wander / 4) - spo2) / 18
            simulator.patient = Patient(
                heart * (what != "no_pulse"),
                breathing * (what != "apnoea"),
                noise=0.6 if what == "moving" else 0.015,
            )
            samples = simulator.second()
            status = _WITHHELD.get(what, "resp_unclear" if what == "apnoea" else "ok")
            if what == "unplugged":
                queued.append((1, Event(second, "idle")))
            else:
                for number, part in enumerate(samples.values.reshape(CHUNKS_PER_S, -1).tolist()):
                    text = "".join(f"{value:.0f}\r\n" for value in part)
                    queued.append((1, RawBytes(second + number / CHUNKS_PER_S, text.encode())))
                queued.append((1, samples))
            rated = what not in _WITHHELD
            seen = Observation(
                second,
                status,
                round(heart, 2) if rated else None,
                round(breathing, 2) if status == "ok" else None,
                breath_pause_s=passed * (what == "apnoea"),
                pulse_state="absent" if what == "no_pulse" else "pulse" if rated else "hidden",
                connected=what != "unplugged",
                spo2_percent=round(spo2) if rated else None,
            )
            alarms = ";".join(alarm.name for alarm in memory.alarms.update(seen) if alarm.active)
            memory.alarms.acknowledge()
            quality = round(0.88 + wander / 50 if rated else 0.2, 3)
            row = Row(second, label, seen.heart_rate_bpm, seen.resp_rate_per_min, quality, status, alarms)
            row = row._replace(
                device_spo2_percent=seen.spo2_percent, rmssd_ms=round(2300 / heart, 1) if rated else None
            )
            cells = row._asdict() | {"spo2_percent": seen.spo2_percent}
            del cells["time_s"]
            queued.append(Entry(1, second, "row", json.dumps(cells)))
            if second in markers:
                queued.append((1, Event(second, "marker", markers[second])))
            if second % STATE_EVERY_S == 0:
                queued.append(Entry(1, second, "state", memory.to_json()))
            if second % 600 == 0 or second == seconds:
                writer.append(encode(queued))
                queued = []
        writer.finish()
