"""Alarm logic. It runs on the sample clock, outside Qt, so it works headless and replays exactly."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from enum import IntEnum
from typing import TYPE_CHECKING, Any

from monitor.settings import Limits

if TYPE_CHECKING:
    from dsp.vitals.result import PulseState


class Priority(IntEnum):
    LOW = 1
    MEDIUM = 2
    HIGH = 3


# name: (priority, technical, words)
CATALOGUE = {
    "pulse_lost": (Priority.HIGH, False, "Pulse lost"),
    "apnoea": (Priority.HIGH, False, "No breathing seen"),
    "heart_rate_low": (Priority.MEDIUM, False, "Heart rate low"),
    "heart_rate_high": (Priority.MEDIUM, False, "Heart rate high"),
    "resp_rate_low": (Priority.MEDIUM, False, "Respiration rate low"),
    "resp_rate_high": (Priority.MEDIUM, False, "Respiration rate high"),
    "spo2_low": (Priority.MEDIUM, False, "SpO₂ low"),
    "processing_stopped": (Priority.HIGH, True, "Processing stopped"),
    "disconnected": (Priority.MEDIUM, True, "Sensor disconnected"),
    "sensor_off": (Priority.MEDIUM, True, "Sensor off the body"),
    "recording_failed": (Priority.MEDIUM, True, "Recording failed"),
    "poor_signal": (Priority.MEDIUM, True, "Poor signal"),
    "processing_behind": (Priority.LOW, True, "Processing behind"),
    "resp_unavailable": (Priority.LOW, True, "Breathing not measured"),
    "low_battery": (Priority.LOW, True, "Low battery"),
}

# Seconds beyond a limit before it alarms. The heart rate is an 8 s mean, which makes 13 s at most.
# SpO2 waits longer than one report from a device is shown, so that a single bad one cannot alarm.
HEART_DELAY_S, RESP_DELAY_S, SPO2_DELAY_S = 5, 10, 10

# A heart rate this far beyond a limit alarms at once, and from the last few beats.
FAR_BPM = {"heart_rate_low": 10.0, "heart_rate_high": 20.0}

# A limit alarm ends after the rate has been this far inside the limit for `SETTLED_S`, so that one that
# hovers alarms once; or `WELL_INSIDE` times as far for `RECOVERY_S`.
HEART_HYSTERESIS_BPM, RESP_HYSTERESIS_PER_MIN, SPO2_HYSTERESIS_PERCENT = 3.0, 1.0, 1.0
SETTLED_S, WELL_INSIDE, RECOVERY_S = 30, 4, 3

# name: (the rate that it watches, 1 for an upper limit or -1 for a lower, delay in s, hysteresis)
_LIMITS = {
    "heart_rate_low": ("heart_rate_bpm", -1, HEART_DELAY_S, HEART_HYSTERESIS_BPM),
    "heart_rate_high": ("heart_rate_bpm", 1, HEART_DELAY_S, HEART_HYSTERESIS_BPM),
    "resp_rate_low": ("resp_rate_per_min", -1, RESP_DELAY_S, RESP_HYSTERESIS_PER_MIN),
    "resp_rate_high": ("resp_rate_per_min", 1, RESP_DELAY_S, RESP_HYSTERESIS_PER_MIN),
    "spo2_low": ("spo2_percent", -1, SPO2_DELAY_S, SPO2_HYSTERESIS_PERCENT),
}

# The filter takes about 4 s from the last beat to find the pulse absent, and must then hold that this long.
# After the sensor or its link is back, the pulse has the second time to be found.
PULSE_LOST_S, SEARCH_S = 2, 8

# A technical alarm starts after the first time without a rate, and ends after the second with one.
POOR_SIGNAL_S, GOOD_SIGNAL_S = 20, 10
RESP_UNAVAILABLE_S, RESP_AVAILABLE_S = 60, 30

BEHIND_HOLD_S = 10
LOW_BATTERY_PERCENT, BATTERY_RECOVERED_PERCENT = 15, 20


@dataclass(frozen=True)
class Alarm:
    """An alarm to show. One of high priority stays, with `active` false, until it is acknowledged."""

    name: str
    since_s: float
    active: bool = True
    acknowledged: bool = False

    @property
    def priority(self) -> Priority:
        return CATALOGUE[self.name][0]

    @property
    def technical(self) -> bool:
        return CATALOGUE[self.name][1]

    @property
    def text(self) -> str:
        return CATALOGUE[self.name][2]


@dataclass
class Observation:
    """What is known at the end of one second."""

    time_s: float
    status: str
    heart_rate_bpm: float | None = None
    resp_rate_per_min: float | None = None
    breath_pause_s: float = 0.0
    connected: bool = True
    battery_percent: float | None = None
    spo2_percent: float | None = None
    pulse_state: "PulseState" = "hidden"
    recent_heart_rate_bpm: float | None = None
    on_body: bool = True
    """False while the device itself says that nothing is on it."""


@dataclass
class _Breach:
    """One limit. A withheld second neither ends a breach nor clears the count toward one."""

    beyond_s: int = 0
    within_s: int = 0
    active: bool = False

    def update(self, excess: float | None, delay_s: int, hysteresis: float) -> bool:
        if excess is None:
            return self.active
        # Seconds inside the limit drain the count, so a rate that is mostly beyond it still alarms.
        self.beyond_s = min(delay_s, self.beyond_s + 1) if excess > 0 else max(0, self.beyond_s - 1)
        gained_s = SETTLED_S // RECOVERY_S if excess <= -WELL_INSIDE * hysteresis else 1
        self.within_s = min(SETTLED_S, self.within_s + gained_s) if excess <= -hysteresis else 0
        if self.within_s >= SETTLED_S:
            self.active, self.beyond_s = False, 0
        self.active = self.active or self.beyond_s >= delay_s
        return self.active

    def start(self) -> bool:
        self.active, self.within_s = True, 0
        return True


@dataclass
class _Counts:
    """What has been seen so far, and for how many seconds."""

    had_pulse: bool = False
    had_breath: bool = False
    pulse_s: int = 0
    no_pulse_s: int = 0
    unexplained_s: int = 0
    """Seconds in which the pulse was absent, less those in which it may have been hidden."""
    breath_s: int = 0
    no_breath_s: int = 0
    behind_s: int = 0

    def add(self, seen: Observation) -> None:
        self.pulse_s = 0 if seen.heart_rate_bpm is None else self.pulse_s + 1
        if self.pulse_s and not self.had_pulse:
            # Until now the sensor may not have been on anyone.
            self.had_pulse, self.unexplained_s = True, 0
        if not (seen.connected and seen.on_body):
            # Another alarm says why there is no pulse.
            self.no_pulse_s, self.unexplained_s = 0, -SEARCH_S
        elif self.pulse_s >= RECOVERY_S:
            # One stray number in a run of withheld ones does not restart the wait.
            self.no_pulse_s = self.unexplained_s = 0
        elif not self.pulse_s:
            self.no_pulse_s += 1
            self.unexplained_s += (
                1 if seen.pulse_state == "absent" or self.unexplained_s < 0 else -(self.unexplained_s > 0)
            )
        self.breath_s = 0 if seen.resp_rate_per_min is None else self.breath_s + 1
        self.had_breath |= seen.resp_rate_per_min is not None
        self.no_breath_s = self.no_breath_s + 1 if seen.resp_rate_per_min is None else 0
        self.behind_s = BEHIND_HOLD_S if seen.status == "skipped" else max(0, self.behind_s - 1)


class AlarmEngine:
    """Call `update` once for each second of signal."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.faults: set[str] = set()
        """Technical alarms that the application raises and ends itself."""
        self._alarms: dict[str, Alarm] = {}
        self._breaches = {name: _Breach() for name in _LIMITS}
        self._counts = _Counts()

    @property
    def alarms(self) -> tuple[Alarm, ...]:
        """The alarms to show, most urgent first."""
        return tuple(sorted(self._alarms.values(), key=lambda alarm: (-alarm.priority, alarm.name)))

    def update(self, seen: Observation) -> tuple[Alarm, ...]:
        """Judge one second."""
        self._counts.add(seen)
        holding = self.faults | {name for name, holds in self._conditions(seen).items() if holds}
        for name, alarm in list(self._alarms.items()):
            if name not in holding:
                if alarm.priority == Priority.HIGH and not alarm.acknowledged:
                    self._alarms[name] = replace(alarm, active=False)
                else:
                    del self._alarms[name]
        for name in holding:
            if not self._is_active(name):
                self._alarms[name] = Alarm(name, seen.time_s)
        return self.alarms

    def acknowledge(self) -> None:
        """Drop the latched alarms; those that still hold stay, marked as seen."""
        self._alarms = {
            name: replace(alarm, acknowledged=True) for name, alarm in self._alarms.items() if alarm.active
        }

    def state(self) -> dict[str, Any]:
        """All but the limits, as JSON can hold it. Recordings store these names, so they must not change."""
        return {
            "alarms": [asdict(alarm) for alarm in self.alarms],
            "faults": sorted(self.faults),
            "counts": {f"_{name}": count for name, count in asdict(self._counts).items()},
            "breaches": {name: asdict(breach) for name, breach in self._breaches.items()},
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Carry on from a `state`. An unknown name is passed over, and an absent one keeps its value."""
        for alarm in state.get("alarms", ()):
            if (name := alarm["name"]) in CATALOGUE:
                self._alarms[name] = Alarm(name, alarm["since_s"], alarm["active"], alarm["acknowledged"])
        self.faults.update(CATALOGUE.keys() & state.get("faults", ()))
        _take_up(self._counts, state.get("counts", {}), prefix="_")
        for name, breach in self._breaches.items():
            _take_up(breach, state.get("breaches", {}).get(name, {}))

    def _is_active(self, name: str) -> bool:
        return name in self._alarms and self._alarms[name].active

    def _conditions(self, seen: Observation) -> dict[str, bool]:
        holds, counts = {}, self._counts
        for name, (watched, sign, delay_s, hysteresis) in _LIMITS.items():
            rate = getattr(seen, watched)
            excess = None if rate is None else sign * (rate - getattr(self.limits, name))
            holds[name] = self._breaches[name].update(excess, delay_s, hysteresis)
        for name, far_bpm in FAR_BPM.items():
            # Ticks from a sensor on a desk can pass for a few beats, though never for a heart rate.
            rate = (seen.recent_heart_rate_bpm or seen.heart_rate_bpm) if counts.had_pulse else None
            if rate is not None and _LIMITS[name][1] * (rate - getattr(self.limits, name)) >= far_bpm:
                holds[name] = self._breaches[name].start()
        holds["pulse_lost"] = (counts.had_pulse and counts.unexplained_s >= PULSE_LOST_S) or (
            self._is_active("pulse_lost") and counts.pulse_s < RECOVERY_S
        )
        # Only a breathing rate, or breaths seen on a good pulse, end an apnoea.
        blind = seen.heart_rate_bpm is None or seen.status == "warming_up"
        holds["apnoea"] = seen.breath_pause_s >= self.limits.apnoea_s or (
            self._is_active("apnoea") and (blind or seen.breath_pause_s > 0)
        )
        holds["disconnected"] = not seen.connected
        holds["sensor_off"] = seen.connected and not seen.on_body
        if self._is_active("poor_signal"):
            holds["poor_signal"] = seen.connected and seen.on_body and counts.pulse_s < GOOD_SIGNAL_S
        else:
            holds["poor_signal"] = counts.no_pulse_s >= POOR_SIGNAL_S and not holds["pulse_lost"]
        if self._is_active("resp_unavailable"):
            holds["resp_unavailable"] = counts.breath_s < RESP_AVAILABLE_S
        else:
            unmeasured = counts.had_breath and counts.no_breath_s >= RESP_UNAVAILABLE_S
            holds["resp_unavailable"] = unmeasured and not blind and not holds["apnoea"]
        holds["processing_behind"] = counts.behind_s > 0
        enough = BATTERY_RECOVERED_PERCENT if self._is_active("low_battery") else LOW_BATTERY_PERCENT
        holds["low_battery"] = seen.battery_percent is not None and seen.battery_percent <= enough
        return holds


def _take_up(owner: _Counts | _Breach, stored: Mapping[str, Any], prefix: str = "") -> None:
    for name, value in asdict(owner).items():
        setattr(owner, name, stored.get(prefix + name, value))
