"""One source's path from items to results. Live, replay and `analyze` differ only in who calls `step`."""

import logging
import math
import time
from collections import deque
from dataclasses import dataclass, replace

from drivers.stream import TIME_MARGIN_S, Event, Item, Samples, StreamInfo, by_second, joined
from dsp import Vitals, VitalsEstimator
from monitor.engine.alarms import CATALOGUE, Alarm, AlarmEngine, Observation
from monitor.engine.checkpoint import Checkpoint
from monitor.engine.contact import after_contact
from monitor.engine.measures import HEART_RATE, SPO2
from monitor.engine.selection import Selection, select
from monitor.settings import Settings
from monitor.settings.limits import ALARM_KEYS

log = logging.getLogger("pulsesift")

# A value that the device reported is shown for this long; some straps repeat theirs only every 5 s.
DEVICE_VALUE_LIFE_S = 7.0

# A new estimator first runs over this much signal, so that the numbers do not vanish. It holds the
# longest apnoea delay and some breaths before that.
RERUN_S = 64


@dataclass(frozen=True)
class DeviceValues:
    """What the device itself reports. None is absent or stale."""

    heart_rate_bpm: float | None = None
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

    def __init__(self, label: str, settings: Settings, *, live: bool = False) -> None:
        self.label = label
        self.settings = settings
        self.live = live
        """Whether the samples come from a live device, or did when they were recorded."""
        self.resets: list[Event] = []
        """An event for each estimate that failed. Its owner takes them, to put them into the stream."""
        self._failing: set[float] = set()
        self._logged: set[type] = set()
        self._quiet_before_s = -math.inf
        self._newest_s = -math.inf
        self._forget(0.0)

    @property
    def alarms(self) -> AlarmEngine:
        return self._memory.alarms

    def step(self, item: Item) -> list[Result]:
        """Take the next item; return a result for each second that it completes."""
        results: list[Result] = []
        if isinstance(item, Samples):
            results = self._push(item)
        elif isinstance(item, Event) and item.kind == "idle":
            self._newest_s = max(self._newest_s, item.time_s - TIME_MARGIN_S)
            results = self._run(item.time_s, None)
        elif isinstance(item, Event):
            self._handle(item)
        elif isinstance(item, StreamInfo) and item != self.info:
            # Where the source has only found its pulse, the samples so far still hold.
            if self.info is None or replace(item, pulse=self.info.pulse) != self.info:
                self._recent.clear()
            self._choose(item, self.settings)
        return [result for result in results if result.vitals.time_s >= self._quiet_before_s]

    def state(self) -> Event:
        """The event that carries the alarms and the link as they are now."""
        return Event(self.time_s, "resume", self._memory.to_json())

    def checkpoint(self) -> list[Item]:
        """Items that bring any pipeline, this one too, to one and the same state, close to the present."""
        items: list[Item] = [self.state(), Event(self.time_s, "settings", self.settings.to_json())]
        items += [self.info] if self.info else []
        items += [joined([piece for _, piece in self._recent])] if self._recent else []
        return [*items, Event(self.time_s, "idle")]

    def _forget(self, time_s: float) -> None:
        self.info: StreamInfo | None = None
        self.selection: Selection | None = None
        self.time_s = float(math.floor(time_s))
        """The end of the last second reported."""
        self._memory = Checkpoint(AlarmEngine(self.settings.limits, live=self.live))
        self._estimator: VitalsEstimator | None = None
        self._recent: deque[tuple[int, Samples]] = deque()
        self._newest_s = -math.inf
        self._start_s = -math.inf
        self._skip_until_s = -math.inf
        self._in_unseen_apnoea = False

    def _handle(self, event: Event) -> None:
        match event.kind:
            case "connected" | "disconnected":
                self._memory.connected = event.kind == "connected"
            case "battery" | "contact" | "device_heart_rate" | "device_spo2":
                if event.kind == "contact" and event.value and self._device_value("contact", math.inf) == 0:
                    self._memory.reported["contact_regained"] = event
                self._memory.reported[event.kind] = event
                self._memory.unjudged.add(event.kind)
            case "skip":
                self._skip_until_s = event.time_s
                if self._estimator:
                    self._estimator.skip_until(event.time_s)
            case "settings":
                self._change(Settings.from_json(event.text))
            case "acknowledge":
                self.alarms.acknowledge(event.text.split(";") if event.text else None)
            case "fault" if event.text in CATALOGUE:
                (self.alarms.faults.add if event.value else self.alarms.faults.discard)(event.text)
            case "reset" if event.value is not None and event.value > self.time_s:
                self._failing.add(event.value)
            case "resume":
                self._forget(event.time_s)
                self._memory.restore(event.text)
            case "jump":
                self._forget(0.0)
                self._failing.clear()
                self._quiet_before_s = math.floor(event.time_s)

    def _change(self, settings: Settings) -> None:
        limits = dict.fromkeys(ALARM_KEYS)
        same_estimates = settings.updated(limits) == self.settings.updated(limits)
        # On the bench a live device may give a test signal.
        same_use = settings.limits.bench == self.settings.limits.bench
        if self.info is not None and not (same_estimates and same_use):
            self._choose(self.info, settings)
        self.settings = settings
        self.alarms.limits = settings.limits

    def _choose(self, info: StreamInfo, settings: Settings) -> None:
        self.selection = select(info, settings) if info.channels else None
        self.info = info
        self._estimator = None

    def _push(self, samples: Samples) -> list[Result]:
        if len(samples.times_s) and samples.times_s.item(0) <= self._newest_s:
            # Their time has been reported already, as when a device answers after being given up on.
            fresh = samples.times_s > self._newest_s
            samples = Samples(samples.times_s[fresh], samples.values[fresh])
        results: list[Result] = []
        # Cutting at whole seconds makes what is kept, and what a failure costs, independent of the chunks.
        for second, piece in by_second(samples):
            results += self._run(second, piece)
            self._newest_s = piece.times_s.item(-1)
            self._recent.append((second, piece))
            while self._recent[0][0] < second - RERUN_S:
                self._recent.popleft()
        return results

    def _run(self, reached_s: float, piece: Samples | None) -> list[Result]:
        """Estimate up to `reached_s` and on through `piece`, starting cold after any second that fails."""
        results: list[Result] = []
        while True:
            if self.time_s + 1 in self._failing:
                self._estimator = None
                if reached_s < self.time_s + 1:
                    return results
                results.append(self._conclude_failure())
                continue
            started = time.perf_counter()
            try:
                seconds = [one for one in self._estimate(reached_s, piece) if one.time_s > self.time_s]
            except Exception as error:
                # A fault in one estimate must end neither this source nor the others nor the recording.
                self._fail(error)
                continue
            dsp_s = (time.perf_counter() - started) / max(1, len(seconds))
            for vitals in seconds:
                if self.time_s + 1 in self._failing:
                    break
                results.append(self._conclude(vitals, dsp_s))
            if self.time_s + 1 not in self._failing:
                return results

    def _estimate(self, reached_s: float, piece: Samples | None) -> list[Vitals]:
        if self.info is None or self.selection is None:
            status = "no_waveform" if self.info and self._memory.connected else "gap"
            seconds = range(int(self.time_s) + 1, math.floor(reached_s) + 1)
            return [Vitals(float(second), status) for second in seconds]
        pieces = [] if piece is None else [(int(reached_s), piece)]
        if self._estimator is None:
            pieces = [*self._recent, *pieces]
            first_s = pieces[0][0] if pieces else self.time_s
            self._start_s = min(self.time_s, max(self.time_s - RERUN_S, first_s))
            self._estimator = self._new_estimator(self.info, self.selection)
        found: list[Vitals] = []
        pulse = self.selection.pulse
        accel = self.selection.accel
        for second, samples in pieces:
            if second >= self._start_s:
                values = samples.values
                found += self._estimator.push(
                    values.take(pulse, 1),
                    accel=values.take(accel, 1) if accel else None,
                    times_s=samples.times_s,
                )
        return found + self._estimator.advance(reached_s) if piece is None else found

    def _new_estimator(self, info: StreamInfo, selection: Selection) -> VitalsEstimator:
        settings = self.settings
        estimator = VitalsEstimator(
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
            start_s=self._start_s,
            live=self.live and not settings.limits.bench,
        )
        if self._skip_until_s > self.time_s:
            estimator.skip_until(self._skip_until_s)
        self._in_unseen_apnoea = any(alarm.name == "apnoea" and alarm.active for alarm in self.alarms.alarms)
        return estimator

    def _fail(self, error: Exception) -> None:
        if type(error) not in self._logged:
            self._logged.add(type(error))
            log.error("%s: the estimates failed and start afresh", self.label, exc_info=error)
        self._failing.add(self.time_s + 1)
        self.resets.append(Event(self.time_s, "reset", repr(error), self.time_s + 1))

    def _conclude_failure(self) -> Result:
        self._failing.remove(self.time_s + 1)
        self._recent.clear()
        # The alarm holds for this second, and then stays latched until it is acknowledged.
        self.alarms.faults.add("processing_stopped")
        result = self._conclude(Vitals(self.time_s + 1, "skipped"), 0.0)
        self.alarms.faults.remove("processing_stopped")
        return result

    def _conclude(self, vitals: Vitals, dsp_s: float) -> Result:
        self.time_s = vitals.time_s
        if regained := self._memory.reported.get("contact_regained"):
            vitals = after_contact(vitals, regained.time_s)
        device = DeviceValues(
            self._device_value("device_heart_rate", DEVICE_VALUE_LIFE_S),
            SPO2.valid(self._device_value("device_spo2", DEVICE_VALUE_LIFE_S)),
            self._device_value("battery", math.inf),
        )
        # An estimator that began during an apnoea never saw the breathing stop, and so reports no pause.
        # Noise can give it a rate for a few seconds, so only breathing that stays clear ends that apnoea.
        self._in_unseen_apnoea &= not vitals.apnoea_watched
        seen = Observation(
            vitals.time_s,
            vitals.status,
            vitals.heart_rate_bpm,
            vitals.resp_rate_per_min,
            self.alarms.limits.apnoea_s if self._in_unseen_apnoea else vitals.breath_pause_s,
            self._memory.connected,
            device.battery_percent,
            device.spo2_percent,
            vitals.pulse_state,
            vitals.recent_heart_rate_bpm,
            on_body=self._device_value("contact", math.inf) != 0,
            repeated=frozenset([] if "device_spo2" in self._memory.unjudged else [SPO2.column]),
            heart_confidence=vitals.heart_confidence,
            resp_confidence=vitals.resp_confidence,
            absence_confidence=vitals.absence_confidence,
        )
        self._memory.unjudged.clear()
        if HEART_RATE.by_device(vitals.status):
            seen.heart_rate_bpm = HEART_RATE.valid(device.heart_rate_bpm)
            seen.heart_confidence = 1.0
            seen.absence_confidence = 1.0
            seen.pulse_state = "pulse" if seen.heart_rate_bpm else "absent"
        return Result(self.label, vitals, self.alarms.update(seen), device, dsp_s)

    def _device_value(self, kind: str, life_s: float) -> float | None:
        event = self._memory.reported.get(kind)
        return event.value if event and self.time_s - event.time_s <= life_s else None
