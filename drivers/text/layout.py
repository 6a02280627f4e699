"""Learn from the first lines how the samples are written: labels or a separator, header and first row."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from drivers.errors import InputError
from drivers.naming import MAX_CHANNELS
from drivers.text.cells import (
    ARROW,
    BLANKS,
    COMMENT,
    DIGIT,
    MIXED,
    SEPARATORS,
    WORD,
    row_cells,
    to_number,
    trimmed,
    wording,
)
from drivers.text.columns import Form, form_of, judge_columns, usual_form
from drivers.text.delimited import Delimited
from drivers.text.grammar import Grammar
from drivers.text.header import find_names, is_message, is_plain_header
from drivers.text.labelled import find_labels, variables_on

# The layout is judged from this many lines that hold a digit. Titles may take up all but the last few.
HEAD_LINES = 1000

# The last so many of them tell the separator and the width.
SHAPE_LINES = 40

# So many, spread over them all, tell each column's form and decimal mark.
COLUMN_LINES = 200

# So many rows in a run are the table; fewer may be numbers among the titles.
RUN = 3

# A first row that lies this many times the next rows' range above them, in every column, is no sample.
FAR = 20

NO_NUMBERS = "there are no rows of numbers; a signal needs one row for each sample"


def find_grammar(head: Sequence[str]) -> Grammar:
    """Raises `InputError` if `head` holds no table of numbers."""
    if not any(line.strip() for line in head):
        raise InputError("the file is empty")
    likely = [index for index, line in enumerate(head) if DIGIT.search(line) and not COMMENT.match(line)]
    likely = likely[:HEAD_LINES]
    parsed = [variables_on(head[index]) for index in likely]
    if labelled := find_labels([head[index] for index in likely], parsed):
        labelled.first_row = likely[labelled.first_row]
        return labelled
    return _find_table(head, [head[index] for index, own in zip(likely, parsed, strict=True) if not own])


def _find_table(head: Sequence[str], likely: Sequence[str]) -> Delimited:
    sample = likely[-min(SHAPE_LINES, len(likely) // 2 + 1) :]
    separator = _separator(sample)
    if separator == "," and _one_column_with_decimal_commas(head, sample):
        separator = ""
    rows = _usual_rows(sample, separator)
    if not rows:
        raise InputError(NO_NUMBERS)
    if len(trimmed(rows[0])) > MAX_CHANNELS:
        raise InputError(
            f"a row has {len(rows[0]):,} columns and the limit is {MAX_CHANNELS}; save fewer channels"
        )
    forms = [usual_form(cells) for cells in zip(*(row[:MAX_CHANNELS] for row in rows), strict=True)]
    first_row = _first_row(head, separator, forms)
    body = [line for line in head[first_row:] if line.strip() and not COMMENT.match(line)][:HEAD_LINES]
    spaced = body[:: len(body) // COLUMN_LINES + 1]
    spread = [row_cells(line, separator) for line in spaced if not variables_on(line)] + rows
    width = min(MAX_CHANNELS, max(len(trimmed(row)) for row in spread if len(row) == len(rows[0])))
    names, units = find_names(head[:first_row], separator, width, rows)
    samples = [[row[i] for row in spread if i < len(row)] for i in range(max(width, len(names)))]
    columns, notices = judge_columns(samples, separator)
    if not any(column.form.is_value for column in columns):
        raise InputError(NO_NUMBERS)
    names, units = ([*given, *[""] * len(columns)][: len(columns)] for given in (names, units))
    if _is_no_sample([row_cells(line, separator) for line in body[:SHAPE_LINES]], first_row == 0):
        notices.append(f"the first row, {head[first_row].strip()!r:.40}, is no sample and is left out")
        first_row = head.index(body[1], first_row + 1)
    if not any(names) and _is_pulsesensor(rows):
        names = ["bpm", "ibi", "signal"]
        notices.append("the columns are taken as PulseSensor's bpm, ibi and signal")
    filled = [bool(line.strip()) for line in head[first_row : first_row + 40]]
    return Delimited(
        columns,
        [name or column.form.label[:-1].strip() for name, column in zip(names, columns, strict=True)],
        [unit or column.form.unit for unit, column in zip(units, columns, strict=True)],
        first_row,
        separator,
        len(rows[0]),
        {line for line in head[:first_row] if WORD.search(line) and not is_message(line)},
        notices=notices,
        blanks_per_row=2 if len(filled) > 3 and not any(a and b for a, b in pairwise(filled)) else 1,
    )


def _usual_rows(sample: Sequence[str], separator: str) -> list[list[str]]:
    """The rows that hold a value and have the commonest width."""
    rows = [row_cells(line, separator) for line in sample]
    rows = [row for row in rows if any(form_of(cell).is_value for cell in row[:MAX_CHANNELS])]
    widths = Counter(map(len, rows))
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    return [row for row in rows if len(row) == usual]


def _separator(sample: Sequence[str]) -> str:
    """The one that uncovers most values; of equals, the one least likely to be anything else."""

    def tally(separator: str) -> tuple[int, int]:
        rows = [row for row in _usual_rows(sample, separator) if len(row) > 1 or not separator]
        cells = [cell for row in rows for cell in row[:MAX_CHANNELS]]
        # Whoever parts thousands with a space has a decimal comma, so `0,20 998,5` is two cells.
        # So is `512 300`, unless a number such as `1 002` shows the space to part thousands.
        apart = separator == "," or not (separator or any(re.search(r"\d 0\d\d", cell) for cell in cells))
        spaced = re.compile(r"[-+]?\d+( +-?[\d.]+)+") if apart else None
        forms = [Form("text") if spaced and spaced.fullmatch(cell) else form_of(cell) for cell in cells]
        return sum(form.is_value for form in forms), sum(form.holds == "text" for form in forms)

    present = [each for each in SEPARATORS if any(each in line or ARROW in line for line in sample)]
    tallies = {separator: tally(separator) for separator in (*present, "")}
    best = max(tallies, key=lambda separator: tallies[separator][0])
    values, texts = tallies[best]
    # Spaces also stand inside dates and notes, so they count only where the others leave text over.
    if texts or values <= len(sample) / 2:
        for loose in (BLANKS, MIXED):
            more_values, other_texts = tally(loose)
            fewer = more_values >= values and other_texts < texts and (loose == BLANKS or not other_texts)
            if fewer or more_values > len(sample) / 2 >= values:
                best = loose
                values = more_values
                texts = other_texts
    loose_commas = best == BLANKS and any(map(_are_two_numbers, zip(*_usual_rows(sample, best), strict=True)))
    return MIXED if loose_commas else best


def _are_two_numbers(cells: Sequence[str]) -> bool:
    """Whether the digits after the comma in `12,345` are unlike decimals, a tenth of which start with 0."""
    pairs = [
        match.groups() for cell in cells if (match := re.fullmatch(r"\s*(-?\d{1,15}),([1-9]\d*)\s*", cell))
    ]
    if len(pairs) < max(SHAPE_LINES / 2, 0.95 * len(cells)) or any(
        re.search(r",0\d", cell) for cell in cells
    ):
        return False
    lefts = [int(left) for left, _ in pairs]
    rights = [right for _, right in pairs]
    moves = sum(abs(b - a) > 1 for a, b in pairwise(lefts)) > len(pairs) / 4
    # Decimals have one length, or else no zero at their end.
    ragged = len(set(map(len, rights))) > 1 and any(right.endswith("0") for right in rights)
    return ragged or (moves and min(map(len, rights)) > 1)


def _one_column_with_decimal_commas(head: Sequence[str], sample: Sequence[str]) -> bool:
    """`12,5` may be two columns. It is one if the header has one name, or if a zero gives it away."""
    zeros = any(re.search(r",0\d|^-0,", line) for line in sample)
    thousands = r"([.\s]\d{3})*" if zeros else ""
    number = re.compile(rf"\s*-?\d+{thousands}(,\d+([eE][-+]?\d+)?)?\s*")
    if sum(map(bool, map(number.fullmatch, sample))) < 0.9 * len(sample):
        return False
    start = next(index for index, line in enumerate(head) if number.fullmatch(line))
    above = [line for line in head[:start] if line.strip()]
    two_names = bool(above) and "," in above[-1]
    if zeros:
        return not (two_names and head[start - 1].strip())
    pairs = [line.split(",") for line in head[start:] if "," in line and number.fullmatch(line)]
    counts_up = all(float(a[0]) < float(b[0]) for a, b in pairwise(pairs))
    named = bool(above) and not two_names and not COMMENT.match(above[-1]) and not is_message(above[-1])
    return named and not counts_up and not _are_two_numbers([*filter(number.fullmatch, head[:HEAD_LINES])])


def _first_row(head: Sequence[str], separator: str, forms: Sequence[Form]) -> int:
    valued = [index for index, form in enumerate(forms) if form.is_value]

    def judge(line: str) -> str:
        cells = row_cells(line, separator)
        own = [form_of(cells[index]) if index < len(cells) else Form("text") for index in valued]
        fitting = sum(form == forms[index] for form, index in zip(own, valued, strict=True))
        extra = any(form_of(cell).is_value for cell in cells[len(forms) : MAX_CHANNELS])
        if extra and forms[-1].holds != "text":
            return "other"
        if fitting + sum(form.holds == "nothing" for form in own) == len(valued):
            return "row" if fitting else "missing" if any(cell.strip("-") for cell in cells) else "blank"
        return "partly" if fitting and len(cells) == len(forms) else "other"

    seen: list[tuple[int, str]] = []
    run = 0
    headed = False
    recurring = set(map(wording, head[len(head) // 2 :][:HEAD_LINES]))
    for index, line in enumerate(head):
        verdict = "blank" if not line.strip() or COMMENT.match(line) else judge(line)
        if not seen and verdict != "blank" and _numbers_the_columns(row_cells(line, separator)):
            verdict = "other"
        # A message is no title if the device repeats it among its samples, or if the header came before.
        if verdict in ("other", "partly") and WORD.search(line):
            plain = is_plain_header(line, separator, len(valued))
            repeated = index < len(head) // 2 and wording(line) in recurring
            if seen and seen[-1][1] == "row" and not plain and (headed or repeated):
                continue
            headed = plain
        if verdict != "blank":
            seen.append((index, verdict))
        run = run + 1 if verdict == "row" else run if verdict in ("blank", "missing") else 0
        if run == RUN:
            break
    if not any(verdict == "row" for _, verdict in seen):
        raise InputError(NO_NUMBERS)
    start = max(place for place, (_, verdict) in enumerate(seen) if verdict == "row")
    while start and seen[start - 1][1] in ("row", "missing"):
        start -= 1
    # A damaged row just below the header is still a row. With no header above, it is the header.
    top = start
    while top and seen[top - 1][1] != "other" and start - top < 2 * RUN:
        top -= 1
    if top and seen[top - 1][1] == "other" and _could_name(head[seen[top - 1][0]], separator, forms):
        between = [
            row_cells(head[index], separator) for index, verdict in seen[top:start] if verdict == "partly"
        ]
        if not any(re.fullmatch(r"[^\W\d][^\d]*", cells[0]) and len(cells) == 2 for cells in between[1:]):
            start = top
    return seen[start][0]


def _is_no_sample(rows: Sequence[Sequence[str]], opens_text: bool) -> bool:
    """Whether the first row holds a start time or counts of samples, or was joined in mid-number."""
    distances = []
    for index, cell in enumerate(rows[0] if len(rows) > 2 * RUN else ()):
        values = (to_number(row[index], "") for row in rows[1:] if index < len(row))
        rest = [value for value in values if not math.isnan(value)] or [math.nan]
        value = to_number(cell, "")
        spread = max(rest) - min(rest) + 1
        if opens_text and index == 0 and len(cell) < len(rows[1][0]) and abs(value - rest[0]) > 2 * spread:
            return True
        distances += [(value - max(rest)) / spread] if cell else []
    return bool(distances) and all(distance > FAR for distance in distances)


def _is_pulsesensor(rows: Sequence[Sequence[str]]) -> bool:
    """Whether rows are PulseSensor Playground's `bpm,ibi,signal`: two columns that change once a beat."""
    if not all(len(row) == 3 and all(re.fullmatch("[0-9]{1,5}", cell) for cell in row) for row in rows):
        return False
    in_range = all(int(bpm) <= 300 and 200 <= int(interval_ms) <= 3000 for bpm, interval_ms, _ in rows)
    return in_range and sum(a[:2] != b[:2] for a, b in pairwise(rows)) <= len(rows) / 8


def _numbers_the_columns(cells: Sequence[str]) -> bool:
    """pandas heads unnamed columns with 0, 1, 2, and its index with nothing."""
    numbers = [str(number) for number in range(len(cells))]
    return (len(cells) > 2 and cells == numbers) or (len(cells) > 1 and cells == ["", *numbers[:-1]])


def _could_name(line: str, separator: str, forms: Sequence[Form]) -> bool:
    filled = max(index for index, form in enumerate(forms) if form.holds != "nothing")
    return filled < len(trimmed(row_cells(line, separator))) <= len(forms)
