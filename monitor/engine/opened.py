"""What opening a source gives, whatever its kind."""

from dataclasses import dataclass

from drivers.source import Source
from monitor.settings import Settings


@dataclass(frozen=True)
class Opened:
    """A source that is ready to start."""

    label: str
    source: Source
    settings: Settings
