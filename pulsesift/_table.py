"""`vitals`: a whole signal's rows, as `pulsesift analyze` prints them."""

import logging
import os
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivers.errors import ArgumentError, InputError, missing_extra
from drivers.stream import Floats
from monitor.engine.listener import Listener
from monitor.engine.opened import Opened
from monitor.engine.row import COLUMNS, FORMATS, Row
from monitor.engine.run import OfflineRun
from monitor.engine.track import Track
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

    columns = COLUMNS

    def __init__(self, rows: Sequence[Row], beats: Sequence[Floats], notices: Sequence[str]) -> None:
        self.notices = tuple(notices)
        """What was assumed, and why there is no rate if there is none."""
        self._beats = beats
        self._arrays: dict[str, NDArray[Any]] = {
            name: np.array([getattr(row, name) for row in rows], np.float64 if FORMATS[name] else np.str_)
            for name in COLUMNS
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
        settings["accel"] = accel
        accel = None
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


class _BeatCollector(Listener):
    def __init__(self) -> None:
        self.times_s: dict[Track, list[float]] = defaultdict(list)

    def on_results(self, track: Track, results: list["Result"]) -> None:
        times_s = self.times_s[track]
        for result in results:
            # Each window tells of its beats afresh, and the newest knows best.
            if newer := result.vitals.beat_times_s.tolist():
                times_s[bisect(times_s, newer[0] - SAME_BEAT_S) :] = newer


def _analysed(sources: list[Opened], origin_s: float) -> Table:
    beats = _BeatCollector()
    analyses = OfflineRun(sources, beats, on_compile=log.warning).finish()
    rows: list[Row] = []
    notices: list[str] = []
    for analysis in analyses:
        rows += (row._replace(time_s=row.time_s + origin_s) for row in analysis.rows)
        analysis.rows.clear()
        told = [event.text for event in analysis.of_kind("notice")]
        prefix = f"{analysis.track.label}: " if len(analyses) > 1 else ""
        notices += (prefix + text for text in dict.fromkeys(told + analysis.findings))
    return Table(rows, [np.array(beats.times_s[one.track]) + origin_s for one in analyses], notices)
