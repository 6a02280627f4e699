"""The clock of a run that is stepped by hand."""


class Clock:
    """A wall clock that moves only when `now` is set."""

    def __init__(self) -> None:
        self.now = 0.0

    def __call__(self) -> float:
        return self.now
