"""A report to hand to someone: one HTML file, a PDF, or JSON."""

from collections.abc import Callable, Sequence
from pathlib import Path

from drivers.errors import InputError
from drivers.private import private_output
from monitor.recordings.report.data import report_json
from monitor.recordings.report.page import report_html
from monitor.recordings.review.study import Study

Render = Callable[[str, Sequence[Study]], bytes]
"""Makes a report from the name of a file and its studies."""

SUFFIXES = (".html", ".pdf", ".json")


def write_report(
    name: str, load: Callable[[], Sequence[Study]], out: Path, pdf: Render, *, replace: bool = False
) -> None:
    """The name of `out` is checked before `load` runs. `pdf` comes from above, since it needs Qt."""
    renders = {".html": report_html, ".htm": report_html, ".pdf": pdf, ".json": report_json}
    if out.suffix.lower() not in renders:
        raise InputError(f"{out}: end the report's name with .html, .pdf or .json")
    with private_output(out, replace=replace) as file:
        file.write(renders[out.suffix.lower()](name, load()))
