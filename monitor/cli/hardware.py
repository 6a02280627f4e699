"""The commands about devices."""

from collections.abc import Callable

COMMANDS: tuple[Callable[..., None], ...] = ()
