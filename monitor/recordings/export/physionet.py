"""A WFDB record: header, samples and annotations."""

import math
import re
import shutil
import tempfile
from pathlib import Path

import numpy as np

from drivers.errors import InputError, missing_extra
from drivers.private import Draft
from monitor.recordings.export.content import Content
from monitor.recordings.export.grid import annotations, even_channels

# In format 32 the lowest value stands for a missing sample.
MISSING = -(2**31)

# Samples are scaled to stay within this, well clear of that value.
LARGEST = 2**30

LONGEST_NOTE = 255


def write_wfdb(content: Content, *drafts: Draft) -> None:
    """The header, the samples, and the annotations as comments."""
    # The library writes only to names of its own choosing.
    with tempfile.TemporaryDirectory(prefix="pulsesift-") as folder:
        _write_record(content, Path(folder, drafts[0].path.name))
        for draft in drafts:
            if (written := Path(folder, draft.path.name)).exists():
                with written.open("rb") as file:
                    shutil.copyfileobj(file, draft.file)


def _write_record(content: Content, path: Path) -> None:
    try:
        import wfdb
    except ImportError:
        raise missing_extra("WFDB", "wfdb") from None
    if not re.fullmatch(r"[A-Za-z0-9_-]+\.hea", path.name):
        raise InputError(f"{path.name}: a WFDB name takes only letters, digits, - and _, and then .hea")
    channels = even_channels(content, one_rate=True)
    if not channels:
        raise InputError("the recording has no waveform; export to .csv for its vitals and events")
    rate_hz = channels[0].rate_hz
    peaks = [float(np.abs(np.nan_to_num(channel.values)).max()) or 1.0 for channel in channels]
    # A power of ten keeps whole numbers and short decimals exact.
    gains = [10.0 ** math.floor(math.log10(LARGEST / peak)) for peak in peaks]
    counts = [
        np.nan_to_num(np.round(one.values * gain), nan=MISSING)
        for one, gain in zip(channels, gains, strict=True)
    ]
    wfdb.wrsamp(
        path.stem,
        rate_hz,
        [re.sub(r"[^\w^?%/-]", "_", channel.unit) or "NU" for channel in channels],
        [channel.label for channel in channels],
        d_signal=np.column_stack(counts).astype(np.int64),
        fmt=["32"] * len(channels),
        adc_gain=gains,
        baseline=[0] * len(channels),
        base_datetime=content.started.replace(tzinfo=None, microsecond=0),
        write_dir=str(path.parent),
    )
    if notes := annotations(content, channels):
        texts = [one.text + (f" ({one.duration_s:g} s)" if one.duration_s else "") for one in notes]
        wfdb.wrann(
            path.stem,
            "evt",
            # Readers take a comment on sample 0 for a definition, and hide it.
            np.array([max(1, round(one.onset_s * rate_hz)) for one in notes]),
            symbol=['"'] * len(notes),
            aux_note=[
                text.encode("latin-1", "backslashreplace").decode("latin-1")[:LONGEST_NOTE] for text in texts
            ],
            write_dir=str(path.parent),
        )
