"""From a device's raw bytes to items. It has no I/O and no clock, so a capture decodes as it did live."""

import json
import math
from collections.abc import Iterable
from typing import Literal

from drivers.options import Options
from drivers.protocols.base import Damage, Decoded, Frame, Layout, Motion, Reading
from drivers.protocols.calibration import Calibration
from drivers.protocols.devices.heart_rate import decode_battery, decode_heart_rate
from drivers.protocols.devices.polar import TICK_S, PolarDecoder
from drivers.protocols.recognise import Recogniser
from drivers.readings import as_reading
from drivers.source import Link
from drivers.stream import Event, Item, RawBytes, Samples, StreamInfo
from drivers.timing.motion import MotionAligner
from drivers.timing.rate import Trust
from drivers.timing.timeline import IDLE_LAG_S, Timeline

# The routes of `RawBytes`. Recordings hold these names, so they never change.
STREAM = ""
PMD_CONTROL = "pmd-control"
PMD_DATA = "pmd-data"
HEART_RATE = "heart-rate"
BATTERY = "battery"

# On this route the transport notes what happens to the link, as a word and its detail:
# `open` and a baud rate or a profile; `silent` or `lost` and the cause; `waiting`; `closed`;
# `options` and the JSON of the source's new ones.
LINK = "link"

# The profiles of a Bluetooth link. The third is `HEART_RATE`.
POLAR = "polar"
UART = "uart"

# A device that reports no contact, and whose next frame is this long overdue, has paused its wave.
PAUSE_S = 1.5

NO_WAVEFORM = (
    "only the device's own numbers are shown; with no waveform there are no IMFs and no respiration rate"
)


class Receiver:
    """`feed` takes all traffic in order. `passing` lets time go by, and changes no sample."""

    def __init__(self, options: Options, rate_hz: float | None, *, virtual: bool) -> None:
        self._rate_hz = rate_hz
        self._virtual = virtual
        self._take_up(options)
        self._polar = PolarDecoder()
        self.heard_s: float | None = None
        """When data last came."""
        self.frame_span_s = 0.0
        """How much signal the newest frame held, which is how long the next one takes to fill."""
        self.mark: tuple[float, float] | None = None
        """A time on the source's time base, and the arrival time that it stands for."""
        self._state: Literal["connecting", "connected", "disconnected"] = "connecting"
        self._detail = ""
        self._profile = ""
        self._layout: Layout | None = None
        self._timeline: Timeline | None = None
        self._aligner = MotionAligner(TICK_S)
        self._idle_s = 0
        self.contact: float | None = None
        self._frame_s = -math.inf
        self.paused = False
        self._lost = 0
        self._corrupt = 0
        self._duplicates = 0

    def _take_up(self, options: Options) -> None:
        self.stream = Recogniser(options)
        self._calibration = Calibration(options)
        clock = options.text("clock", ("host", "device"))
        unstated: Trust = "virtual" if self._virtual and not clock else "real"
        self._trust: Trust = "never" if clock == "device" else unstated

    def complaint(self) -> str:
        """Why no samples have come, and the remedy."""
        if self._profile in (POLAR, HEART_RATE):
            return "the strap is connected but sends nothing; put it on, and moisten any electrodes"
        return self.stream.complaint()

    def now_s(self, arrival_s: float) -> float:
        """The time on the source's time base: 0 until the first sample, then carried on by the host."""
        return self.mark[0] + max(0.0, arrival_s - self.mark[1]) if self.mark else 0.0

    def feed(self, raw: RawBytes) -> list[Item]:
        """The items that `raw` completes. Raises `InputError` if the device cannot be used."""
        arrival_s = raw.arrival_s
        if raw.route == LINK:
            word, _, detail = raw.data.decode("utf-8", "replace").partition(" ")
            return self._change_link(word, detail, arrival_s)
        if raw.route == PMD_CONTROL:
            (self._polar.request if raw.outgoing else self._polar.response)(raw.data)
        if raw.outgoing:
            return []
        if raw.route == STREAM:
            chunks = self.stream.feed(arrival_s, raw.data)
            return [item for then_s, parts in chunks for item in self._take(parts, then_s)]
        if raw.route == HEART_RATE:
            # A UART that was given up as mute may yet bring a wave.
            alone = self._profile == HEART_RATE and self.stream.recognised is None
            # So may a Polar device, whose heart rate stands in until then.
            alone |= self._profile == POLAR and self._layout == Layout(())
            items = self._without_waveform(arrival_s) if alone else []
            return items + self._take(decode_heart_rate(raw.data), arrival_s)
        decode = {PMD_DATA: self._polar.frame, BATTERY: decode_battery}.get(raw.route)
        return self._take(decode(raw.data), arrival_s) if decode else []

    def passing(self, arrival_s: float) -> list[Item]:
        """An `idle` event for each second that no samples will fill."""
        waveless = self._layout is not None and not self._layout.channels
        if not waveless and not self.paused and self._state != "disconnected":
            return []
        lag_s = 0.0 if waveless else self._timeline.idle_lag_s if self._timeline else IDLE_LAG_S
        second = math.floor(self.now_s(arrival_s) - lag_s)
        if second <= self._idle_s or (not waveless and self.mark and second <= self.mark[0]):
            return []
        self._idle_s = second
        return [Event(float(second), "idle")]

    def link(self) -> Link:
        """The connection's health."""
        timeline = self._timeline
        recognised = self.stream.recognised
        protocol = recognised.name if recognised else self._profile
        if timeline is None:
            corrupt = self._corrupt + self.stream.rejected
            return Link(self._state, self._detail, protocol, self._rate_hz, corrupt_frames=corrupt)
        return Link(
            self._state,
            self._detail,
            protocol,
            timeline.rate.declared_hz,
            timeline.rate_hz if timeline.rate.measured else None,
            1000 * timeline.fit.jitter_s if timeline.fit else None,
            self._lost + timeline.lost,
            self._corrupt + timeline.sequencer.corrupt,
            self._duplicates + timeline.sequencer.duplicates,
        )

    def _change_link(self, word: str, detail: str, arrival_s: float) -> list[Item]:
        if word == "open":
            if detail.isdecimal():
                self.stream.baud = int(detail)
            else:
                self._profile = detail
                self._aligner.expect(arrival_s)
            return []
        if word == "waiting":
            return self._pause(arrival_s)
        # A device that is only silent may yet finish the frame that it began.
        items = [] if word == "silent" else self._take(self.stream.flush(), self.heard_s or arrival_s)
        items += self._interrupt(arrival_s)
        if word == "options":
            items += self._adopt(None, arrival_s)
            baud = self.stream.baud
            self.heard_s = None
            self._take_up(Options("the source", json.loads(detail)))
            self.stream.baud = baud
        elif word != "closed":
            if self._state != "disconnected" or detail != self._detail:
                items.append(Event(self.now_s(arrival_s), "disconnected", detail))
            self._state = "disconnected"
            self._detail = detail
        return items

    def _without_waveform(self, arrival_s: float) -> list[Item]:
        items = self._hear(arrival_s)
        if self._layout != Layout(()):
            items += self._adopt(Layout(()), arrival_s)
            self.mark = (self.now_s(arrival_s), arrival_s)
            items += [StreamInfo((), 1.0), Event(self.mark[0], "notice", NO_WAVEFORM)]
        return items

    def _hear(self, arrival_s: float) -> list[Item]:
        self.heard_s = arrival_s
        if self._state == "connected":
            return []
        self._state = "connected"
        self._detail = ""
        return [Event(self.now_s(arrival_s), "connected")]

    def _take(self, parts: Iterable[Decoded], arrival_s: float) -> list[Item]:
        items: list[Item] = []
        readings: list[Reading] = []
        for part in parts:
            if isinstance(part, Frame):
                if self._layout and part.rows:
                    self._timeline = self._timeline or self._begin(self._layout, arrival_s)
                    # A device that has hung may repeat one frame for ever, which is as bad as silence.
                    if self._timeline.push(part, arrival_s):
                        items += self._hear(arrival_s)
                        self._frame_s = arrival_s
                        self.paused = False
                        self.frame_span_s = len(part.rows) / (self._layout.rate_hz or math.inf)
            elif isinstance(part, Reading):
                readings.append(part)
            elif isinstance(part, Damage):
                self._corrupt += part.frames
                if self._timeline:
                    self._timeline.sequencer.damage(part.lost)
            elif isinstance(part, Motion):
                self._aligner.add(part, arrival_s)
            elif not part.channels:
                items += self._without_waveform(arrival_s)
            elif part != self._layout:
                items += self._adopt(part, arrival_s)
        if self._timeline:
            items += self._finish(self._timeline.settle(arrival_s), arrival_s)
        return items + [item for reading in readings for item in self._report(reading, arrival_s)]

    def _report(self, reading: Reading, arrival_s: float) -> list[Item]:
        items: list[Item] = []
        if reading.kind == "contact":
            if not reading.value and arrival_s - self._frame_s > self.frame_span_s + PAUSE_S:
                items += self._pause(arrival_s)
            if reading.value == self.contact:
                return items
            self.contact = reading.value
        value = as_reading(reading.kind, reading.value)
        return [*items, Event(self.now_s(arrival_s), reading.kind, reading.text, value)]

    def _pause(self, arrival_s: float) -> list[Item]:
        """A device that waits for a finger is alive, and time passes without its samples."""
        items = self._hear(arrival_s) + self._interrupt(arrival_s)
        if self._timeline and not self._timeline.mark:
            self._timeline = None  # It would start at a time that is about to pass.
        self.mark = self.mark or (0.0, arrival_s)
        self.paused = True
        return items

    def _adopt(self, layout: Layout | None, arrival_s: float) -> list[Item]:
        items = self._interrupt(arrival_s)
        link = self.link()
        self._lost = link.lost_samples
        self._corrupt = link.corrupt_frames
        self._duplicates = link.duplicate_frames
        self._layout = layout
        self._timeline = None
        return items

    def _begin(self, layout: Layout, arrival_s: float) -> Timeline:
        polar = self._profile == POLAR
        # A millisecond on, so that the first sample cannot share its time with the last layout's last.
        start_s = self.now_s(arrival_s) + 0.001 if self.mark else 0.0
        declared_hz = self._rate_hz or layout.rate_hz
        return Timeline(self._calibration.adopt(layout), declared_hz, self._trust, start_s, stamps=polar)

    def _interrupt(self, arrival_s: float) -> list[Item]:
        return self._finish(self._timeline.interrupt(arrival_s), math.inf) if self._timeline else []

    def _finish(self, items: list[Item], arrival_s: float) -> list[Item]:
        if self._timeline and self._timeline.mark:
            self.mark = self._timeline.mark
        if self._profile == POLAR:
            items = self._aligner.align(items, arrival_s)
        return [
            Samples(item.times_s, self._calibration.apply(item.values)) if isinstance(item, Samples) else item
            for item in items
        ]
