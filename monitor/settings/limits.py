"""The alarm limits and delays, and their presets."""

from dataclasses import dataclass, fields, replace

# The preset for work on a sensor, with nobody depending on it.
BENCH = "bench"
BENCH_NOTICE = "no patient alarm is raised while the preset is bench"


@dataclass(frozen=True)
class Limits:
    """The alarm limits and delays in force."""

    heart_rate_low: float
    heart_rate_high: float
    resp_rate_low: float
    resp_rate_high: float
    apnoea_s: float
    spo2_low: float
    """0 is no limit."""
    spo2_very_low: float = 80
    """Never above `spo2_low`; 0 is no limit."""
    heart_rate_delay_s: int = 5
    """The heart rate is an 8 s mean, so a change alarms within 13 s."""
    resp_rate_delay_s: int = 10
    spo2_delay_s: int = 10
    escalation_s: int = 120
    """How long a medium alarm of a live source may go unacknowledged before it becomes high."""
    bench: bool = False
    """Whether the patient's alarms are off. Only the preset sets it."""

    def watched(self, name: str | None) -> float | None:
        """The limit of this name, unless it is off or there is none."""
        if name is None or self.bench:
            return None
        return getattr(self, name) or None


# The settings that replace one of a preset's values.
LIMIT_KEYS = tuple(field.name for field in fields(Limits) if field.name != "bench")

# A preset drops the limits set before it, so these keys are kept, or forgotten, together.
ALARM_KEYS = ("preset", *LIMIT_KEYS)

_ADULT = Limits(
    heart_rate_low=50, heart_rate_high=120, resp_rate_low=8, resp_rate_high=30, apnoea_s=20, spo2_low=90
)
_CHILD = Limits(
    heart_rate_low=75, heart_rate_high=160, resp_rate_low=12, resp_rate_high=40, apnoea_s=20, spo2_low=92
)
_NEWBORN = Limits(
    heart_rate_low=100, heart_rate_high=200, resp_rate_low=25, resp_rate_high=58, apnoea_s=20, spo2_low=90
)

PRESETS = {"adult": _ADULT, "child": _CHILD, "newborn": _NEWBORN, BENCH: replace(_ADULT, bench=True)}

# key: (lowest, highest)
LIMIT_RANGES: dict[str, tuple[float, float]] = {
    "heart_rate_low": (30, 239),
    "heart_rate_high": (31, 240),
    "resp_rate_low": (4, 59),
    "resp_rate_high": (5, 60),
    "apnoea_s": (10, 40),
    "spo2_low": (0, 99),
    "spo2_very_low": (0, 99),
    "heart_rate_delay_s": (1, 15),
    "resp_rate_delay_s": (1, 30),
    # The least is longer than one report from a device is shown, so that a single bad one cannot alarm.
    "spo2_delay_s": (8, 30),
    "escalation_s": (30, 300),
}
