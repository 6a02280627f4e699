"""What may be shown of a source right now, in numbers and words."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from drivers.live import LiveSource
from monitor.engine.session import Session
from monitor.engine.track import STALE_S, Track

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result

# What is not from a live device says so.
ORIGIN_TEXT = {"device": "", "simulated": "SIMULATED", "file": "FILE PLAYBACK", "replay": "REPLAY"}


@dataclass(frozen=True)
class ShownVitals:
    """A number that is withheld or stale is None, and `words` say why."""

    words: str
    heart_bpm: float | None = None
    resp_per_min: float | None = None
    quality: float | None = None
    heart_note: str = ""
    result: "Result | None" = None
    """The newest result, unless it is stale."""


def read(session: Session, track: Track, ended_for_s: float = 0.0) -> ShownVitals:
    """The track's numbers; `ended_for_s` is how long ago its last result came, if it has ended."""
    result, link = track.latest, track.source.link()
    if track.error:
        return ShownVitals("The source has failed")
    if any(alarm.name == "processing_stopped" and alarm.active for alarm in session.alarms(track)):
        return ShownVitals("Processing has stopped")
    if isinstance(track.source, LiveSource) and link.state != "connected":
        return ShownVitals("Connecting" if link.state == "connecting" else "The sensor is disconnected")
    if track.done and (result is None or ended_for_s > STALE_S):
        return ShownVitals("The source has ended")
    if result is None:
        loading = session.warm_up is not None and not session.warm_up.ready.is_set()
        return ShownVitals("Starting" if loading else "Waiting for data")
    if track.stale:
        return ShownVitals("No data is arriving")

    # With a result in hand `dsp` is loaded. Before that, importing it would hold up the first frame.
    from dsp.vitals.result import STATUS_TEXT

    vitals, device = result.vitals, result.device
    words = STATUS_TEXT.get(vitals.status, vitals.status)
    notes = [] if device.spo2_percent is None else [f"SpO₂ {device.spo2_percent:.0f} %"]
    if vitals.status == "no_waveform":
        note = ", ".join(["Reported by the device", *notes])
        return ShownVitals(words, device.heart_rate_bpm, heart_note=note, result=result)
    if device.heart_rate_bpm is not None:
        notes.insert(0, f"{device.heart_rate_bpm:.0f} bpm")
    note = f"Device says {', '.join(notes)}" if notes else ""
    # Beats that are alike but too few or uneven score well, which would read as reassurance.
    quality = None if vitals.status == "no_pulse" else vitals.quality
    return ShownVitals(words, vitals.heart_rate_bpm, vitals.resp_rate_per_min, quality, note, result)


def link_text(track: Track) -> str:
    """The state of the source in a word or two."""
    if track.error:
        return "Failed"
    if isinstance(track.source, LiveSource):
        state = track.source.link().state
        return "Silent" if state == "connected" and track.stale and track.latest else state.capitalize()
    if track.done:
        return "Ended"
    return "Paused" if track.controls and track.controls.paused else "Playing"


def battery_text(track: Track) -> str:
    """Empty for a source that reports no battery."""
    percent = track.latest.device.battery_percent if track.latest else None
    return "" if percent is None else f"Battery {percent:.0f} %"
