"""The source `lsl:NAME`: a Lab Streaming Layer stream, from another Pulsesift or from any program."""

import math
import threading
from typing import Any

from drivers.errors import InputError
from drivers.live.device import GIVE_UP_S
from drivers.live.source import LiveSource
from drivers.naming import distinct
from drivers.options import Options
from drivers.protocols.base import Frame, Layout
from drivers.safe_text import printable
from drivers.source import Link
from drivers.stream import Event, Item
from drivers.timing.timeline import Timeline
from drivers.transports.lsl_library import OWN_ELEMENT, load_pylsl

# How often the inlet is read.
POLL_S = 0.03

# How long an outlet may take to answer.
ANSWER_S = 2.0

# How long a stream is looked for at the start.
SEARCH_S = 6.0

# How long it may be silent.
SILENT_S = 3.5

# Stamps are handed on as ticks of this length.
TICK_S = 1e-6

# LSL's usual stream types, in lower case, and our kind for each.
_KINDS = {
    "ppg": "ppg",
    "bvp": "ppg",
    "pressure": "pressure",
    "ecg": "ecg",
    "scg": "scg",
    "doppler": "doppler",
}


def open_lsl(name: str, options: Options, rate_hz: float | None) -> LiveSource:
    """`host=` and `type=` pick among streams of one name."""
    host = options.text("host")
    stream_type = options.text("type")
    options.finish()
    if not name:
        raise InputError("lsl: needs a stream's name, as in lsl:Bed1")
    return LslSource(name, host, stream_type and stream_type.lower(), rate_hz)


class LslSource(LiveSource):
    """Follows the name, so a sender that is restarted is picked up again."""

    def __init__(self, name: str, host: str | None, stream_type: str | None, rate_hz: float | None) -> None:
        super().__init__()
        self._lsl = load_pylsl()
        self._name = name
        self._host = host
        self._type = stream_type
        self._rate_hz = rate_hz
        # Finite from when the stream is first found until its first sample.
        self._give_up_s = math.inf
        self._timeline: Timeline | None = None
        self._layout: Layout | None = None
        self._link = Link("connecting", protocol="lsl")
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"lsl {name}", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def link(self) -> Link:
        timeline = self._timeline
        link = self._link
        if timeline is None:
            return link
        measured_hz = timeline.rate_hz if timeline.rate.measured else None
        return Link(
            link.state, link.detail, "lsl", timeline.rate.declared_hz, measured_hz, None, timeline.lost
        )

    def _run(self) -> None:
        try:
            while not self._stopping.is_set():
                self._check_patience()
                if found := self._find():
                    self._follow(found)
            self._release_held()
        except InputError as error:
            self.fail(error)
        except Exception as error:
            self.fail(InputError(f"lsl:{self._name}: reading failed ({error!r}); start the source again"))

    def _find(self) -> Any:
        first = self._layout is None
        began_s = self.clock()
        while not self._stopping.is_set():
            streams = self._lsl.resolve_streams(wait_time=1.0)
            matches = self._matches(streams)
            if len(matches) == 1:
                return matches[0]
            if matches and first:
                raise InputError(
                    f"lsl:{self._name}: several streams have this name: {_listing(matches)}; "
                    "add ,type=TYPE or ,host=NAME"
                )
            if first and self.clock() - began_s > SEARCH_S:
                seen = _listing(streams) or "none; check the sender and the firewall"
                raise InputError(f"lsl:{self._name}: no such stream. Streams found: {seen}")
            self._check_patience()
        return None

    def _matches(self, streams: list[Any]) -> list[Any]:
        named = [
            one
            for one in streams
            if one.name() == self._name
            and self._host in (None, one.hostname())
            and self._type in (None, one.type().lower())
        ]
        # One device may give all its streams one name. Those of two machines may be two people's.
        pulses = [one for one in named if one.type().lower() in _KINDS]
        return pulses if pulses and len({one.hostname() for one in named}) == 1 else named

    def _check_patience(self) -> None:
        if self.clock() > self._give_up_s:
            raise InputError(
                f"lsl:{self._name}: the stream was found, but sent no sample in {GIVE_UP_S:g} s; "
                "start the sender's acquisition"
            )

    def _follow(self, found: Any) -> None:
        if self._link.state == "connecting":
            self._give_up_s = self.clock() + GIVE_UP_S
        inlet = self._lsl.StreamInlet(found, max_buflen=120, recover=False)
        try:
            timeline = self._adopt(inlet.info(ANSWER_S))
            inlet.open_stream(ANSWER_S)
            heard_s = self.clock()
            while not self._stopping.wait(POLL_S):
                rows, stamps = inlet.pull_chunk(max_samples=16_384)
                if stamps:
                    heard_s = self.clock()
                    self._take(timeline, rows, stamps, heard_s)
                elif self.clock() - heard_s > SILENT_S:
                    self._check_patience()
                    self._lose("the stream sends no samples")
                    # A sender that lost power never closes its connection, so look for its name again.
                    if self.clock() - heard_s > SILENT_S + SEARCH_S:
                        return
        except (self._lsl.util.LostError, self._lsl.util.TimeoutError):
            self._lose("the stream's sender has gone")
        finally:
            inlet.close_stream()

    def _adopt(self, info: Any) -> Timeline:
        if info.channel_format() == self._lsl.cf_string:
            raise InputError(f"lsl:{self._name}: this stream carries text; choose one that carries a wave")
        layout = _layout(info)
        origin = info.desc().child(OWN_ELEMENT).child_value("origin")
        # Made-up or old data must stay marked as such on the other machine.
        self.origin = (
            "simulated" if origin == "simulated" else "replay" if origin in ("replay", "file") else "device"
        )
        self._host = info.hostname()
        # Another program's EEG must not stand in for its PPG. Ours changes type with the chosen channel.
        if self._type is None and layout.tick_s is None:
            self._type = info.type().lower()
            self.publish(Event(self.now_s(), "notice", f"found {_listing([info])}"))
        if self._timeline is None or layout != self._layout:
            start_s = self.now_s() + 0.001 if self._timeline else 0.0
            self._timeline = Timeline(
                layout, self._rate_hz or layout.rate_hz, "virtual", start_s, stamps=False
            )
            self._layout = layout
        return self._timeline

    def _take(
        self, timeline: Timeline, rows: list[list[float]], stamps: list[float], arrival_s: float
    ) -> None:
        if self._link.state != "connected":
            self._link = Link("connected", protocol="lsl")
            self._give_up_s = math.inf
            self.publish(Event(self.now_s(), "connected"))
        # Other programs stamp samples when they happen to push them, so theirs are counted instead.
        exact = self._layout is not None and self._layout.tick_s is not None
        for row, stamp in zip(rows, stamps, strict=True):
            timeline.push(Frame([row], round(stamp / TICK_S) if exact else None), arrival_s)
        self._publish_all(timeline.settle(arrival_s))

    def _lose(self, why: str) -> None:
        if self._link.state != "disconnected":
            self._link = Link("disconnected", why, "lsl")
            self._release_held()
            self.publish(Event(self.now_s(), "disconnected", why))

    def _release_held(self) -> None:
        if self._timeline:
            self._publish_all(self._timeline.interrupt(self.clock()))

    def _publish_all(self, items: list[Item]) -> None:
        for item in items:
            self.publish(item)


def _layout(info: Any) -> Layout:
    labels = []
    units = []
    roles = []
    channel = info.desc().child("channels").child("channel")
    for number in range(1, info.channel_count() + 1):
        labels.append(channel.child_value("label") or str(number))
        units.append(channel.child_value("unit"))
        roles.append(channel.child_value("role"))
        channel = channel.next_sibling()
    own = info.desc().child(OWN_ELEMENT)
    names = distinct(labels)
    return Layout(
        names,
        rate_hz=info.nominal_srate() if 0 < info.nominal_srate() < math.inf else None,
        units=tuple(units),
        kind=_KINDS.get(info.type().lower()),
        pulse=tuple(name for name, role in zip(names, roles, strict=True) if role == "pulse"),
        accel=tuple(name for name, role in zip(names, roles, strict=True) if role == "accel"),
        inverted={"True": True, "False": False}.get(own.child_value("inverted")),
        tick_s=None if own.empty() else TICK_S,
    )


def _listing(streams: list[Any]) -> str:
    return printable(", ".join(sorted(f"{one.name()} ({one.type()} on {one.hostname()})" for one in streams)))
