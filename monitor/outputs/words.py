"""Words that the window and the other outputs share."""

import re

from monitor.engine.snapshot import Snapshot

# What is not from a live device says so.
ORIGIN_TEXT = {"device": "", "simulated": "SIMULATED", "file": "FILE PLAYBACK", "replay": "REPLAY"}

_FLAG = re.compile(r"(?<!\S)--([a-z][a-z-]+)")


def apnoea_warning(snapshot: Snapshot) -> str:
    """Empty while a pause in breathing would be seen."""
    return "Apnoea not watched" if snapshot.current and not snapshot.apnoea_watched else ""


def battery_text(snapshot: Snapshot) -> str:
    """Empty for a source that reports no battery."""
    return "" if snapshot.battery_percent is None else f"Battery {snapshot.battery_percent:.0f} %"


def without_flags(notice: str) -> str:
    """A notice as the window says it: what was found, without the advice that is for the command line."""
    finding, *clauses = re.split(r"(?=; |, unless )", notice)
    kept = "".join(clause for clause in clauses if not _FLAG.search(clause))
    return _FLAG.sub(r"the \1", finding) + kept
