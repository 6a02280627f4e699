"""EDF+, through edfio."""

import math

import edfio
import numpy as np

from drivers.errors import InputError
from drivers.private import Draft
from monitor.recordings.export.content import Content
from monitor.recordings.export.grid import Channel, annotations, even_channels

STEPS = 2**16 - 1

# Interpolating at a sample's own time leaves it this close to its value.
WHOLE_WITHIN = 1e-4


def write_edf(content: Content, draft: Draft) -> None:
    """A missing sample holds the channel's minimum, under a `gap` annotation."""
    channels = even_channels(content)
    notes = [edfio.EdfAnnotation(*one) for one in annotations(content, channels)]
    if not channels and not notes:
        raise InputError("the recording has no waveform and no events; export to .csv for its vitals")
    started = content.started
    edfio.Edf(
        [_signal(channel) for channel in channels],
        # The header cannot hold the date of a computer whose clock was never set.
        recording=edfio.Recording(
            startdate=started.date() if 1985 <= started.year <= 2084 else None, equipment_code="Pulsesift"
        ),
        starttime=started.time().replace(microsecond=0),
        data_record_duration=1 if channels else None,
        annotations=notes,
    ).write(draft.file)  # type: ignore[arg-type]


def _signal(channel: Channel) -> edfio.EdfSignal:
    missing = np.isnan(channel.values)
    unit = channel.unit
    values = np.where(missing, 0.0 if missing.all() else channel.values[~missing].min(), channel.values)
    if (largest := float(np.abs(values).max())) and not 0.1 <= largest < 9e6:
        # The header has 8 characters for a limit, so the power of ten moves into the unit.
        power = math.floor(math.log10(largest)) - 2
        values = values / 10.0**power
        unit = f"1e{power} {unit}".strip()
    low = float(values.min())
    high = float(values.max())
    steps = STEPS
    if high - low <= STEPS and np.abs(values - values.round()).max() < WHOLE_WITHIN:
        # One step for each count keeps whole numbers exact.
        steps = max(1, round(high - low))
        low = round(low)
        values = values.round()
        high = low + steps
    else:
        # Few enough decimals to leave room for the digits before the point.
        scale = 10.0 ** max(0, 4 - len(str(int(max(-low, high)))))
        low = math.floor(low * scale) / scale
        high = (math.floor(high * scale) + 1) / scale
    return edfio.EdfSignal(
        values.clip(low, high),
        channel.rate_hz,
        label=channel.label,
        physical_dimension=unit[:8],
        physical_range=(low, high),
        digital_range=(-(2**15), steps - 2**15),
    )
