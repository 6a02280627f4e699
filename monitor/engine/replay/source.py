"""A recording as a source: its items go through the same pipeline again."""

import json
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import cast

from drivers.errors import InputError
from drivers.options import Options
from drivers.playback import LARGEST_READ_S, Feed, Items
from drivers.recording.reader import RecordedSource, Recording
from drivers.redecode import decode_again
from drivers.stream import Event, Item
from monitor.engine.alarms import AlarmEngine
from monitor.engine.checkpoint import Checkpoint
from monitor.engine.opened import Opened
from monitor.engine.replay.controls import ControlledSource, Playhead, ReplayControls
from monitor.settings import SETTING_KEYS, Settings

_SWITCH = ("true", "false")


def open_replay(
    path: Path,
    options: Options,
    changes: Mapping[str, object],
    *,
    label: str | None = None,
    speed: float = 1.0,
    progress: Callable[[float], None] | None = None,
    clock: Callable[[], float] = time.monotonic,
) -> list[Opened]:
    """A source for each one in the recording. `changes` win over the recorded settings."""
    name = options.text("source")
    start_s = options.number("start", 0, 1e9)
    loop, redecode = (options.text(key, _SWITCH) == "true" for key in ("loop", "redecode"))
    decoding = options.unread() if redecode else None
    options.finish()
    recording = Recording(path)
    chosen = recording.choose(name)
    notices = list(recording.notices)
    if decoding is not None and changes.get("rate"):
        decoding["rate"] = str(changes["rate"])
    elif "rate" in changes:
        notices.append("the rate that was given is not used, as a recording holds each sample's time")
    if unknown := {key for one in chosen for stored in one.settings for key in stored} - set(SETTING_KEYS):
        notices.append(f"this release passes over the recorded settings {', '.join(sorted(unknown))}")
    if redecode and not any(one.description for one in chosen):
        raise InputError(f"{path} holds no raw bytes to decode; only serial and Bluetooth sources have them")
    if not redecode and any(one.undecoded_s for one in chosen):
        notices.append("its bytes were never decoded; add redecode=true and the options of their protocol")
    for one in (one for one in chosen if decoding and one.description):
        # Refuse a bad option now.
        decode_again(one.description, (), changes=decoding or {})
    playhead = Playhead(speed, clock)
    playhead.loop = loop
    opened = []
    for recorded in chosen:
        source = Replay(
            recorded, playhead, changes, notices if recorded is chosen[0] else [], progress, decoding
        )
        source.controls.damage = recording.damage
        opened.append(Opened(label or recorded.label, source, source.first_settings()))
    playhead.jumped_to_s = min(one.start_s + one.offset_s for one in chosen)
    playhead.first_s = playhead.jumped_to_s
    if start_s is not None:
        controls = cast(Replay, opened[0].source).controls
        if start_s > controls.duration_s:
            raise InputError(
                f"{path}: start={start_s:g} is past the recording's end at {controls.duration_s:.0f} s"
            )
        controls.seek(start_s)
    return opened


class Replay(ControlledSource):
    """One recorded source, following the playhead."""

    origin = "replay"

    def __init__(
        self,
        recorded: RecordedSource,
        playhead: Playhead,
        changes: Mapping[str, object],
        notices: list[str],
        progress: Callable[[float], None] | None,
        decoding: Mapping[str, str] | None,
    ) -> None:
        """With `decoding`, the raw bytes are decoded again, and with these options changed."""
        self.controls = ReplayControls(playhead, recorded)
        if decoding is not None:
            self.controls.duration_s += recorded.undecoded_s
        self._recorded = recorded
        self._playhead = playhead
        self._changes = dict(changes)
        self._notices = notices
        self._progress = progress
        self._decoding = decoding
        self._feed = Feed(self._items(None))
        self._jumps = 0

    @property
    def paced(self) -> bool:  # type: ignore[override]
        return self._playhead.paused or math.isfinite(self._playhead.speed) or self._feed.exhausted

    @property
    def finished(self) -> bool:  # type: ignore[override]
        return self._feed.exhausted and self._jumps == self._playhead.jumps and not self._playhead.loop

    def first_settings(self) -> Settings:
        """Those recorded at the start, with the user's changes."""
        return self._settings(self._recorded.settings[0] if self._recorded.settings else {})

    def override(self, changes: Mapping[str, object]) -> None:
        self._changes = self._changes | dict(changes)

    def start(self) -> None:
        playhead = self._playhead
        with playhead.lock:
            if not playhead.reached_s:
                playhead.anchor(playhead.jumped_to_s)
            playhead.reached_s[self._recorded] = playhead.jumped_to_s

    def read(self) -> list[Item]:
        playhead = self._playhead
        recorded = self._recorded
        items: list[Item] = []
        with playhead.lock:
            if playhead.loop and not playhead.paused and playhead.reached_s.keys() <= playhead.exhausted:
                playhead.jump(playhead.first_s)
            if self._jumps != playhead.jumps:
                self._jumps = playhead.jumps
                time_s = playhead.jumped_to_s - recorded.offset_s
                items.append(
                    Event(min(math.ceil(self.controls.duration_s), max(recorded.start_s, time_s)), "jump")
                )
                self._feed.close()
                self._feed = Feed(self._items(time_s))
                until_s = playhead.jumped_to_s
            else:
                reached_s = playhead.reached_s.get(recorded, playhead.jumped_to_s)
                until_s = max(reached_s, min(playhead.due_s(), reached_s + LARGEST_READ_S))
            playhead.reached_s[recorded] = until_s
        items += [Event(recorded.start_s, "notice", text) for text in self._notices]
        self._notices = []
        try:
            return items + [self._adjusted(item) for item in self._feed.until(until_s - recorded.offset_s)]
        except InputError:
            self.stop()
            raise
        finally:
            with playhead.lock:
                if self._feed.exhausted and self._jumps == playhead.jumps:
                    playhead.exhausted.add(recorded)

    def stop(self) -> None:
        with self._playhead.lock:
            self._playhead.exhausted.add(self._recorded)
            self._playhead.stopped.add(self._recorded)

    def _items(self, time_s: float | None) -> Items:
        if self._decoding is not None and self._recorded.description:
            from monitor.engine.replay.redecoded import redecoded_items

            return redecoded_items(self._recorded, time_s, self._decoding)
        return self._recorded.items(self._progress) if time_s is None else self._recorded.items_near(time_s)

    def _settings(self, stored: Mapping[str, object]) -> Settings:
        return Settings.recorded(stored).updated(self._changes)

    def _adjusted(self, item: Item) -> Item:
        if isinstance(item, Event) and item.kind == "settings":
            return replace(item, text=self._settings(json.loads(item.text)).to_json())
        if isinstance(item, Event) and item.kind == "resume" and not _fits(item.text):
            return replace(item, text="")
        return item


def _fits(state: str) -> bool:
    """Whether this release can take up a stored state. Without it, the alarms start afresh."""
    try:
        Checkpoint(AlarmEngine(Settings().limits)).restore(state)
    except (ValueError, TypeError, LookupError, AttributeError):
        return False
    return True
