"""One source's state, as every output shows it."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING

from drivers.live.source import LiveSource
from drivers.source import Origin
from monitor.engine.alarms import CATALOGUE, Alarm
from monitor.engine.measures import HEART_RATE, MEASURES, Measure
from monitor.engine.row import Row, to_row, value_of
from monitor.engine.track import Track
from monitor.settings import Limits

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result


@dataclass(frozen=True)
class ShownValue:
    """One measure. A value that is withheld or stale is None, and `reason` says why."""

    value: float | None = None
    reason: str = ""
    confidence: float | None = None
    by_device: bool = False
    """Whether the value is the device's own."""
    device_value: float | None = None
    """What the device reports, where the value is not that."""


@dataclass(frozen=True)
class Snapshot:
    """It is small and never changes, so any thread may keep it or queue it."""

    label: str
    origin: Origin
    link: str
    """The state of the source in a word or two."""
    limits: Limits
    alarms: tuple[Alarm, ...]
    """The latched ones too."""
    readings: Mapping[Measure, ShownValue]
    words: str
    """How the signal is, or why a number is missing."""
    row: Row
    """The second as it is printed and recorded. It has even the estimates that an alarm denies."""
    current: bool = False
    """Whether results are coming. If not, there is no reading, and the row is a gap."""
    quality: float | None = None
    battery_percent: float | None = None
    apnoea_watched: bool = False
    warning: str = ""
    """What is wrong with the sensor though the numbers stand, such as a dead channel."""

    @property
    def time_s(self) -> float:
        return self.row.time_s

    def value(self, measure: Measure) -> float | None:
        return self.readings[measure].value


def snapshot_now(track: Track, alarms: tuple[Alarm, ...], *, stalled: bool, loading: bool) -> Snapshot:
    """The track as it is by the wall clock. `stalled` and `loading` are about the DSP thread."""
    result = track.latest
    if outage := _outage(track, stalled):
        return _without_readings(track, alarms, outage)
    if result is None:
        return _without_readings(track, alarms, "Starting" if loading else "Waiting for data")
    if track.stale:
        return _without_readings(track, alarms, "No data is arriving")
    return snapshot_after(track, result, alarms)


def snapshot_after(track: Track, result: "Result", alarms: tuple[Alarm, ...]) -> Snapshot:
    """The track as this result leaves it."""
    row = to_row(result)
    active = {alarm.name for alarm in (*alarms, *result.alarms) if alarm.active}
    readings = {measure: _reading(measure, row, active) for measure in MEASURES}
    has_pulse = readings[HEART_RATE].value is not None
    return Snapshot(
        label=track.label,
        origin=track.source.origin,
        link=_link_text(track),
        limits=track.settings.limits,
        alarms=alarms,
        readings=MappingProxyType(readings),
        words=_words(row, readings, active),
        row=row,
        current=True,
        quality=_quality(row, has_pulse, active),
        battery_percent=result.device.battery_percent,
        apnoea_watched=result.vitals.apnoea_watched,
        warning=track.channels.warning if has_pulse else "",
    )


def _without_readings(track: Track, alarms: tuple[Alarm, ...], why: str) -> Snapshot:
    last = track.latest
    names = ";".join(alarm.name for alarm in alarms if alarm.active)
    return Snapshot(
        label=track.label,
        origin=track.source.origin,
        link=_link_text(track),
        limits=track.settings.limits,
        alarms=alarms,
        readings=MappingProxyType(dict.fromkeys(MEASURES, ShownValue(reason=why))),
        words=why,
        row=Row(last.vitals.time_s if last else 0.0, track.label, None, None, 0.0, "gap", names),
        battery_percent=last.device.battery_percent if last else None,
    )


def _outage(track: Track, stalled: bool) -> str | None:
    """Why the newest result says nothing of the present, if it does not."""
    if track.error:
        return "The source has failed"
    if stalled or any(alarm.name == "processing_stopped" and alarm.active for alarm in track.alarms):
        return "Processing has stopped"
    if track.source.trouble():
        return "The sensor gives no samples"
    if isinstance(track.source, LiveSource) and (state := track.source.link().state) != "connected":
        return "Connecting" if state == "connecting" else "The sensor is disconnected"
    if track.expired:
        return "The source has ended"
    return None


def _reading(measure: Measure, row: Row, active: set[str]) -> ShownValue:
    value = value_of(measure, row)
    by_device = measure.by_device(row.status)
    device_value = getattr(row, measure.device_column) if measure.device_column and not by_device else None
    if value is None:
        reason = _status_text(row.status) if measure.estimated else "The device reports none"
        return ShownValue(reason=reason, by_device=by_device, device_value=device_value)
    if denying := [name for name in measure.denied_by if name in active]:
        return ShownValue(reason=CATALOGUE[denying[0]].text, by_device=by_device, device_value=device_value)
    confidence = getattr(row, measure.confidence_column) if measure.confidence_column else None
    return ShownValue(value, confidence=confidence, by_device=by_device, device_value=device_value)


def _words(row: Row, readings: Mapping[Measure, ShownValue], active: set[str]) -> str:
    """An alarm outlasts a few good seconds, in which no word may say that all is well."""
    if value_of(HEART_RATE, row) is None:
        return _status_text(row.status)
    if readings[HEART_RATE].value is None:
        return "Checking for a pulse"
    if "apnoea" in active:
        return "No breathing seen in the pulse"
    if row.status == "warming_up":
        return "Pulse found; breathing takes longer"
    return _status_text(row.status)


def _quality(row: Row, has_pulse: bool, active: set[str]) -> float | None:
    # Beats that are alike but too few or uneven score well, which would read as reassurance.
    if row.status in ("no_pulse", "too_slow", "hum", "frozen", "no_waveform") or "pulse_lost" in active:
        return None
    denied = row.heart_rate_bpm is not None and not has_pulse
    return None if denied else row.quality


def _status_text(status: str) -> str:
    # With a result in hand `dsp` is loaded. Before that, importing it would hold up the first frame.
    from dsp.vitals.result import STATUS_TEXT

    return STATUS_TEXT.get(status, status)


def _link_text(track: Track) -> str:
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
