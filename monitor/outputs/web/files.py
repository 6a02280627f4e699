"""The static page: its files, and the bedside's own alarm sounds. None of it says anything of a bed."""

import io
import wave
from pathlib import Path
from typing import NamedTuple

import numpy as np

from monitor.engine.alarms import Priority
from monitor.engine.alarms.audio import REPEAT_S
from monitor.outputs.tones import burst

FOLDER = Path(__file__).with_name("static")

# Windows' own table may have these wrong, and a browser then refuses the script.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}

# It holds the bursts' highest overtone.
SOUND_RATE_HZ = 11025


class StaticFile(NamedTuple):
    content_type: str
    body: bytes


def static_files() -> dict[str, StaticFile]:
    """By route."""
    files = {
        f"/{path.name}": StaticFile(_TYPES[path.suffix], path.read_bytes())
        for path in FOLDER.iterdir()
        if path.suffix in _TYPES
    }
    files["/"] = files.pop("/index.html")
    for priority in REPEAT_S:
        files[f"/{priority.name.lower()}.wav"] = StaticFile("audio/wav", _sound(priority))
    return files


def _sound(priority: Priority) -> bytes:
    """A burst and the silence after it. The page loops it, and so needs no timer to go on sounding."""
    samples = np.zeros(round(REPEAT_S[priority] * SOUND_RATE_HZ), "<i2")
    tones = burst(priority, SOUND_RATE_HZ)
    samples[: len(tones)] = tones * np.iinfo(np.int16).max
    file = io.BytesIO()
    with wave.open(file, "wb") as sound:
        sound.setnchannels(1)
        sound.setsampwidth(samples.itemsize)
        sound.setframerate(SOUND_RATE_HZ)
        sound.writeframes(samples.tobytes())
    return file.getvalue()
