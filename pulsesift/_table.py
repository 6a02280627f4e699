"""`vitals`: a whole signal's rows, as `pulsesift analyze` prints them."""

import logging
import os
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any, get_type_hints

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivers.errors import ArgumentError, InputError, missing_extra
from drivers.stream import Event, Floats, Item
from monitor.engine.opened import Opened
from monitor.engine.precompile import compiling_aside
from monitor.engine.row import Row, to_row
from monitor.engine.session import Listener, Session
from monitor.engine.track import Track
from monitor.outputs.notices import SignalNotices
from monitor.settings import Settings
from pulsesift._arrays import open_array
from pulsesift._opening import SourceName, flags_of, named, open_file
from pulsesift._signal import Signal

if TYPE_CHECKING:
    from monitor.engine.pipeline import Result

log = logging.getLogger("pulsesift")

# Two times this close are one beat, seen in two windows.
SAME_BEAT_S = 0.15


class Table:
    """An array for each CSV column, as an attribute or by its name in brackets. NaN is withheld."""

    columns = Row._fields

    def __init__(self, rows: Sequence[Row], beats: Sequence[Floats], notices: Sequence[str]) -> None:
        self.notices = tuple(notices)
        """What was assumed, and why there is no rate if there is none."""
        self._beats = beats
        self._arrays: dict[str, NDArray[Any]] = {
            name: np.array([getattr(row, name) for row in rows], np.float64 if _is_number(hint) else np.str_)
            for name, hint in get_type_hints(Row).items()
        }
        vars(self).update(self._arrays)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> NDArray[Any]: ...

    @property
    def beat_times_s(self) -> Floats:
        """Every beat that was counted, on the clock of `time_s`."""
        if len(self._beats) > 1:
            raise InputError("these are the beats of several sources; choose one with FILE,source=NAME")
        return self._beats[0]

    def to_pandas(self) -> Any:
        """The columns as a `pandas.DataFrame`."""
        try:
            import pandas
        except ImportError:
            raise missing_extra("to_pandas", "pandas") from None
        return pandas.DataFrame(self._arrays)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._arrays[name]

    def __len__(self) -> int:
        return len(self.time_s)

    def __iter__(self) -> Iterator[Row]:
        """The rows, as `stream` gives them."""
        for cells in zip(*(array.tolist() for array in self._arrays.values()), strict=True):
            yield Row._make(None if cell != cell else cell for cell in cells)

    def __repr__(self) -> str:
        rated = np.isfinite(self.heart_rate_bpm).sum()
        return f"<Table of {len(self):,} rows, {rated:,} with a heart rate: {', '.join(self.columns)}>"


def _is_number(hint: object) -> bool:
    return hint not in (str, str | None)


def vitals(
    x: ArrayLike | Signal | SourceName,
    rate_hz: float | None = None,
    *,
    accel: ArrayLike | None = None,
    times_s: ArrayLike | None = None,
    **settings: object,
) -> Table:
    """The vitals of every second of samples, of a `Signal`, or of a file or recording.

    Samples are (n,), or (n, channels) for several views of one pulse, with NaN for a missing one. They need
    `rate_hz` or `times_s`. `accel` is (n, axes), or names channels. Any setting may follow as a keyword.
    """
    if _are_names(accel):
        settings, accel = settings | {"accel": accel}, None
    flags = flags_of(rate_hz, settings)
    if not isinstance(x, str | os.PathLike):
        opened, origin_s = open_array(x, accel, times_s, Settings().updated(flags))
        try:
            return _analysed([opened], origin_s)
        except InputError as error:
            raise ArgumentError(str(error)) from None
    if accel is not None or times_s is not None:
        raise ArgumentError("a file has its own times and channels; leave out times_s, and give accel names")
    sources = open_file(x, flags)
    try:
        return _analysed(sources, 0.0)
    except InputError as error:
        raise named(x, str(error)) from None


def _are_names(accel: object) -> bool:
    """Channels' names or numbers, of which there are three at most, and not samples."""
    few = (
        isinstance(accel, list | tuple)
        and len(accel) <= 3
        and all(isinstance(one, str | int) for one in accel)
    )
    return few or isinstance(accel, str)


class _Gatherer(Listener):
    """Keeps of each result only its row and its beats, and lets go of its window of IMFs."""

    def __init__(self) -> None:
        self.rows: dict[Track, list[Row]] = defaultdict(list)
        self.beats_s: dict[Track, list[float]] = defaultdict(list)
        self.notices: dict[Track, list[str]] = defaultdict(list)

    def on_items(self, track: Track, items: list[Item]) -> None:
        self.notices[track] += (one.text for one in items if isinstance(one, Event) and one.kind == "notice")

    def on_results(self, track: Track, results: list["Result"]) -> None:
        self.rows[track] += map(to_row, results)
        beats_s = self.beats_s[track]
        for result in results:
            # Each window tells of its beats afresh, and the newest knows best.
            if newer := result.vitals.beat_times_s.tolist():
                beats_s[bisect(beats_s, newer[0] - SAME_BEAT_S) :] = newer


def _analysed(sources: list[Opened], origin_s: float) -> Table:
    session, gathered, findings = Session(), _Gatherer(), SignalNotices()
    session.listeners += (gathered, findings)
    with compiling_aside(log.warning), closing(session):
        tracks = [session.add(opened) for opened in sources]
        while session.step():
            pass
    for track in tracks:
        if track.error:
            raise InputError(track.error)
    return Table(
        [
            row._replace(time_s=row.time_s + origin_s)
            for track in tracks
            for row in gathered.rows.pop(track, [])
        ],
        [np.array(gathered.beats_s[track]) + origin_s for track in tracks],
        [
            f"{track.label}: {text}" if len(tracks) > 1 else text
            for track in tracks
            for text in dict.fromkeys(gathered.notices[track] + findings.about(track))
        ],
    )
