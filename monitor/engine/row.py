"""The part of a result that is printed and recorded."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result


class Row(NamedTuple):
    """One second of one source, rounded as it is printed. The fields are the CSV's columns."""

    time_s: float
    source: str
    heart_rate_bpm: float | None
    resp_rate_per_min: float | None
    quality: float
    status: str
    alarms: str
    device_heart_rate_bpm: float | None = None
    device_spo2_percent: float | None = None
    rmssd_ms: float | None = None


def to_row(result: "Result") -> Row:
    """The printed part of a result."""
    vitals, device = result.vitals, result.device
    return Row(
        vitals.time_s,
        result.source,
        None if vitals.heart_rate_bpm is None else round(float(vitals.heart_rate_bpm), 2),
        None if vitals.resp_rate_per_min is None else round(float(vitals.resp_rate_per_min), 2),
        round(float(vitals.quality), 3),
        vitals.status,
        ";".join(alarm.name for alarm in result.alarms if alarm.active),
        device.heart_rate_bpm,
        device.spo2_percent,
        None if vitals.variability is None else round(float(vitals.variability.rmssd_ms), 1),
    )


def stored_row(columns: Mapping[str, Any]) -> Row:
    """A recording's row. Columns that a later release added are passed over; absent ones are empty."""
    return Row._make(map(columns.get, Row._fields))
