"""The `key=value` options that follow a source's name."""

import math
from collections.abc import Collection, Mapping

from drivers.errors import InputError


class Options:
    """Typed access with errors that name the key. `finish` refuses whatever was not asked for."""

    def __init__(self, owner: str, given: Mapping[str, str]) -> None:
        self._owner = owner
        self._given = dict(given)
        self._known: list[str] = []

    @property
    def given(self) -> dict[str, str]:
        """Every option, as written."""
        return dict(self._given)

    def text(self, key: str, choices: Collection[str] = ()) -> str | None:
        """The option as given, or None."""
        self._known.append(key)
        value = self._given.get(key)
        if value is not None and choices and value not in choices:
            raise InputError(f"{self._owner}: {key}={value} is unknown; choose from {', '.join(choices)}")
        return value

    def number(self, key: str, low: float, high: float) -> float | None:
        """The option as a number from `low` to `high`, or None."""
        value = self.text(key)
        if value is None:
            return None
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not low <= number <= high:
            raise InputError(f"{self._owner}: {key}={value} must be a number from {low:g} to {high:g}")
        return number

    def unread(self) -> dict[str, str]:
        """The options that nobody has asked for, which the caller takes on."""
        return {key: self.text(key) or "" for key in self._given if key not in self._known}

    def finish(self, but: Collection[str] = ()) -> None:
        """Call once every known option has been read, `but` for these."""
        for key in self._given.keys() - {*self._known, *but}:
            takes = (
                f"its own options are {', '.join(self._known)}" if self._known else "it has none of its own"
            )
            raise InputError(f"{self._owner}: unknown option {key}; {takes}")
