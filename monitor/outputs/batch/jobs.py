"""Turn the files that were named into jobs, each with a label and an output of its own."""

import os
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from drivers.errors import InputError
from drivers.private import WINDOWS_DEVICE
from monitor.settings import Settings
from monitor.settings.source_strings import parse

_COMPRESSED = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)

# What Windows forbids in a name, and the start of a name that it takes for a device, whatever its ending.
_NOT_IN_A_NAME = re.compile(rf'[\\/:*?"<>|\x00-\x1f]|^(?={WINDOWS_DEVICE})', re.IGNORECASE)


@dataclass(frozen=True)
class Job:
    """One file to analyse. It holds only what can be sent to another process."""

    spec: str
    path: str
    base: Settings
    flags: dict[str, object]
    label: str | None
    """In place of the file's name, where that would not tell it from another."""
    output: Path | None
    size: int


def plan(specs: Sequence[str], base: Settings, flags: dict[str, object], out: Path | None) -> list[Job]:
    """Raises `InputError` before any work if one output would overwrite another, or an input."""
    parsed = {spec: parse(spec) for spec in specs}
    # `*` names a WFDB record twice, by its header and by its signal file.
    headers = {path[:-4] for path, _ in parsed.values() if path.endswith(".hea")}
    parsed = {
        spec: (path, options)
        for spec, (path, options) in parsed.items()
        if not (path.endswith(".dat") and path[:-4] in headers)
    }
    names = Counter(Path(path).name for path, _ in parsed.values())
    paths = Counter(path for path, _ in parsed.values())
    stems = Counter(_key(_stem(path)) for path, _ in parsed.values())
    jobs = []
    for spec, (path, options) in parsed.items():
        if options.get("loop") == "true":
            raise InputError(f"{spec} never ends; leave out loop")
        alike = names[Path(path).name] > 1 and "label" not in options
        label = spec if paths[path] > 1 else path
        stem = _stem(path)
        if stems[_key(stem)] > 1 and options.get("label"):
            stem = _NOT_IN_A_NAME.sub("_", options["label"])
        jobs.append(
            Job(
                spec,
                path,
                base,
                flags,
                label if alike else None,
                out / f"{stem}.vitals.csv" if out else None,
                os.path.getsize(path) if os.path.isfile(path) else 0,  # noqa: PTH202
            )
        )
    _refuse_clashes(jobs)
    return jobs


def _stem(path: str) -> str:
    return Path(_COMPRESSED.sub("", Path(path).name)).stem


def _key(name: str) -> str:
    """Windows and macOS take names for the same whatever their case and the form of their accents."""
    return unicodedata.normalize("NFC", name).casefold()


def _refuse_clashes(jobs: Sequence[Job]) -> None:
    inputs = {_key(os.path.realpath(job.path)) for job in jobs}
    writers: dict[str, Job] = {}
    for job in jobs:
        if job.output is None:
            continue
        key = _key(os.path.realpath(job.output))
        if key in inputs:
            raise InputError(f"{job.output} is both an input and an output; give another --out")
        if (other := writers.setdefault(key, job)) is not job:
            raise InputError(
                f"{other.spec} and {job.spec} would both be written to {job.output}; use two runs with "
                f"different --out, or name an output as in {job.path},label=NAME"
            )
