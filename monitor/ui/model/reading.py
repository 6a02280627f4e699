"""What may be shown of a source right now, in numbers and words."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from drivers.live.source import LiveSource
from monitor.engine.alarms import Alarm
from monitor.engine.session import Session
from monitor.engine.track import STALE_S, Track

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result

# What is not from a live device says so.
ORIGIN_TEXT = {"device": "", "simulated": "SIMULATED", "file": "FILE PLAYBACK", "replay": "REPLAY"}

NOT_WATCHED = "Apnoea not watched"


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
    spo2_percent: float | None = None
    resp_note: str = ""


def read(session: Session, track: Track, alarms: Iterable[Alarm], ended_for_s: float = 0.0) -> ShownVitals:
    """The numbers to show beside the track's `alarms`. `ended_for_s` is how long ago it ended, if it has."""
    result, link = track.latest, track.source.link()
    if track.error:
        return ShownVitals("The source has failed")
    if any(alarm.name == "processing_stopped" and alarm.active for alarm in session.alarms(track)):
        return ShownVitals("Processing has stopped")
    if track.source.trouble():
        return ShownVitals("The sensor gives no samples")
    if isinstance(track.source, LiveSource) and link.state != "connected":
        return ShownVitals("Connecting" if link.state == "connecting" else "The sensor is disconnected")
    if track.done and (result is None or ended_for_s > STALE_S):
        return ShownVitals("The source has ended")
    if result is None:
        loading = session.warm_up is not None and not session.warm_up.ready.is_set()
        return ShownVitals("Starting" if loading else "Waiting for data")
    if track.stale:
        return ShownVitals("No data is arriving")
    return _agreeing(_reported(result), {alarm.name for alarm in (*alarms, *result.alarms) if alarm.active})


def _reported(result: "Result") -> ShownVitals:
    # With a result in hand `dsp` is loaded. Before that, importing it would hold up the first frame.
    from dsp.vitals.result import STATUS_TEXT

    vitals, device = result.vitals, result.device
    words = STATUS_TEXT.get(vitals.status, vitals.status)
    unwatched = not vitals.apnoea_watched
    shown = ShownVitals(
        words, result=result, spo2_percent=device.spo2_percent, resp_note=NOT_WATCHED * unwatched
    )
    if vitals.status == "no_waveform":
        return replace(shown, heart_bpm=device.heart_rate_bpm, heart_note="Reported by the device")
    note = "" if device.heart_rate_bpm is None else f"Device says {device.heart_rate_bpm:.0f} bpm"
    # Beats that are alike but too few or uneven score well, which would read as reassurance.
    quality = None if vitals.status == "no_pulse" else vitals.quality
    return replace(
        shown,
        heart_bpm=vitals.heart_rate_bpm,
        resp_per_min=vitals.resp_rate_per_min,
        quality=quality,
        heart_note=note,
    )


def _agreeing(shown: ShownVitals, active: set[str]) -> ShownVitals:
    """An alarm outlasts a few good seconds, in which no number or word may say that all is well."""
    if active & {"pulse_lost", "poor_signal", "sensor_off"}:
        words = shown.words if shown.heart_bpm is None else "Checking for a pulse"
        quality = shown.quality if shown.heart_bpm is None and "pulse_lost" not in active else None
        return replace(shown, words=words, heart_bpm=None, resp_per_min=None, quality=quality)
    if "apnoea" in active and shown.heart_bpm is not None:
        return replace(shown, words="No breathing seen in the pulse", resp_per_min=None)
    return shown


def link_text(track: Track) -> str:
    """The state of the source in a word or two."""
    if track.error:
        return "Failed"
    if track.source.trouble():
        return "No samples"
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
