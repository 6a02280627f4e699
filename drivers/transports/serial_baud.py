"""Which speed a port is listened to at, while its bytes make no sense."""

from collections import deque

from drivers.options import Options
from drivers.protocols.base import Protocol
from drivers.protocols.builder.frames import FoundFrames, find_frames
from drivers.protocols.recognise import Recogniser
from drivers.transports.serial_port import Line

# Without baud=, a port that gives noise is listened to at each of these for `DWELL_S`.
USUAL_BAUDS = (115200, 9600, 57600, 19200, 38400, 230400, 250000, 460800, 921600)
RARE_BAUDS = (74880, 500000, 1000000, 2000000, 4800)
DWELL_S = 1.5

# Noise for this long, and on every line that could be tried, means that the device will not be understood.
NOISE_S = 8.0

# Before that is said, the likeliest speed is listened to for this long, so as to tell what is wrong.
LISTEN_S = 4.0

_PARITIES = {"none": "N", "odd": "O", "even": "E"}


class BaudSearch:
    """Has no I/O: the port follows `line`. It comes to rest where frames of an unknown kind are heard."""

    def __init__(self, options: Options, protocols: list[Protocol], first: Line | None = None) -> None:
        baud = options.number("baud", 50, 12_000_000)
        parity = options.text("parity", _PARITIES)
        lines = [Line(protocol.baud, protocol.parity) for protocol in protocols]
        # The generations of one device differ in speed, and the wrong one may well be silent.
        self._alternates = baud is None and len(lines) > 1
        if baud:
            lines = [next((line for line in lines if line.baud == baud), Line(int(baud)))]
        elif not protocols or protocols[0].name in ("text", "binary"):
            lines = [Line(usual) for usual in USUAL_BAUDS + RARE_BAUDS]
        self._lines = deque(Line(line.baud, _PARITIES.get(parity or "", line.parity)) for line in lines)
        if first and first in self._lines:
            self._lines.rotate(-self._lines.index(first))
        self.usual = self.line
        self.restart(0.0)

    @property
    def line(self) -> Line:
        return self._lines[0]

    def restart(self, now_s: float) -> None:
        """Forget what was heard, as another device may have been plugged in."""
        self._tuned_s = now_s
        self._noise_s: float | None = None
        self._rested_s: float | None = None
        self._framed: dict[Line, FoundFrames] = {}

    def rest(self, now_s: float) -> None:
        """Go to the likeliest speed, and stay there."""
        if self._rested_s is None:
            framed = self._framed
            best = max(
                framed, key=lambda one: (framed[one].certain, round(framed[one].coverage, 1)), default=None
            )
            if self._noise_s is not None:
                self._lines.rotate(-self._lines.index(best or self.usual))
            self._rested_s = now_s

    def step(self, now_s: float, byte_s: float, stream: Recogniser) -> bool:
        """Move on if that is due; `byte_s` is when a byte last came. Returns whether all hope is gone."""
        if now_s - self._tuned_s < DWELL_S:
            return False
        self._tuned_s = now_s
        # Some boards boot noisily and then take a while, so only noise that goes on counts.
        sending = now_s - byte_s < DWELL_S / 2
        noisy = sending and stream.hears_noise
        # A sketch that waits for a finger may write seldom, so a speed that gave a line of text is kept.
        settled = self.line == self.usual or stream.hears_text or self._rested_s is not None
        if not noisy and settled:
            self._noise_s = None
        elif self._noise_s is None:
            self._noise_s = now_s
        noisy_for_s = now_s - self._noise_s if noisy and self._noise_s is not None else 0.0
        if self._rested_s is not None:
            return noisy_for_s > NOISE_S and now_s - self._rested_s > LISTEN_S
        if (noisy and self._hears_own_frames(stream)) or noisy_for_s >= DWELL_S * len(self._lines):
            self.rest(now_s)
        elif noisy or (not sending and (self._alternates or not settled)):
            self._lines.rotate(-1)
        return False

    def _hears_own_frames(self, stream: Recogniser) -> bool:
        if len(self._lines) == 1 or (frames := find_frames(stream.capture.data)) is None:
            return False
        # A board with USB of its own sends the same at any speed.
        alike = any(frames.looks_like(other) for line, other in self._framed.items() if line != self.line)
        self._framed[self.line] = frames
        return frames.certain or alike
