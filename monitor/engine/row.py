"""The part of a result that is printed and recorded."""

from collections import namedtuple
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from monitor.engine.measures import MEASURES, Measure

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result

# A confidence is a chance, and like the quality it runs from 0 to 1.
SHARE_DECIMALS = 3


class _FirstColumns(NamedTuple):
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


def _measure_columns() -> Iterator[tuple[str, str]]:
    for measure in MEASURES:
        yield measure.column, f".{measure.decimals}f" if measure.estimated else "g"
        if measure.confidence_column:
            yield measure.confidence_column, f".{SHARE_DECIMALS}f"


# column: how it is printed. Text has no format.
FORMATS = {
    "time_s": ".0f",
    "source": "",
    "quality": f".{SHARE_DECIMALS}f",
    "status": "",
    "alarms": "",
    "device_heart_rate_bpm": "g",
    "device_spo2_percent": "g",
    "rmssd_ms": ".1f",
} | dict(_measure_columns())

# Programs rely on the order, so a column that is not among the first goes at the end.
COLUMNS = tuple(dict.fromkeys([*_FirstColumns._fields, *FORMATS]))

_REPORTED_ONLY = [
    (COLUMNS.index(measure.column), measure, measure.device_column)
    for measure in MEASURES
    if measure.device_column and not measure.estimated
]

if TYPE_CHECKING:

    class Row(_FirstColumns):
        def __getattr__(self, column: str) -> float | None: ...

else:
    _OPTIONAL = COLUMNS[COLUMNS.index("alarms") + 1 :]
    Row = namedtuple("Row", COLUMNS, defaults=[None] * len(_OPTIONAL))
    Row.__doc__ = "One second of one source, rounded as it is printed. The fields are the CSV's columns."


def to_row(result: "Result") -> Row:
    """The printed part of a result."""
    vitals = result.vitals
    cells: dict[str, Any] = {
        "time_s": vitals.time_s,
        "source": result.source,
        "quality": round(float(vitals.quality), SHARE_DECIMALS),
        "status": vitals.status,
        "alarms": ";".join(alarm.name for alarm in result.alarms if alarm.active),
        "device_heart_rate_bpm": result.device.heart_rate_bpm,
        "device_spo2_percent": result.device.spo2_percent,
    }
    if vitals.variability is not None:
        cells["rmssd_ms"] = round(float(vitals.variability.rmssd_ms), 1)
    for measure in MEASURES:
        if measure.estimated and (estimate := getattr(vitals, measure.column)) is not None:
            cells[measure.column] = round(float(estimate), measure.decimals)
            if column := measure.confidence_column:
                cells[column] = round(float(getattr(vitals, column)), SHARE_DECIMALS)
    return row_from(cells)


def row_from(cells: Mapping[str, Any]) -> Row:
    """A row of any release. Columns that a later one added are passed over, and absent ones are empty.

    A measure that only a device gives is taken from the device's column, which every release has.
    """
    values = list(map(cells.get, COLUMNS))
    for index, measure, device_column in _REPORTED_ONLY:
        if values[index] is None:
            values[index] = measure.valid(cells.get(device_column))
    return Row._make(values)


def value_of(measure: Measure, row: Row) -> float | None:
    """The measure's value in that second, be it the estimate or the device's own."""
    value: float | None = getattr(row, measure.column)
    if value is None and measure.device_column and measure.by_device(row.status):
        return measure.valid(getattr(row, measure.device_column))
    return value
