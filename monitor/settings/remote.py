"""How alarms leave the computer. These settings hold secrets, so they are kept apart from all others.

No message here quotes a value: a mistyped address may have a password in any place.
"""

import tomllib
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from drivers.errors import InputError
from drivers.private import private_output, writing
from monitor.settings.config import remembered_path

FORMAT_VERSION = 1

# What the window has set up is in this file, beside its other settings.
REMOTE_FILE = "remote.toml"

# Short enough to be of use, and long enough for its renewals to fit in a day's messages on ntfy.sh.
SILENCE_MIN = 20.0


@dataclass(frozen=True)
class PageSettings:
    address: str = ""
    """`[HOST:]PORT`; empty for no page."""
    certificate: str = ""
    key: str = ""

    @property
    def on(self) -> bool:
        return bool(self.address)


@dataclass(frozen=True)
class PushSettings:
    urls: tuple[str, ...] = field(default=(), repr=False)
    silence_min: float = SILENCE_MIN
    """ntfy tells the phone once the computer has been silent for this long; 0 for never."""

    @property
    def on(self) -> bool:
        return bool(self.urls)


@dataclass(frozen=True)
class BrokerSettings:
    url: str = field(default="", repr=False)

    @property
    def on(self) -> bool:
        return bool(self.url)


@dataclass(frozen=True)
class RemoteSettings:
    """Each way out has the name of its flag, and is off by default."""

    web: PageSettings = field(default_factory=PageSettings)
    notify: PushSettings = field(default_factory=PushSettings)
    mqtt: BrokerSettings = field(default_factory=BrokerSettings)


def secret_path(name: str) -> Path:
    """Secrets are kept beside the window's settings."""
    return remembered_path().with_name(name)


def write_secret(path: Path, text: str) -> None:
    """Replace the file with one that only its owner can read. Raises `InputError`."""
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    with private_output(path, replace=True) as file:
        file.write(text.encode(errors="replace"))


def load_remote(path: Path) -> RemoteSettings:
    """What the window has saved, if anything. Raises `InputError`."""
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8"))
        if table.pop("version", None) != FORMAT_VERSION:
            raise InputError(f"{path} is from another release; upgrade Pulsesift, or delete the file")
        settings: RemoteSettings = _filled(RemoteSettings(), table)
    except (FileNotFoundError, NotADirectoryError):
        return RemoteSettings()
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); mend that, or delete it") from None
    except ValueError:
        raise InputError(f"{path} is damaged; delete it, and set up the other rooms again") from None
    return settings


def save_remote(path: Path, **ways: PageSettings | PushSettings | BrokerSettings) -> None:
    """Change these ways, and leave the others as the file has them. Raises `InputError`."""
    import tomli_w

    table = asdict(load_remote(path)) | {name: asdict(way) for name, way in ways.items()}
    write_secret(path, tomli_w.dumps({"version": FORMAT_VERSION} | table))


def _filled(default: Any, stored: object) -> Any:
    """The stored value, if it has the shape of the default."""
    match default, stored:
        case (str(), str()):
            return stored
        case (float(), int() | float() as number):
            return float(number)
        case (tuple(), list() as texts) if all(isinstance(text, str) for text in texts):
            return tuple(texts)
        case (_, dict() as table) if table and table.keys() <= getattr(default, "__dict__", {}).keys():
            return replace(default, **{key: _filled(getattr(default, key), table[key]) for key in table})
    raise ValueError("not of that shape")
