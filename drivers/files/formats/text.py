"""Lines of text, from a text file or a sheet, as a signal."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain

from drivers.files.columns import Columns, open_columns
from drivers.files.lines import Lines, read_lines
from drivers.files.parts import one_of
from drivers.files.reader import OpenFile, Reader, Request
from drivers.files.rows import RowParser
from drivers.files.sideways import runs_sideways, turned
from drivers.files.titles import Titles, empatica_rate, empatica_start_s, read_titles
from drivers.naming import distinct, kind_of, reading_kind
from drivers.readings import HIGHEST
from drivers.text.cells import DIGIT, cells_of
from drivers.text.delimited import Delimited
from drivers.text.grammar import Grammar
from drivers.text.layout import HEAD_LINES, find_grammar
from drivers.text.sensors import Sensors, find_sensors

# The search for the table ends after so many lines.
MAX_HEAD_LINES = 100_000

# Where lines are long, it ends after so much text.
MAX_HEAD_CHARACTERS = 8_000_000


LineSource = Callable[[Request], Iterator[Lines]]
"""Gives the same lines from the start, each time that it is called."""


def file_lines(request: Request) -> Iterator[Lines]:
    pieces = read_lines(request.path, request.notify, request.progress)
    return request.files.enter_context(closing(pieces))


class TextReader:
    """Reads one table; or, where each row names its sensor, a table for each."""

    def __init__(self, source: LineSource = file_lines) -> None:
        self._source = source
        self._by_sensor: Reader | None = None

    def __call__(self, request: Request) -> OpenFile:
        if self._by_sensor:
            return self._by_sensor(request)
        pieces = self._source(request)
        head = _head_lines(pieces)
        if runs_sideways(head.texts):
            request.notify("the samples are taken to run along the rows")
            pieces = turned(chain([head], pieces))
            head = _head_lines(pieces)
        grammar, titles = _grammar_and_titles(head.texts)
        sensors = find_sensors(head.texts, grammar)
        if sensors is None:
            return _open_table(request, head, pieces, grammar, titles)
        parts = [(name, partial(self._open_sensor, sensors, name, titles)) for name in sensors.headers]
        self._by_sensor = one_of(request, parts)
        return self._by_sensor(request)

    def _open_sensor(self, sensors: Sensors, name: str, titles: Titles, request: Request) -> OpenFile:
        pieces = _lines_of_sensor(self._source(request), sensors, name, request.notify)
        head = _head_lines(pieces)
        return _open_table(request, head, pieces, find_grammar(head.texts), Titles(titles.rates_hz))


def _lines_of_sensor(
    pieces: Iterator[Lines], sensors: Sensors, name: str, notify: Callable[[str], None]
) -> Iterator[Lines]:
    yield Lines([sensors.headers[name]], [0])
    has_begun = False
    has_told = False
    for piece in pieces:
        texts = []
        numbers = []
        for number, line in zip(piece.numbers, piece.texts, strict=True):
            sensor = sensors.sensor_of(line)
            if sensor == name:
                texts.append(sensors.row(line))
                numbers.append(number)
            elif sensor is None and has_begun and not has_told and DIGIT.search(line):
                notify(
                    f"line {number}: {line!r:.50} is left out, like any whose sensor is not among the first"
                )
                has_told = True
            has_begun |= sensor is not None
        yield Lines(texts, numbers)


def _open_table(
    request: Request, head: Lines, pieces: Iterator[Lines], grammar: Grammar, titles: Titles
) -> OpenFile:
    for notice in grammar.notices:
        request.notify(notice)
    channels = distinct(grammar.names)
    forms = [column.form for column in grammar.columns]
    # A column may be empty for a long time before its sensor is put on.
    awaited = (index for index, name in enumerate(channels) if kind_of(name) or reading_kind(name) in HIGHEST)
    wanted = {*request.chosen(channels), *awaited}
    grammar.reading = [index for index, form in enumerate(forms) if form.is_value or index in wanted]
    file = open_columns(
        request,
        Columns(
            channels,
            [titles.sensors.get(index, name) for index, name in enumerate(grammar.names)],
            grammar.units,
            RowParser(grammar).parse(chain([head[grammar.first_row :]], pieces)),
            grammar.reading,
            [index for index, form in enumerate(forms) if form.holds == "time"],
            titles.rates_hz,
        ),
    )
    return file if titles.start_s is None else replace(file, start_s=titles.start_s)


def _head_lines(pieces: Iterator[Lines]) -> Lines:
    texts: list[str] = []
    numbers: list[int] = []
    with_digits = 0
    characters = 0
    for piece in pieces:
        texts += piece.texts
        numbers += piece.numbers
        with_digits += sum(map(bool, map(DIGIT.search, piece.texts)))
        characters += sum(map(len, piece.texts))
        if with_digits >= HEAD_LINES or len(texts) > MAX_HEAD_LINES or characters > MAX_HEAD_CHARACTERS:
            break
    return Lines(texts, numbers)


def _grammar_and_titles(head: list[str]) -> tuple[Grammar, Titles]:
    grammar = find_grammar(head)
    titles = read_titles(head[: min(grammar.first_row, HEAD_LINES)])
    if not isinstance(grammar, Delimited):
        return grammar, Titles(titles.rates_hz)
    filled = [index for index, line in enumerate(head[: grammar.first_row + 60]) if line.strip()]
    first = filled.index(grammar.first_row)
    rows = {index: cells_of(head[index], grammar.separator) for index in filled[max(0, first - 1) :]}
    # The start time may have been taken for the header or a title, or else for the first row.
    for lines in (list(rows), list(rows)[1:]):
        if rate_hz := empatica_rate([rows[index][0] for index in lines]):
            start_s = empatica_start_s(rows[lines[0]][0])
            return find_grammar([""] * lines[2] + head[lines[2] :]), Titles([rate_hz], start_s=start_s)
    if 0 < len(titles.channels) <= len(grammar.names):
        for index, (name, unit) in enumerate(titles.channels, len(grammar.names) - len(titles.channels)):
            short = grammar.names[index]
            grammar.names[index] = f"{name} ({short})" if short else name
            grammar.units[index] = unit
        # Under its header AcqKnowledge counts each channel's samples.
        counts, *later = (rows[index] for index in filled[first:])
        whole = ["".join(cells).isdecimal() for cells in (counts, *later)]
        if later and not grammar.notices and whole[0] and (not counts[0] or not any(whole[1:])):
            grammar.first_row = filled[first + 1]
    if len(titles.names) != len(grammar.columns):
        return grammar, replace(titles, sensors={})
    grammar.names = titles.names
    return grammar, titles
