"""One source's path from items to results. Live, replay and `analyze` differ only in who calls `step`."""

import math
import time
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from drivers.stream import Event, Item, Samples, StreamInfo
from dsp import Vitals, VitalsEstimator
from monitor.alarms import Alarm, AlarmEngine, Observation
from monitor.selection import Selection, select
from monitor.settings import Settings

# A value that the device reported is shown for this long; some straps repeat theirs only every 5 s.
DEVICE_VALUE_LIFE_S = 7.0

# After a change of settings this much signal is run again, so that the numbers do not vanish.
RERUN_S = 40.0


@dataclass(frozen=True)
class DeviceValues:
    """What the device itself reports. None is absent or stale."""

    heart_rate_bpm: float | None = None
    interval_ms: float | None = None
    spo2_percent: float | None = None
    battery_percent: float | None = None


@dataclass(frozen=True, eq=False)
class Result:
    """One second's outcome for one source."""

    source: str
    vitals: Vitals
    alarms: tuple[Alarm, ...]
    device: DeviceValues
    dsp_s: float
    """How long the estimate took; the only field that a replay does not reproduce."""


class Pipeline:
    """Stepped by items, never by the wall clock."""

    def __init__(self, label: str, settings: Settings, start_s: float = 0.0) -> None:
        self.label, self.settings = label, settings
        self.info: StreamInfo | None = None
        self.selection: Selection | None = None
        self.alarms = AlarmEngine(settings.limits)
        self.time_s = float(math.floor(start_s))
        """The end of the last second reported."""
        self._estimator: VitalsEstimator | None = None
        self._recent: deque[Samples] = deque()
        self._newest_s = -math.inf
        self._connected = True
        self._reported: dict[str, Event] = {}

    def step(self, item: Item) -> list[Result]:
        """Take the next item; return a result for each second that it completes."""
        started = time.perf_counter()
        seconds: list[Vitals] = []
        if isinstance(item, Samples):
            seconds = self._push(item)
        elif isinstance(item, Event):
            seconds = self._handle(item)
        elif isinstance(item, StreamInfo) and item != self.info:
            self._recent.clear()
            self._rebuild(item, self.settings)
        dsp_s = (time.perf_counter() - started) / max(1, len(seconds))
        return [self._conclude(vitals, dsp_s) for vitals in seconds if vitals.time_s > self.time_s]

    def reset(self) -> None:
        """Start the estimates cold, keeping the time and the alarms."""
        self._recent.clear()
        if self.info is not None:
            self._rebuild(self.info, self.settings)

    def _push(self, samples: Samples) -> list[Vitals]:
        if samples.times_s[0] <= self._newest_s:
            # Their time has been reported already, as when a device answers after being given up on.
            fresh = samples.times_s > self._newest_s
            if not fresh.any():
                return []
            samples = Samples(samples.times_s[fresh], samples.values[fresh])
        self._newest_s = float(samples.times_s[-1])
        self._recent.append(samples)
        while self._recent[0].times_s[-1] < self._newest_s - RERUN_S - 2:
            self._recent.popleft()
        return self._estimate(samples)

    def _estimate(self, samples: Samples) -> list[Vitals]:
        if self._estimator is None or self.selection is None:
            return []
        pulse, accel = samples.values[:, self.selection.pulse], samples.values[:, self.selection.accel]
        return self._estimator.push(
            pulse, accel=accel if self.selection.accel else None, times_s=samples.times_s
        )

    def _handle(self, event: Event) -> list[Vitals]:
        match event.kind:
            case "idle":
                return self._advance(event.time_s)
            case "connected" | "disconnected":
                self._connected = event.kind == "connected"
            case "battery" | "device_heart_rate" | "device_interval" | "device_spo2":
                self._reported[event.kind] = event
            case "skip" if self._estimator:
                self._estimator.skip_until(event.time_s)
            case "settings":
                self._change(Settings.from_json(event.text))
            case "acknowledge":
                self.alarms.acknowledge()
            case "fault":
                (self.alarms.faults.add if event.value else self.alarms.faults.discard)(event.text)
        return []

    def _advance(self, time_s: float) -> list[Vitals]:
        self._newest_s = max(self._newest_s, time_s - 1e-6)
        if self._estimator:
            return self._estimator.advance(time_s)
        status = "no_waveform" if self.info and self._connected else "gap"
        return [
            Vitals(float(second), status) for second in range(int(self.time_s) + 1, math.floor(time_s) + 1)
        ]

    def _change(self, settings: Settings) -> None:
        limits = dict.fromkeys(("preset", *vars(settings.limits)))
        if self.info is not None and settings.updated(limits) != self.settings.updated(limits):
            self._rebuild(self.info, settings)
        self.settings, self.alarms.limits = settings, settings.limits

    def _rebuild(self, info: StreamInfo, settings: Settings) -> None:
        if not info.channels:
            self.info, self.selection, self._estimator = info, None, None
            return
        selection = select(info, settings)
        start_s = (
            max(self.time_s - RERUN_S, math.floor(self._recent[0].times_s[0]))
            if self._recent
            else self.time_s
        )
        self._estimator = VitalsEstimator(
            info.rate_hz,
            kind=selection.kind,
            channels=len(selection.pulse),
            accel_channels=len(selection.accel),
            invert=selection.invert,
            method=settings.method,
            ensemble_size=settings.ensemble_size,
            noise_ratio=settings.noise_ratio,
            window_s=settings.window_s,
            selection=settings.selection,
            wavelet=settings.wavelet,
            seed=settings.seed,
            start_s=min(start_s, self.time_s),
        )
        self.info, self.selection = info, selection
        if self._recent:
            times = np.concatenate([samples.times_s for samples in self._recent])
            values = np.concatenate([samples.values for samples in self._recent])
            self._estimate(Samples(times[times >= start_s], values[times >= start_s]))

    def _conclude(self, vitals: Vitals, dsp_s: float) -> Result:
        self.time_s = vitals.time_s
        device = DeviceValues(
            self._device_value("device_heart_rate", DEVICE_VALUE_LIFE_S),
            self._device_value("device_interval", DEVICE_VALUE_LIFE_S),
            self._device_value("device_spo2", DEVICE_VALUE_LIFE_S),
            self._device_value("battery", math.inf),
        )
        seen = Observation(
            vitals.time_s,
            vitals.status,
            vitals.heart_rate_bpm,
            vitals.resp_rate_per_min,
            vitals.breath_pause_s,
            self._connected,
            device.battery_percent,
        )
        if vitals.status == "no_waveform":
            # With no wave of our own to judge, the alarms watch the device's rate.
            seen = replace(seen, heart_rate_bpm=device.heart_rate_bpm)
        return Result(self.label, vitals, self.alarms.update(seen), device, dsp_s)

    def _device_value(self, kind: str, life_s: float) -> float | None:
        event = self._reported.get(kind)
        return event.value if event and self.time_s - event.time_s <= life_s else None
