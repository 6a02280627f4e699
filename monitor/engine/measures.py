"""Each measure, once. The columns, limit alarms, recordings, trends, reports and outputs follow from here."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Limit:
    """One limit of a measure. Its alarm and its setting share its name."""

    name: str
    delay: str | None
    """The setting for how long a value must be beyond it. With None, two fresh readings are enough."""
    upper: bool = False


@dataclass(frozen=True, eq=False)
class Measure:
    """A number that is shown, trended and reported."""

    column: str
    """Its name in every output, and that of the field of `dsp.Vitals` that holds its estimate."""
    title: str
    short_title: str
    unit: str
    decimals: int
    """In rows. The window and reports show it with `shown_decimals`."""
    colour: str
    """On the dark screen. Red, yellow and cyan mean alarms, so no measure has them."""
    paper_colour: str
    least_span: float
    """A trend's scale spans at least this much, or a steady value would look wild."""
    shown_decimals: int = 0
    highest: float = math.inf
    always_shown: bool = False
    """If not, it takes room only once a source has given it."""
    estimated: bool = True
    """If not, it is what the device reports."""
    device_column: str | None = None
    """What the device reports of it, which stands in while there is no wave to estimate it from."""
    confidence_column: str | None = None
    limits: tuple[Limit, ...] = ()
    hysteresis: float = 0.0
    """How far back inside a limit a value must come for its alarm to end."""
    alarms: tuple[str, ...] = ()
    """The alarms that are about it, beside those of its limits."""
    denied_by: tuple[str, ...] = ()
    """While one of these alarms holds, the number is not shown: a few good seconds must not reassure."""

    @property
    def low(self) -> str | None:
        """The name of its first lower limit."""
        return next((limit.name for limit in self.limits if not limit.upper), None)

    @property
    def high(self) -> str | None:
        """The name of its first upper limit."""
        return next((limit.name for limit in self.limits if limit.upper), None)

    def is_about(self, alarm: str) -> bool:
        return alarm in self.alarms or any(limit.name == alarm for limit in self.limits)

    def by_device(self, status: str) -> bool:
        """Whether, in a second with this status, its value is the device's own."""
        return not self.estimated or (self.device_column is not None and status == "no_waveform")

    def valid(self, reported: float | None) -> float | None:
        """A device's value, unless it is a mark for no reading, such as 0, -999 or 127."""
        return reported if reported is not None and 0 < reported <= self.highest else None

    def digits(self, value: float) -> str:
        return f"{value:.{self.shown_decimals}f}"


_NO_PULSE = ("pulse_lost", "poor_signal", "sensor_off", "signal_frozen")

HEART_RATE = Measure(
    column="heart_rate_bpm",
    title="Heart rate",
    short_title="HR",
    unit="bpm",
    decimals=2,
    colour="#3be583",
    paper_colour="#00773f",
    least_span=20.0,
    always_shown=True,
    device_column="device_heart_rate_bpm",
    confidence_column="heart_confidence",
    limits=(
        Limit("heart_rate_low", delay="heart_rate_delay_s"),
        Limit("heart_rate_high", delay="heart_rate_delay_s", upper=True),
    ),
    hysteresis=3.0,
    alarms=("pulse_lost",),
    denied_by=_NO_PULSE,
)

RESP_RATE = Measure(
    column="resp_rate_per_min",
    title="Breathing",
    short_title="RR",
    unit="/min",
    decimals=2,
    colour="#8ab8ff",
    paper_colour="#1d5fbf",
    least_span=8.0,
    always_shown=True,
    confidence_column="resp_confidence",
    limits=(
        Limit("resp_rate_low", delay="resp_rate_delay_s"),
        Limit("resp_rate_high", delay="resp_rate_delay_s", upper=True),
    ),
    hysteresis=1.0,
    alarms=("apnoea",),
    denied_by=(*_NO_PULSE, "apnoea"),
)

SPO2 = Measure(
    column="spo2_percent",
    title="SpO₂",
    short_title="SpO₂",
    unit="%",
    decimals=1,
    colour="#e8e2ff",
    paper_colour="#6d3fc0",
    least_span=8.0,
    highest=100.0,
    estimated=False,
    device_column="device_spo2_percent",
    limits=(Limit("spo2_low", delay="spo2_delay_s"), Limit("spo2_very_low", delay=None)),
    hysteresis=1.0,
    alarms=("spo2_lost",),
)

# A new measure goes last, since its column does.
MEASURES = (HEART_RATE, RESP_RATE, SPO2)
