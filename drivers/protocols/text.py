"""Lines of text, as Arduino sketches print them."""

import math
import re
from collections import deque
from collections.abc import Iterable, Iterator

from drivers.options import Options
from drivers.protocols.base import Damage, Decoded, Decoder, Frame, Protocol, Reading, Rows, notice
from drivers.text.columns import UNITS_S, ClockColumn, clock_column, find_clock, is_pulsesensor
from drivers.text.lines import ParsedLine, parse_line
from drivers.text.roles import MAX_CHANNELS, named_layout, reading_kind
from drivers.text.rows import RowAssembler

MAX_LINE_BYTES = 4096

# Rows from which the columns are learnt. Telling a clock from a rising wave takes the larger number.
ROWS_FOR_ONE_COLUMN, ROWS_FOR_SEVERAL = 16, 64
MOST_LINES_LEARNT = 2 * MAX_CHANNELS * ROWS_FOR_SEVERAL

# After this many lines of data in another form and none in the known one, the sketch has been changed.
STRANGERS_TO_RELEARN = 32

# A column taken for a clock is none if it runs backward this many times more often than forward.
BACKWARD_STEPS = 8

# The device's own numbers in a column are passed on when they change, and after this many rows.
REPEAT_EVERY = 50

_LINE_END = re.compile(rb"[\r\n]")


class TextDecoder(Decoder):
    """Learns the columns from the first lines, and delivers those lines too."""

    def __init__(self, options: Options) -> None:
        self._time = options.text("time")
        self._time_unit = options.text("time_unit", UNITS_S)
        self._partial = b""
        self._discarding = False
        self._unlearnt: deque[ParsedLine] = deque(maxlen=MOST_LINES_LEARNT)
        self._data_lines = 0
        self._table: RowAssembler | None = None
        self._clock: ClockColumn | None = None
        self._reported: dict[int, float] = {}
        self._rows = self._backward = self._usual_length = 0
        self._tick = -math.inf

    def feed(self, data: bytes) -> Iterator[Decoded]:
        *lines, self._partial = _LINE_END.split(self._partial + data)
        for line in lines:
            if self._discarding:
                self._discarding = False
            elif len(line) > MAX_LINE_BYTES:
                yield Damage()
            elif self._table and (row := self._table.plain_row(line)):
                self._note_fit(len(line))
                yield from self._deliver(self._table, [Frame([row])])
            elif line.strip():
                yield from self._take(parse_line(line))
        if len(self._partial) > MAX_LINE_BYTES:
            if not self._discarding:
                yield Damage()
            self._partial, self._discarding = b"", True

    def flush(self) -> Iterator[Decoded]:
        # The next bytes may be the tail of a line, and "12" is no sample of "512".
        self._partial, self._discarding = b"", self._table is not None
        if self._table:
            yield from self._deliver(self._table, self._table.drain())

    def _take(self, line: ParsedLine) -> Iterator[Decoded]:
        table = self._table
        if table and table.fits(line):
            self._note_fit(len(line.text))
            yield from self._deliver(table, table.take(line))
            yield from table.readings(line)
            return
        if table:
            yield from table.readings(line)
            yield from self._damage(table, line)
        self._unlearnt.append(line)
        if line.numbers or line.variables:
            self._data_lines += 1
            if self._data_lines % (STRANGERS_TO_RELEARN if table else ROWS_FOR_ONE_COLUMN) == 0:
                yield from self._learn()

    def _note_fit(self, length: int) -> None:
        self._unlearnt.clear()
        self._data_lines, self._usual_length = 0, length

    def _damage(self, table: RowAssembler, line: ParsedLine) -> Iterator[Damage]:
        """A message costs nothing. A line much like the data was a sample, and keeps its place in time."""
        text = line.text
        garbled = "\ufffd" in text or not text.replace("\t", " ").isprintable()
        numeric = sum(character in "0123456789.,;-+ \t" for character in text) >= len(text) - 1
        if garbled or (line.numbers and not any(line.shape)) or (numeric and any(map(str.isdigit, text))):
            was_sample = bool(table.width) and numeric and abs(len(text) - self._usual_length) <= 2
            yield Damage(1, int(was_sample))

    def _learn(self) -> Iterator[Decoded]:
        lines = list(self._unlearnt)
        table = RowAssembler(lines)
        if table.length < (ROWS_FOR_ONE_COLUMN if len(table.names) == 1 else ROWS_FOR_SEVERAL):
            return
        self._unlearnt.clear()
        self._data_lines = 0
        if len(table.names) > MAX_CHANNELS:
            yield notice(f"lines of {len(table.names)} values are dropped; the limit is {MAX_CHANNELS}")
            return
        rows = [frame.rows[0] for line in lines if table.fits(line) for frame in table.take(line)]
        if lines[0].numbers and table.fits(lines[0]) and _is_cut_short([row[0] for row in rows]):
            del lines[0], rows[0]
        list(table.drain())
        if table.width and table.names[0] == "1" and is_pulsesensor(rows):
            table.names = ("bpm", "ibi", "signal")
            yield notice("the columns are taken as PulseSensor's bpm, ibi and signal")
        self._clock = None
        if not table.stamped and self._time != "none":
            yield from self._find_clock(table, rows)
        self._table = table
        yield from self._announce(table)
        first = next(index for index, line in enumerate(lines) if table.fits(line))
        for line in lines[first:]:
            yield from self._take(line)

    def _find_clock(self, table: RowAssembler, rows: Rows) -> Iterator[Reading]:
        numbers = [str(number + 1) for number in range(len(table.names))]
        if self._time is None:
            index = find_clock(table.names, rows)
        elif self._time in (*table.names, *numbers):
            index = (*table.names, *numbers).index(self._time) % len(numbers)
        else:
            yield notice(
                f"time={self._time} is not among the columns {', '.join(table.names)}; it is ignored"
            )
            return
        if index is None:
            return
        name = table.names[index]
        self._clock = clock_column(name, rows, index, self._time_unit)
        if self._clock is None:
            yield notice(f"column {name} ticks too slowly to time the samples")
        elif self._time is None or self._time_unit is None:
            meaning = f"the time in {self._clock.unit}" if self._clock.unit else "a sample counter"
            yield notice(f"column {name} is taken as {meaning}; time= and time_unit= change that")

    def _announce(self, table: RowAssembler) -> Iterator[Decoded]:
        clock = self._clock
        unit = "ms" if table.stamped else clock.unit if clock else None
        self._reported = {index: -1.0 for index, name in enumerate(table.names) if reading_kind(name)}
        self._backward = 0
        yield named_layout(
            table.names,
            units=table.units,
            no_waves=[*table.words, *([table.names[clock.index]] if clock else [])],
            tick_s=UNITS_S[unit] if unit else None,
        )

    def _deliver(self, table: RowAssembler, frames: Iterable[Frame]) -> Iterator[Decoded]:
        for frame in frames:
            row = frame.rows[0]
            if self._clock:
                tick = row[self._clock.index]
                self._backward = self._backward + 1 if tick < self._tick else max(0, self._backward - 1)
                self._tick, frame = tick, Frame(frame.rows, tick)
                if self._backward >= BACKWARD_STEPS:
                    yield notice(f"column {table.names[self._clock.index]} runs backward, so it is no clock")
                    self._clock, frame = None, Frame(frame.rows)
                    yield from self._announce(table)
            yield frame
            self._rows += 1
            for index, last in self._reported.items():
                value, kind = row[index], reading_kind(table.names[index])
                if kind and value >= 0 and (value != last or self._rows % REPEAT_EVERY == 0):
                    self._reported[index] = value
                    yield Reading(kind, value or None)


def _is_cut_short(column: list[float]) -> bool:
    """Whether the first value lies so far from the next ones that the port was opened in mid-number."""
    rest = [value for value in column[1:] if not math.isnan(value)]
    low, high = min(rest, default=0.0), max(rest, default=0.0)
    return not low - (high - low) - 1 <= column[0] <= high + (high - low) + 1


TEXT = Protocol("text", TextDecoder)
