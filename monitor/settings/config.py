"""The TOML file that `--config` takes, and in which the window remembers its settings."""

import codecs
import os
import re
import tempfile
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from drivers.errors import InputError
from monitor.settings import SETTING_KEYS, Settings
from monitor.settings.limits import ALARM_KEYS, BENCH, LIMIT_KEYS
from monitor.settings.source_strings import is_device, parse, with_options

FORMAT_VERSION = 1

VIEWS = ("bedside", "signal", "sensor")
SWEEPS_MM_PER_S = (12.5, 25.0, 50.0)
TRENDS_MIN = (5, 15, 60, 240, 720)

# These describe one device. On another they would give a wrong number, so they are remembered only as
# options of the source that they were set for.
DEVICE_KEYS = ("rate", "channel", "accel", "kind", "invert")

# How many files `recent` holds.
FILES_KEPT = 10

# Devices are counted apart: an entry has its patient's limits, so no run of files may push it out.
DEVICES_KEPT = 50

# No settings file is this large; a recording given by mistake may be.
LARGEST_FILE = 1 << 20


@dataclass(frozen=True)
class Preferences:
    """The `[window]` table."""

    view: str = "bedside"
    sweep_mm_per_s: float = 25.0
    trend_min: int = 5
    night: bool = False
    full_screen: bool = False
    volume: float = 0.8
    recordings: str = ""
    """The folder that the Record button writes to; empty for `Pulsesift` in the user's documents."""
    recent: tuple[str, ...] = ()
    last_sensors: tuple[str, ...] = ()
    """The devices that were last open together, without their options, which are in `recent`."""
    size: tuple[int, ...] = ()
    maximized: bool = False

    def updated(self, changes: Mapping[str, object]) -> "Preferences":
        """A copy with these keys changed; errors name the key."""
        parsed: dict[str, Any] = {}
        for key, value in changes.items():
            if key in _TOP_KEYS:
                raise InputError(f"{key} is not a key of [window]; move it above that line")
            if key not in _PREFERENCES:
                raise _unknown(key, tuple(_PREFERENCES), "window.")
            expected, holds = _PREFERENCES[key]
            if not holds(value):
                raise InputError(f"window.{key} must be {expected}, not {value!r}")
            # As the default's type: a list becomes a tuple, and 15.0 minutes 15.
            parsed[key] = type(getattr(Preferences, key))(value)
        return replace(self, **parsed)


@dataclass(frozen=True)
class Config:
    """What a settings file holds."""

    settings: Settings = field(default_factory=Settings)
    sources: tuple[str, ...] = ()
    window: Preferences = field(default_factory=Preferences)


def load_config(path: Path) -> Config:
    """Read a settings file. Raises `InputError`, naming the file and the key or line."""
    return _interpret(path, _read_table(path))


def remembered_path() -> Path:
    """Where the window keeps its settings."""
    from platformdirs import user_config_path

    chosen = os.environ.get("PULSESIFT_SETTINGS")
    return Path(chosen) if chosen else user_config_path("pulsesift", appauthor=False) / "settings.toml"


class ConfigStore:
    """The window's settings, saved to `path` as they change. With no path they last for this run."""

    def __init__(self, path: Path | None, config: Config | None = None) -> None:
        self.path = path
        self.config = config or Config()
        self.problem: str | None = None
        """What is wrong with the file, for the user."""
        if path is None:
            return
        try:
            stored = _interpret(path, _read_table(path, absent_is_empty=True))
        except InputError as error:
            self.problem = f"{error}. Defaults are in use, and the file is left as it is."
            return
        recent = [_without_bench(spec, ()) for spec in stored.window.recent]
        settings = stored.settings.updated(dict.fromkeys(DEVICE_KEYS))
        if settings.preset == BENCH:
            settings = replace(settings, preset=Settings.preset)
            self.problem = f"{path}: the preset {BENCH} is ignored, as it must be asked for at each start."
        self.config = Config(settings, (), stored.window.updated({"recent": recent}))
        if bound := [key for key in DEVICE_KEYS if getattr(stored.settings, key) != getattr(Settings, key)]:
            self.problem = f"{path}: {', '.join(bound)} ignored, as they suit one device only; see --config."

    def prefer(self, **changes: object) -> None:
        """Change keys of `[window]`."""
        self.config = replace(self.config, window=self.config.window.updated(changes))
        self._save(lambda table: table.setdefault("window", {}).update(changes))

    def remember(self, spec: str) -> None:
        """Put a source first in `recent`, in place of its earlier entry."""

        def first(recent: Sequence[str]) -> list[str]:
            others = [other for other in recent if parse(other)[0] != parse(spec)[0]]
            specs = [_without_bench(spec, recent), *others]
            devices = [one for one in specs if is_device(one)]
            files = [one for one in specs if not is_device(one)]
            return [one for one in specs if one in devices[:DEVICES_KEPT] + files[:FILES_KEPT]]

        def edit(table: dict[str, Any]) -> None:
            # Another window may have saved another patient's limits since.
            window = table.setdefault("window", {})
            window["recent"] = first(window.get("recent", ()))

        window = self.config.window
        self.config = replace(self.config, window=window.updated({"recent": first(window.recent)}))
        self._save(edit)

    def name_source(self, spec: str) -> None:
        """Put a source among the file's `sources`, in place of its earlier entry."""

        def edit(table: dict[str, Any]) -> None:
            named = table.get("sources", ())
            others = [one for one in named if parse(one)[0] != parse(spec)[0]]
            table["sources"] = [*others, _without_bench(spec, named)]

        self.problem = None
        self._save(edit)

    def keep(self, changes: Mapping[str, object]) -> None:
        """Make these settings the start for new sources, but for one device's own and for bench mode."""
        left_out = list(DEVICE_KEYS)
        if Settings().updated({"preset": changes.get("preset")}).limits.bench:
            left_out += ALARM_KEYS
        general = {key: value for key, value in changes.items() if key not in left_out}
        if general:
            self.config = replace(self.config, settings=self.config.settings.updated(general))
            self._save(lambda table: table.update(general))

    def _save(self, edit: Callable[[dict[str, Any]], None]) -> None:
        if self.path is None:
            return
        try:
            # Read it afresh: another window may have saved since, or the user may be in the midst of an edit.
            table = _read_table(self.path, absent_is_empty=True)
            _interpret(self.path, table)
            edit(table)
            table = {"version": FORMAT_VERSION} | {key: v for key, v in table.items() if v is not None}
            _interpret(self.path, table)
            _write_table(self.path, table)
        except InputError as error:
            self.problem = f"{error}. Changes are not remembered, and the file is left as it is."
        except (OSError, UnicodeError) as error:
            self.problem = f"The settings could not be saved in {self.path}: {error}"


def recalled(spec: str, recent: Iterable[str], flags: Collection[str]) -> str:
    """A device's `spec`, with the label, limits and method that it had last time unless it states its own.

    Another label is another patient. What describes the hardware is left out, as another board may be on
    the port by now; it comes back when the entry itself is chosen.
    """
    target, given = parse(spec)
    before = next((options for other, options in map(parse, recent) if other == target), {})
    if not is_device(spec) or given.get("label", before.get("label")) != before.get("label"):
        return spec
    barred = (*DEVICE_KEYS, *flags, *(LIMIT_KEYS if "preset" in given else ()))
    keys = [key for key in ("label", *SETTING_KEYS) if key not in barred]
    return with_options(spec, {key: before.get(key) for key in keys}, overwrite=False)


def _without_bench(spec: str, earlier: Iterable[str]) -> str:
    """Bench mode must never reach the next start, so such a source is remembered with its earlier limits."""
    target, options = parse(spec)
    if options.get("preset", "").lower() != BENCH:
        return spec
    before = next((given for other, given in map(parse, earlier) if other == target), {})
    if before.get("preset", "").lower() == BENCH:
        before = {}
    return with_options(spec, {key: before.get(key) for key in ALARM_KEYS})


def _interpret(path: Path, table: dict[str, Any]) -> Config:
    try:
        version = table.get("version", FORMAT_VERSION)
        if not re.fullmatch(r"[1-9][0-9]{0,5}", str(version)):
            raise InputError(f"version must be a whole number from 1, not {version!r}")
        if int(version) > FORMAT_VERSION:
            raise InputError(f"version {version} is newer than this Pulsesift reads; upgrade Pulsesift")
        for key, value in table.items():
            if key in _PREFERENCES:
                raise InputError(f"{key} belongs under the line [window]")
            if key not in _TOP_KEYS:
                raise _unknown(key, _TOP_KEYS)
            if isinstance(value, dict) != (key == "window"):
                raise InputError(f"{key} must be {'a table, [window]' if key == 'window' else 'a value'}")
        sources = table.get("sources", [])
        if not _is_texts(sources):
            raise InputError(f'sources must be a list of texts, such as ["sim"], not {sources!r}')
        settings = Settings().updated({key: value for key, value in table.items() if key in SETTING_KEYS})
        return Config(settings, tuple(sources), Preferences().updated(table.get("window", {})))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_table(path: Path, *, absent_is_empty: bool = False) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
    except OSError as error:
        if absent_is_empty and isinstance(error, FileNotFoundError | NotADirectoryError):
            return {}
        raise InputError(f"{path}: cannot read the settings: {error.strerror}") from None
    if len(data) > LARGEST_FILE:
        raise InputError(f"{path}: too large to be a TOML settings file")
    lines = re.split(r"\r\n|\r|\n", _decode(data).rstrip("\x1a"))
    try:
        table = tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        found = re.search(r"at line (\d+)", str(error))
        line = lines[int(found[1]) - 1] if found else "\n".join(lines).rstrip().rpartition("\n")[2]
        hint = "; put a Windows path in 'single quotes'" if "\\" in line else ""
        raise InputError(f"{path}: not valid TOML: {error}: {line.strip()[:60]!r}{hint}") from None
    for key, value in table.items():
        # Bytes of some code page do no harm in a comment, but in a name they would be a guess.
        if "\ufffd" in f"{key}{value}":
            raise InputError(f"{path}: {key} holds text that is not UTF-8; save the file as UTF-8")
    return table


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        # TOML starts with an ASCII character, so a zero byte shows UTF-16 and its byte order.
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8"
    return data.decode(encoding, errors="replace").lstrip("\ufeff")


def _write_table(path: Path, table: dict[str, Any]) -> None:
    import tomli_w

    text = "# Pulsesift rewrites this file as settings change, without comments.\n" + tomli_w.dumps(table)
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=path.name, suffix=".tmp")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)


def _unknown(key: str, known: tuple[str, ...], prefix: str = "") -> InputError:
    alike = get_close_matches(key.lower(), known, 1)
    hint = f"did you mean {alike[0]}?" if alike else f"the keys are {', '.join(known)}"
    return InputError(f"unknown key {prefix}{key}; {hint}")


def _is_texts(value: object) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(item, str) and item.strip() for item in value)


def _is_size(value: object) -> bool:
    sides = value if isinstance(value, list | tuple) else ()
    return len(sides) == 2 and all(type(side) is int and 0 < side < 2**15 for side in sides)


def _one_of(choices: tuple[object, ...]) -> tuple[str, Callable[[Any], bool]]:
    return f"one of {', '.join(map(str, choices))}", lambda value: value in choices


_TOP_KEYS = ("version", "sources", "window", *SETTING_KEYS)

# key: (what it must be, whether it is)
_PREFERENCES: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "view": _one_of(VIEWS),
    "sweep_mm_per_s": _one_of(SWEEPS_MM_PER_S),
    "trend_min": _one_of(TRENDS_MIN),
    "night": ("true or false", lambda value: isinstance(value, bool)),
    "full_screen": ("true or false", lambda value: isinstance(value, bool)),
    # No setting silences the alarms for good.
    "volume": ("a number from 0.1 to 1", lambda value: type(value) in (int, float) and 0.1 <= value <= 1),
    "recordings": ("a folder's path", lambda value: isinstance(value, str)),
    "recent": ("a list of sources", _is_texts),
    "last_sensors": ("a list of sources", _is_texts),
    "size": ("a width and a height in pixels, such as [1366, 768]", _is_size),
    "maximized": ("true or false", lambda value: isinstance(value, bool)),
}
