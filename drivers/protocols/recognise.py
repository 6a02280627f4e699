"""Tell the protocol of a stream of bytes by listening to it, and then decode it."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from drivers.options import Options
from drivers.protocols.base import Damage, Decoded, Decoder, Frame, Layout, Protocol, Reading, notice
from drivers.protocols.builder.capture import Capture
from drivers.protocols.builder.proposal import options_text, propose
from drivers.protocols.builder.verdict import judge
from drivers.protocols.framing import FramedDecoder
from drivers.protocols.registry import RECOGNISABLE, find_protocols

# A protocol is recognised by this many samples.
PROOF_SAMPLES = 12

# They must come in this many frames.
PROOF_FRAMES = 3

# Each stretch of damage between them takes this much back from both counts.
DAMAGE_WEIGHT = 3

# So much of a candidate's output is kept until then.
KEPT_CHUNKS = 2000

# So many of the newest bytes tell text from noise.
TAIL_BYTES = 120

Timed = tuple[float, list[Decoded]]


@dataclass
class _Candidate:
    protocol: Protocol
    decoder: Decoder
    layout: Layout | None = None
    output: deque[Timed] = field(default_factory=lambda: deque(maxlen=KEPT_CHUNKS))
    samples: int = 0
    frames: int = 0

    def proved_by(self, arrival_s: float, data: bytes) -> bool:
        output = list(self.decoder.feed(data))
        proved = False
        for part in output:
            # An oximeter without a finger, or without a wave, may send only its reports.
            waveless = not (self.layout and self.layout.channels)
            if isinstance(part, Frame) or (waveless and isinstance(part, Reading) and part.kind == "contact"):
                worth = len(part.rows) if isinstance(part, Frame) else PROOF_SAMPLES // PROOF_FRAMES
                self.samples += worth
                self.frames += 1
                # A sketch may ask for a finger just once, in words that are no accident.
                asked = isinstance(part, Reading) and bool(part.text)
                proved |= asked or (self.samples >= PROOF_SAMPLES and self.frames >= PROOF_FRAMES)
            elif isinstance(part, Damage):
                self.samples, self.frames = (max(0, n - DAMAGE_WEIGHT) for n in (self.samples, self.frames))
            elif isinstance(part, Layout):
                self.layout = self.layout or part
        if output:
            self.output.append((arrival_s, output))
        return proved


class Recogniser:
    """Runs every candidate until one makes sense of the bytes. Nothing heard meanwhile is lost."""

    def __init__(self, options: Options) -> None:
        name = options.text("protocol") or ("binary" if "fields" in options.given else None)
        self.named = name is not None
        protocols = find_protocols(name) if name else RECOGNISABLE
        self._candidates = [_Candidate(protocol, protocol.decoder(options)) for protocol in protocols]
        self.recognised: Protocol | None = None
        self.baud: int | None = None
        self.capture = Capture()
        """What was heard at the last speed that gave anything, until the protocol was recognised."""
        self._options = options.given
        self._tail_baud: int | None = None

    @property
    def rejected(self) -> int:
        """The corrupt frames of a protocol that was named, while none of its frames has been passed on."""
        decoders = [one.decoder for one in self._candidates if self.named and not self.recognised]
        return min((one.rejected for one in decoders if isinstance(one, FramedDecoder)), default=0)

    @property
    def _tail(self) -> bytes:
        return self.capture.data[-TAIL_BYTES:]

    @property
    def protocols(self) -> list[Protocol]:
        """What the device is known to speak, and so what may be written to it."""
        return [one.protocol for one in self._candidates] if self.named or self.recognised else []

    @property
    def hears_noise(self) -> bool:
        """Whether the newest bytes are neither a protocol nor text."""
        legible = sum(32 <= byte < 127 or byte in b"\t\r\n" for byte in self._tail)
        return self.recognised is None and legible < 0.9 * len(self._tail) and not self.hears_text

    @property
    def hears_text(self) -> bool:
        """Whether a legible line has come at the present speed, and no noise since."""
        return self._tail_baud == self.baud and bool(re.search(rb"[ -~]{3}[\r\n][\t-~]*\Z", self._tail))

    def feed(self, arrival_s: float, data: bytes) -> Iterator[Timed]:
        """What is decoded, with the time at which its bytes arrived."""
        if self.recognised:
            yield arrival_s, list(self._candidates[0].decoder.feed(data))
            return
        # What was heard at another speed says nothing about this one.
        if self._tail_baud != self.baud:
            self.capture = Capture()
            self._tail_baud = self.baud
        self.capture.add(arrival_s, data)
        proved = [one for one in self._candidates if one.proved_by(arrival_s, data)]
        if not proved:
            return
        chosen = next((one for one in proved if one.protocol.baud == self.baud), proved[0])
        self._candidates = [chosen]
        self.recognised = chosen.protocol
        opening: list[Decoded] = [chosen.layout] if chosen.layout else []
        if not self.named:
            opening.append(notice(f"recognised protocol={chosen.protocol.name}"))
        yield chosen.output[0][0], opening
        while chosen.output:
            yield chosen.output.popleft()

    def flush(self) -> list[Decoded]:
        """The link has broken."""
        last = [list(one.decoder.flush()) for one in self._candidates]
        return last[0] if self.recognised else []

    def complaint(self) -> str:
        """Why nothing has been recognised, and the remedy. It may take some tenths of a second."""
        names = " or ".join(one.protocol.name for one in self._candidates) if self.named else "known"
        told = [part for one in self._candidates for _, parts in one.output.copy() for part in parts]
        if not self._tail:
            waiting = " or ".join(one.protocol.name for one in self._candidates if one.protocol.start)
            advice = "" if self.named else f"; one that waits to be started needs protocol={waiting}"
            return f"the device sends nothing; check that it is switched on{advice}"
        if re.fullmatch(rb"\0?(?:[\t-~]\0){8,}[\t-~]?", self._tail):
            return "the text is in UTF-16; send it as ASCII or UTF-8"
        # A decoder that found nothing but a message in the bytes has understood them, binary or not.
        for one in self._candidates:
            match [part for _, parts in one.output.copy() for part in parts]:
                case [Reading(kind="notice", text=text)] if one.protocol.start:
                    return text
        if self.hears_noise or (names == "binary" and not self.hears_text):
            return self._misfit(names)
        if remarks := [part.text for part in told if isinstance(part, Reading) and part.text]:
            return remarks[-1]
        lines = self._tail.decode("ascii", "replace").split()
        if set(lines) == {"!"}:
            return "the PulseSensor sketch reports that it failed to start; check its pins and timer"
        last = (self._tail.strip().splitlines() or [b""])[-1].decode("ascii", "replace")
        return f"the device sends text but no samples of a {names} protocol; its last line was {last!r}"

    def _misfit(self, names: str) -> str:
        data = self.capture.data
        fault = f"the bytes fit no {names} protocol"
        if names == "binary":
            verdict = judge(data, self._options)
            if verdict.remedy or verdict.fits:
                return verdict.words
            fault = verdict.words
        if self.named:
            listener = Recogniser(Options("", {}))
            listener.baud = self.baud
            if list(listener.feed(0.0, data)) and listener.recognised:
                return f"{fault}; protocol={listener.recognised.name} would pass"
        if proposal := propose(data, self.capture.bytes_per_s):
            baud = {"baud": str(self.baud)} if self.baud else {}
            return f"{fault}; they look like {proposal.summary}; try {options_text(baud | proposal.options)}"
        if self.baud:
            return f"{fault}, and hold no frames; the baud rate is probably wrong: set baud= to the device's"
        return f"{fault}, and hold no frames of one length; check protocol= and its options"
