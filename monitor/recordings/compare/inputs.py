"""Vitals to compare, from a recording, a replay of it, or a table."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from drivers.errors import InputError
from drivers.files.table import SmallTable, read_table
from drivers.options import Options
from drivers.recording.format import SUFFIX
from drivers.recording.reader import Recording
from drivers.release import VERSION
from drivers.safe_text import as_text, printable
from monitor.engine.replay.controls import ControlledSource
from monitor.engine.row import COLUMNS
from monitor.engine.run import OfflineRun
from monitor.engine.sources import open_sources
from monitor.recordings.compare.releases import release_of_table
from monitor.settings.source_strings import free_label, parse

log = logging.getLogger("pulsesift")

RATES = ("heart_rate_bpm", "resp_rate_per_min")
TEXTS = ("status", "alarms")

# What else a table may call a column.
_ALIASES = {
    "time_s": ("time", "t", "seconds", "time_sec"),
    "heart_rate_bpm": ("heart_rate", "hr", "hr_bpm", "bpm", "pulse", "pulse_rate"),
    "resp_rate_per_min": ("resp_rate", "rr", "respiration_rate", "respiratory_rate", "breathing_rate"),
}

# No rate is above this; a column that goes higher holds something else, such as a wave or intervals.
HIGHEST_RATE = 400

Seconds = dict[int, dict[str, Any]]
"""Each second's values by column. None is withheld."""

Progress = Callable[[float], None]
"""Is told the share of a replay that is done."""


@dataclass(frozen=True)
class ComparedVitals:
    """One side of a comparison."""

    name: str
    sources: dict[str, Seconds]
    columns: tuple[str, ...]
    damage: str = ""
    """What its recording has lost, in words."""
    release: str = VERSION
    """The release that worked the vitals out."""

    @property
    def is_reference(self) -> bool:
        """Whether these are bare rates, of which an empty one is unknown rather than withheld."""
        return "status" not in self.columns


def alarm_names(row: Mapping[str, Any]) -> list[str]:
    """Those in a row's `alarms` column, if it has one."""
    return [name.strip() for name in (row.get("alarms") or "").split(";") if name]


def load_pair(
    first: str,
    second: str | None,
    flags: Mapping[str, object],
    *,
    replay: bool = False,
    progress: Progress = lambda _: None,
) -> tuple[ComparedVitals, ComparedVitals]:
    """The vitals to judge, and those to judge them by. What `progress` raises ends a replay."""
    if second is None:
        return _replay_and_stored(first, flags, progress)
    if (replay or flags) and not (_is_recording(first) or _is_recording(second)):
        raise InputError("--replay and the options for the signal apply only to recordings")
    # Of two recordings, the second is the standard and stays as it was stored.
    both = _is_recording(first) and _is_recording(second)
    one = _load(first, flags, replay, progress)
    other = _load(second, {}, False, progress) if both else _load(second, flags, replay, progress)
    return (other, one) if one.is_reference and not other.is_reference else (one, other)


def _is_recording(spec: str) -> bool:
    return parse(spec)[0].lower().endswith(SUFFIX)


def _replay_and_stored(
    spec: str, flags: Mapping[str, object], progress: Progress
) -> tuple[ComparedVitals, ComparedVitals]:
    target, given = parse(spec)
    if not _is_recording(spec):
        raise InputError(f"{target} is not a {SUFFIX} recording; give a second file to compare it with")
    if unfit := given.keys() & {"start", "label"}:
        raise InputError(f"{target}: {unfit.pop()}= does not apply when a recording is compared with itself")
    stored = _stored(Recording(Path(target)), given.get("source"))
    if not any(stored.sources.values()):
        raise InputError(f"{target} holds no vitals to compare with; `pulsesift analyze` gives them afresh")
    replayed = _replayed(spec, flags, progress)
    # Samples are stored before their rows, so a recording that was cut off has some without.
    sources = {
        label: {time_s: row for time_s, row in seconds.items() if time_s <= last_s}
        for label, seconds in replayed.sources.items()
        if (last_s := max(stored.sources[label], default=0))
    }
    kept = {label: seconds for label, seconds in stored.sources.items() if seconds}
    return replace(replayed, name="replayed", sources=sources), replace(stored, name="stored", sources=kept)


def _load(spec: str, flags: Mapping[str, object], replay: bool, progress: Progress) -> ComparedVitals:
    target, given = parse(spec)
    if _is_recording(spec):
        if replay or flags or given.keys() - {"source"}:
            return _replayed(spec, flags, progress)
        recording = Recording(Path(target))
        for notice in recording.notices:
            log.info("%s: %s", target, notice)
        return _stored(recording, given.get("source"))
    options = Options(target, given)
    label = options.text("source")
    options.finish()
    series = _table(Path(target))
    if label is None:
        return series
    if label not in series.sources:
        raise InputError(f"{target} has no source {label!r}; choose from {', '.join(series.sources)}")
    return replace(series, sources={label: series.sources[label]})


def _stored(recording: Recording, label: str | None) -> ComparedVitals:
    if recording.release != VERSION:
        log.warning(
            "%s was recorded by Pulsesift %s, and this is %s; the rates of two versions may differ",
            recording.path,
            printable(recording.release[:40]),
            VERSION,
        )
    sources: dict[str, Seconds] = {}
    for one in recording.choose(label):
        # A source that was closed and opened again is there twice; a replay numbers the two in this way.
        sources[free_label(one.label, sources)] = {round(row["time_s"]): row for row in one.rows()}
    columns = {column for seconds in sources.values() for row in seconds.values() for column in row}
    return ComparedVitals(
        recording.path.name,
        sources,
        tuple(name for name in COLUMNS if name in columns),
        recording.damage,
        recording.release,
    )


def _replayed(spec: str, flags: Mapping[str, object], progress: Progress) -> ComparedVitals:
    target, given = parse(spec)
    if "loop" in given:
        raise InputError(f"{target}: a comparison cannot loop; leave out loop=")
    opened = open_sources(spec, flags=dict(flags), speed=math.inf)
    controls = cast(ControlledSource, opened[0].source).controls
    run = OfflineRun(opened)
    for _ in run.steps():
        progress(controls.position_s / max(1.0, controls.duration_s))
    sources = {
        one.track.label: {round(row.time_s): row._asdict() for row in one.rows} for one in run.analyses
    }
    return ComparedVitals(f"{Path(target).name} replayed", sources, COLUMNS, controls.damage)


def _table(path: Path) -> ComparedVitals:
    table = read_table(path, (*COLUMNS, *(name for names in _ALIASES.values() for name in names)))
    for notice in table.notices:
        log.info("%s: %s", path, notice)
    names = {column: (column, *_ALIASES.get(column, ())) for column in COLUMNS}
    columns = tuple(column for column in COLUMNS if table.find(*names[column]) is not None)
    if "time_s" not in columns or not set(RATES) & set(columns):
        raise InputError(
            f"{path} needs the columns time_s and {' or '.join(RATES)}, but has "
            f"{', '.join(table.names):.200}; `pulsesift analyze` makes such a file from a signal"
        )
    cells = {column: _column(table, names[column]) for column in columns}
    sources: dict[str, Seconds] = {}
    for index, line in enumerate(table.lines):
        row = {column: cells[column][index] for column in columns}
        seconds = sources.setdefault(row.get("source", ""), {})
        if row["time_s"] is None or not math.isfinite(row["time_s"]):
            raise InputError(f"{path}: line {line} has no time_s; fill it in or remove the line")
        for rate in RATES:
            if not 0 <= (row.get(rate) or 0) <= HIGHEST_RATE:
                raise InputError(f"{path}: line {line}: {row[rate]:g} is not a rate per minute; check {rate}")
        second = math.floor(row["time_s"] + 0.5)
        if (rival := seconds.get(second)) and rival["time_s"] == row["time_s"] and rival != row:
            raise InputError(f"{path}: line {line} repeats the time {row['time_s']:g} s with other values")
        if not rival or abs(row["time_s"] - second) < abs(rival["time_s"] - second):
            seconds[second] = row
    if not sources:
        raise InputError(f"{path} has no rows below its header")
    alarms = {name for rows in sources.values() for row in rows.values() for name in alarm_names(row)}
    return ComparedVitals(path.name, sources, columns, release=release_of_table(columns, alarms))


def _column(table: SmallTable, names: tuple[str, ...]) -> list[Any]:
    if names[0] == "source":
        # Undo the apostrophe that keeps a label from being taken for a formula.
        return [text[1:] if as_text(text[1:]) == text else text for text in table.texts(*names)]
    if names[0] in TEXTS:
        return table.texts(*names)
    return [None if math.isnan(value) else value for value in table.numbers(*names)]
