"""Dates, times of day and durations as seconds.

Only differences count, so 03/04 need not be told from 04/03: a date that is new is the next day.
"""

import math
import re
from datetime import UTC, datetime

DAY_S = 86_400

_TIME = re.compile(
    r"(?<![\d:.])(\d{1,4}):(\d\d?)(?::(\d\d?))?(?:(?:[.,]|::?)(\d{1,12}))?(?![\d:])"
    r"(?:\s?([ap])\.?m\.?)?(?:\s?(?:z|utc|gmt)?([-+])(\d\d):?(\d\d)?$)?",
    re.IGNORECASE,
)
# What may stand around the time: a date, a weekday, a zone, or pandas's `0 days`.
_BESIDE = re.compile(
    r"[\s\[\]'_-]|\d{1,4}([-/.])\d\d?\1\d{1,4}(?!\d)[T,/.]?|\d+ days?,?|Z|UTC|GMT|[A-Z]{1,3}[SDE]T"
    r"|(?:\d\d?[-. ]+)?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?(?:[-, ]+\d{1,4})*,?"
    r"|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?|\d{4}(?!\d)",
    re.IGNORECASE,
)
_NAIVE_EPOCH = datetime(1970, 1, 1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def is_time(cell: str) -> bool:
    """Whether the cell holds a time of day or a duration, with or without a date."""
    match = _TIME.search(cell) if len(cell) < 60 else None
    return bool(match and not _BESIDE.sub("", f"{cell[: match.start()]} {cell[match.end() :]}"))


class Calendar:
    """Reads one column's cells in order."""

    def __init__(self) -> None:
        self._date: str | None = None
        self._day = -1

    def seconds(self, cell: str) -> float:
        """From an arbitrary origin; NaN if the cell holds no time."""
        if cell[4:5] == "-" and len(cell) > 15:
            try:
                moment = datetime.fromisoformat(cell)
                return (moment - (_EPOCH if moment.tzinfo else _NAIVE_EPOCH)).total_seconds()
            except ValueError:
                pass
        match = _TIME.search(cell)
        if not match:
            return math.nan
        first, second, third, fraction, noon, sign, zone_hours, zone_minutes = match.groups()
        date = (cell[: match.start()] + cell[match.end() :]).strip("[]' ")
        if third is None and (fraction or not (date or noon)):
            third = second
            second = first
            first = "0"
        hours = int(first) % 12 + 12 * (noon.lower() == "p") if noon else int(first)
        if date != self._date:
            self._date = date
            self._day += 1
        seconds = self._day * DAY_S + hours * 3600 + int(second) * 60 + float(f"{third or 0}.{fraction or 0}")
        if sign:
            seconds -= int(f"{sign}1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60)
        return seconds
