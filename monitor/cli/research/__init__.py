"""The commands that analyse a whole signal."""

from collections.abc import Callable

COMMANDS: tuple[Callable[..., None], ...] = ()
