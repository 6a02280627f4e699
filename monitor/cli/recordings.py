"""The commands about recordings."""

from collections.abc import Callable

COMMANDS: tuple[Callable[..., None], ...] = ()
