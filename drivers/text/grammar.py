"""What every way of writing samples as text offers to those who read it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from drivers.stream import Floats
from drivers.text.columns import Column


class ParsedLine(NamedTuple):
    """A `damaged` line stood for a sample; a `message` or a `comment` did not. A `short` one lacks cells."""

    kind: Literal["data", "short", "damaged", "message", "comment"]
    rows: Sequence[list[float]] = ()
    """The rows that it completes, with NaN for whatever is not a number."""
    unreadable: Sequence[tuple[int, str]] = ()
    """The column and the text of each cell that is neither a value nor empty."""
    more: bool = False
    """Whether a line of data may say more than its columns do."""


@dataclass(eq=False)
class Grammar(ABC):
    """Learnt from the first lines, and then given each line in order, from `first_row` on."""

    columns: list[Column]
    names: list[str]
    """One for each column; empty where the text gives none."""
    units: list[str]
    first_row: int
    """The lines before it are titles, comments and the header."""
    notices: list[str] = field(default_factory=list, kw_only=True)
    blanks_per_row: int = field(default=0, kw_only=True)
    """How many blank lines stand for one missing sample; 0 if none do."""
    stamp: int | None = field(default=None, kw_only=True)
    """The column that holds the stamps which came attached to the values."""

    def __post_init__(self) -> None:
        self.reading = [index for index, column in enumerate(self.columns) if column.form.holds != "text"]
        """The columns that are looked at; a reader may change them."""

    @abstractmethod
    def read(self, line: str) -> ParsedLine:
        """Never raises."""

    def read_all(self, lines: list[str]) -> Floats | None:
        """A row for each line, many times faster; None if some line needs a closer look."""
        return None

    def drain(self) -> list[list[float]]:
        """The rows that were begun, and will not be completed."""
        return []
