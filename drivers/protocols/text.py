"""Lines of text, as Arduino sketches print them."""

import copy
import math
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from drivers.errors import InputError
from drivers.naming import choose_pulse, distinct, kind_of, role_of, time_unit_in, words
from drivers.options import Options
from drivers.protocols.base import Damage, Decoded, Decoder, Frame, Layout, Protocol, notice
from drivers.protocols.text_reports import Reports
from drivers.stream import Floats
from drivers.text.cells import DIGIT, uncoloured
from drivers.text.clock import UNITS_S, as_clock, find_clocks
from drivers.text.grammar import Grammar
from drivers.text.labelled import variables_on
from drivers.text.layout import find_grammar
from drivers.text.sensors import Sensors, find_sensors

# A longer line is noise that happens to hold no line end.
MAX_LINE_BYTES = 4096

# No sketch prints more values on a line.
MAX_CHANNELS = 64

# The rows from which a lone column is learnt.
ROWS_FOR_ONE_COLUMN = 16

# Among several, telling a clock from a rising wave takes more.
ROWS_FOR_SEVERAL = 64
MOST_LINES_LEARNT = 2 * MAX_CHANNELS * ROWS_FOR_SEVERAL

# After this many lines of data in another form and none in the known one, the sketch has been changed.
STRANGERS_TO_RELEARN = 32

# A column taken for a clock is none if it runs backward this many times more often than forward.
BACKWARD_STEPS = 8

_LINE_END = re.compile(rb"[\r\n]")


def named_layout(
    channels: tuple[str, ...],
    *,
    waves: Iterable[int] | None = None,
    units: Sequence[str] = (),
    tick_s: float | None = None,
    wrap: int | None = None,
) -> Layout:
    """A layout with the roles that the names make plain. The pulse is one of `waves`."""
    choice = choose_pulse(channels, range(len(channels)) if waves is None else waves)
    pulse, candidates = (tuple(channels[index] for index in part) for part in choice)
    return Layout(
        channels,
        units=tuple(units) if any(units) else (),
        # `pulse` does not say what is measured, and `unit=` may.
        kind=kind_of(pulse[0]) if pulse and not candidates and "pulse" not in words(pulse[0]) else None,
        pulse=pulse,
        tick_s=tick_s,
        wrap=wrap,
        candidates=candidates,
    )


class TextDecoder(Decoder):
    """Learns the columns from the first lines, and delivers those lines too."""

    def __init__(self, options: Options) -> None:
        self._time = options.text("time")
        self._time_unit = time_unit_in(options.text("time_unit", ("s", "ms", "us", "ns")) or "")
        self._partial = b""
        self._discarding = False
        self._unlearnt: deque[str] = deque(maxlen=MOST_LINES_LEARNT)
        self._until_learning = ROWS_FOR_ONE_COLUMN
        self._grammar: Grammar | None = None
        self._sensors: Sensors | None = None
        self._sensor = ""
        self._names: tuple[str, ...] = ()
        self._clock: int | None = None
        self._reports = Reports()
        self._backward = 0
        self._usual_length = 0
        self._tick = -math.inf

    def feed(self, data: bytes) -> Iterator[Decoded]:
        *lines, self._partial = _LINE_END.split(self._partial + data)
        for line in lines:
            if self._discarding:
                self._discarding = False
            elif len(line) > MAX_LINE_BYTES:
                yield Damage()
            elif line.strip():
                yield from self._sort(uncoloured(line.decode("utf-8", "replace")).lstrip("\ufeff"))
        if len(self._partial) > MAX_LINE_BYTES:
            if not self._discarding:
                yield Damage()
            self._partial = b""
            self._discarding = True

    def flush(self) -> Iterator[Decoded]:
        # The next bytes may be the tail of a line, and "12" is no sample of "512".
        self._partial = b""
        self._discarding = self._grammar is not None
        if self._grammar:
            yield from self._deliver(self._grammar, self._grammar.drain())

    def _sort(self, text: str) -> Iterator[Decoded]:
        """Where each row names its sensor, only one sensor's rows are samples."""
        sensor = self._sensors and self._sensors.sensor_of(text)
        if not (self._sensors and sensor):
            yield from self._take(text)
        elif sensor == self._sensor:
            yield from self._take(self._sensors.row(text))
        else:
            yield from self._reports.on_line(text)

    def _keep_to_one(self, sensors: Sensors, lines: list[str]) -> Iterator[Decoded]:
        names = list(sensors.headers)
        choice = choose_pulse(names, range(len(names)))
        self._sensors = sensors
        self._sensor = names[[*choice.pulse, *choice.candidates][0]]
        yield notice(f"each line names one of {', '.join(names)}; those of {self._sensor} are read")
        own = (line for line in lines if sensors.sensor_of(line) == self._sensor)
        self._unlearnt.clear()
        self._unlearnt += [sensors.headers[self._sensor], *map(sensors.row, own)]

    def _take(self, text: str) -> Iterator[Decoded]:
        complaints = list(self._reports.contact(text))
        if grammar := self._grammar:
            line = grammar.read(text)
            yield from complaints
            if line.kind == "data" and not line.unreadable:
                self._unlearnt.clear()
                self._until_learning = STRANGERS_TO_RELEARN
                self._usual_length = len(text)
                yield from self._deliver(grammar, line.rows)
                yield from self._reports.on_line(text) if line.more else ()
                return
            yield from self._reports.on_line(text)
            # A message costs nothing. A line much like the data was a sample, and keeps its place in time.
            if line.kind not in ("message", "comment"):
                yield Damage(1, int(abs(len(text) - self._usual_length) <= 2))
            elif "\ufffd" in text or not text.replace("\t", " ").isprintable():
                yield Damage()
        if complaints and (grammar or not (text.lstrip()[0].isdigit() or variables_on(text))):
            yield from () if grammar else complaints
            # However long a finger stays away, that is no new sketch. Among rows, it is told again with them.
            if grammar or not self._unlearnt or self._unlearnt[-1] == text:
                return
        self._unlearnt.append(text)
        self._until_learning -= bool(DIGIT.search(text))
        if self._until_learning == 0:
            # Text that never makes sense is looked at ever more seldom.
            self._until_learning = ROWS_FOR_ONE_COLUMN * (1 + len(self._unlearnt) // 128)
            yield from self._learn(list(self._unlearnt))

    def _learn(self, lines: list[str]) -> Iterator[Decoded]:
        try:
            grammar = find_grammar(lines)
        except InputError:
            return
        if sensors := find_sensors(lines, grammar):
            yield from self._keep_to_one(sensors, lines)
            return
        trial = copy.deepcopy(grammar)
        width = len(grammar.names[: grammar.stamp])
        read = map(trial.read, lines[grammar.first_row :])
        head = np.array(
            [row for line in read if line.kind == "data" and not line.unreadable for row in line.rows]
        )
        if len(head) < (ROWS_FOR_ONE_COLUMN if width == 1 else ROWS_FOR_SEVERAL):
            return
        self._unlearnt.clear()
        if width > MAX_CHANNELS:
            yield notice(f"lines of {width} values are dropped; the limit is {MAX_CHANNELS}")
            return
        self._grammar = grammar
        self._clock = None
        self._backward = 0
        # What a board prints last as it starts would pass for the header of a lone column.
        bare = width == 1 and not variables_on(lines[grammar.first_row])
        if bare and role_of(grammar.names[0]) not in ("pulse", "light", "vague"):
            grammar.names[0] = ""
        self._names = distinct(name or str(number) for number, name in enumerate(grammar.names, 1))
        yield from map(notice, grammar.notices)
        yield from self._find_clock(grammar, head)
        for line in lines[grammar.first_row :]:
            yield from self._take(line)

    def _find_clock(self, grammar: Grammar, head: Floats) -> Iterator[Decoded]:
        names = self._names
        dated = [index for index in grammar.reading if grammar.columns[index].form.holds == "time"]
        clocks, _ = find_clocks(head, grammar.names, grammar.units, grammar.reading, dated)
        index = next((one.column for one in clocks if not one.counts), clocks[0].column if clocks else None)
        spellings = (*names, *(str(number + 1) for number in range(len(names))))
        if grammar.stamp is not None or self._time == "none":
            index = grammar.stamp
        elif self._time in spellings:
            index = spellings.index(self._time) % len(names)
        elif self._time:
            index = None
            yield notice(f"time={self._time} is not among the columns {', '.join(names)}; it is ignored")
        unit = None
        if index is not None:
            name = names[index]
            told = "s" if index in dated else time_unit_in(f"{name} {grammar.units[index]}")
            clock = as_clock(head, index, True, self._time_unit or told)
            # The host's clock times the samples better than stamps that cannot tell the rows apart.
            if clock is None or np.mean(np.diff(head[:, index]) > 0) <= 0.75:
                yield notice(f"column {name} ticks too slowly to time the samples")
            else:
                units = clock.likely_units(None)
                self._clock = index
                unit = None if units is None else [*units, "s"][0]
                if index != grammar.stamp and not (self._time and self._time_unit):
                    meaning = f"the time in {unit}" if unit else "a sample counter"
                    yield notice(f"column {name} is taken as {meaning}; time= and time_unit= change that")
        yield self._layout(grammar, [index, *dated], unit)

    def _layout(self, grammar: Grammar, clocks: Sequence[int | None], unit: str | None) -> Layout:
        channels = self._names[: grammar.stamp]
        waves = [index for index in grammar.reading if index not in clocks]
        filled = [
            index for index in waves if grammar.columns[index].form.is_value or kind_of(channels[index])
        ]
        layout = named_layout(
            channels,
            waves=filled,
            units=grammar.units[: grammar.stamp],
            tick_s=UNITS_S[unit] if unit else None,
        )
        self._reports.adopt(channels, layout.pulse)
        return layout

    def _deliver(self, grammar: Grammar, rows: Iterable[list[float]]) -> Iterator[Decoded]:
        for row in rows:
            tick = None
            if self._clock is not None:
                tick = row[self._clock]
                self._backward = self._backward + 1 if tick < self._tick else max(0, self._backward - 1)
                self._tick = tick
                if self._backward >= BACKWARD_STEPS:
                    yield notice(f"column {self._names[self._clock]} runs backward, so it is no clock")
                    self._clock = None
                    tick = None
                    yield self._layout(grammar, [grammar.stamp], None)
            yield Frame([row[: grammar.stamp]], tick)
            yield from self._reports.in_row(row)


TEXT = Protocol("text", TextDecoder)
