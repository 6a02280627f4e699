"""What EDF and WFDB share: frames in which each signal has its own number of samples."""

from collections.abc import Sequence

import numpy as np

from drivers.errors import InputError
from drivers.files.reader import Request
from drivers.files.timebase import declared_rate
from drivers.naming import MAX_CHANNELS, choose_pulse, distinct
from drivers.stream import Floats, StreamInfo

# A piece holds about this many samples, over all signals.
PIECE_SAMPLES = 1 << 19

MAX_FRAME_SAMPLES = 1 << 22


class RecordLayout:
    """Puts all signals on the rate of the chosen one, which itself stays untouched."""

    def __init__(
        self,
        names: Sequence[str],
        units: Sequence[str],
        counts: Sequence[int],
        frame_s: float,
        request: Request,
    ) -> None:
        if not 0 < len(names) <= MAX_CHANNELS:
            raise InputError(f"it has {len(names)} signals, where 1 to {MAX_CHANNELS} can be read")
        if not frame_s > 0 or min(counts) < 1:
            raise InputError("its header is damaged, as a signal has no sampling rate; export it again")
        channels = distinct(names)
        self.choice = choose_pulse(channels, range(len(channels)))
        leading = request.chosen(channels) if request.names_pulse(channels) else []
        leading = leading or [*self.choice.candidates, *self.choice.pulse]
        self._counts = counts
        self.count = max(counts[index] for index in leading)
        if max(self.count * len(counts), sum(counts)) > MAX_FRAME_SAMPLES:
            raise InputError(
                f"one record holds more than the limit of {MAX_FRAME_SAMPLES:,} samples; "
                "export it with shorter records or fewer signals"
            )
        stated_hz = self.count / frame_s
        rate_hz = declared_rate(stated_hz, request.rate_hz, request.notify, slow=request.slow)
        self.stretch = stated_hz / rate_hz
        """What the file's own times must be multiplied by."""
        self.per_piece = max(1, PIECE_SAMPLES // max(self.count * len(counts), sum(counts)))
        self.info = StreamInfo(channels, rate_hz, tuple(units))

    def aligned(self, signals: Sequence[Floats]) -> Floats:
        """[sample, channel] from whole frames of each signal. A slower signal holds its last value."""
        places = np.arange(len(signals[0]) // self._counts[0] * self.count)
        return np.column_stack(
            [
                signal[places * count // self.count]
                for signal, count in zip(signals, self._counts, strict=True)
            ]
        )
