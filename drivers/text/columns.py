"""What a column of text holds, judged from a sample of its cells."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from drivers.text.cells import Decimal, decimal_mark, doubtful, is_missing, is_number
from drivers.text.dates import is_time

# `IR=512` as Arduino sketches print it, or `0.02 s` as people type it.
_DRESSED = re.compile(r"([^\W\d][\w ]{0,30}[:=])?\s*([-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*([^\W\d_]{1,5}|%)?")
_NO_RESULT = re.compile(r"#[A-Z/0]+[!?]|[-+]?inf(inity)?", re.IGNORECASE)


class Form(NamedTuple):
    """How a cell is written."""

    holds: Literal["number", "time", "text", "nothing"]
    label: str = ""
    unit: str = ""

    @property
    def is_value(self) -> bool:
        return self.holds in ("number", "time")


@dataclass(frozen=True)
class Column:
    """How to read a column's cells."""

    form: Form
    decimal: Decimal = ""
    whole: bool = False
    """Whether it varies, and yet has shown only whole numbers, with no marks."""


def form_of(cell: str) -> Form:
    """How this cell is written."""
    if is_missing(cell) or _NO_RESULT.fullmatch(cell):
        return Form("nothing")
    if is_number(cell):
        return Form("number")
    if is_time(cell):
        return Form("time")
    match = _DRESSED.fullmatch(cell) if len(cell) < 80 else None
    if match and is_number(match[2]):
        return Form("number", match[1] or "", match[3] or "")
    return Form("text")


def bare(cell: str, form: Form) -> str:
    """The cell without the label and the unit that its column puts around each number."""
    return cell.removeprefix(form.label).removesuffix(form.unit).strip()


def usual_form(cells: Sequence[str]) -> Form:
    """The form of most of the cells that are not empty."""
    forms = Counter(form for form in map(form_of, cells) if form.holds != "nothing")
    return forms.most_common(1)[0][0] if forms else Form("nothing")


def judge_columns(samples: Sequence[Sequence[str]], separator: str) -> tuple[list[Column], list[str]]:
    """Each column, from its cells, and notices of the marks whose meaning had to be assumed."""
    forms = [usual_form(cells) for cells in samples]
    numbers = [
        [bare(cell, form) for cell in cells] if form.holds == "number" else []
        for cells, form in zip(samples, forms, strict=True)
    ]
    columns = [Column(form, decimal_mark(cells)) for form, cells in zip(forms, numbers, strict=True)]
    proven = {column.decimal for column in columns} - {""}
    notices = []
    for index, (column, cells) in enumerate(zip(columns, numbers, strict=True)):
        if column.decimal:
            continue
        decimal: Decimal = next(iter(proven)) if len(proven) == 1 else "." if separator == "," else ""
        if cell := doubtful(cells):
            mark: Decimal = "," if "," in cell else "."
            other: Decimal = "." if mark == "," else ","
            # 998 beside 1,002 is one wave crossing a thousand.
            whole = [abs(int(each)) for each in cells if re.fullmatch(r"-?\d{1,9}", each)]
            if whole and 500 <= max(whole) < 1000 and abs(float(cell.replace(",", "."))) < 100:
                decimal = other
            elif not decimal:
                decimal = mark
            if len(proven) != 1 and (decimal != "." or mark != "." or separator == ";"):
                meaning = "decimals" if decimal == mark else "thousands"
                notices.append(
                    f"the {'comma' if mark == ',' else 'point'} in {cell} is taken to mark {meaning}"
                )
        unmarked = len(set(cells)) > 1 and not any(map(re.compile(r"\d[.,]\d").search, cells))
        columns[index] = replace(column, decimal=decimal, whole=unmarked)
    return columns, notices[:1]
