"""Which alarms the earlier releases had. Their vitals cannot be expected to hold any that came later."""

from collections.abc import Collection, Set
from typing import NamedTuple

from drivers.release import VERSION
from monitor.engine.row import COLUMNS


class _Release(NamedTuple):
    last_column: str
    alarms: frozenset[str]


_FIRST_ALARMS = frozenset(
    {
        "pulse_lost",
        "apnoea",
        "heart_rate_low",
        "heart_rate_high",
        "resp_rate_low",
        "resp_rate_high",
        "processing_stopped",
        "disconnected",
        "recording_failed",
        "poor_signal",
        "resp_unavailable",
        "processing_behind",
        "low_battery",
    }
)

# Add the present release here when the version is raised.
_EARLIER = {
    "0.1.0": _Release("device_spo2_percent", _FIRST_ALARMS),
    "0.2.0": _Release("rmssd_ms", _FIRST_ALARMS | {"spo2_low", "sensor_off"}),
}


def had_alarm(release: str, name: str) -> bool:
    """A release that is not known is taken to have had every alarm, so that no difference is hidden."""
    return release not in _EARLIER or name in _EARLIER[release].alarms


def release_of_table(columns: Collection[str], alarms: Set[str]) -> str:
    """A table names no release, so it is taken for the earliest that had all its columns and alarms."""
    for version, release in _EARLIER.items():
        printed = COLUMNS[: COLUMNS.index(release.last_column) + 1]
        if set(columns) <= set(printed) and alarms <= release.alarms:
            return version
    return VERSION
