"""What serial ports and straps share: decoding, commands, and the watch for a device that falls silent."""

import json
import threading
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Mapping

from drivers.errors import InputError
from drivers.live.receiver import LINK, PMD_CONTROL, PMD_DATA, STREAM, Receiver
from drivers.live.source import BUFFER_S, LiveSource
from drivers.options import Options
from drivers.protocols.base import Protocol
from drivers.protocols.binary import changed
from drivers.source import Link, host_clock
from drivers.stream import Event, Item, RawBytes, Samples, StreamInfo

# A device is reported as disconnected after this long without a valid frame, unless `silence=` says more.
SILENCE_S = 4.0

# After this program has itself been held up, what waits in the system's buffers gets this long to come in.
WAKING_S = 0.5

# A device that has never sent a sample is given up after this long.
GIVE_UP_S = 30.0

# A silent link is opened afresh after this long.
FIRST_PATIENCE_S = 10.0

# While that is no help, the wait doubles up to this.
LONGEST_PATIENCE_S = 60.0

# The pause before another try to connect, which doubles each time.
FIRST_RETRY_S = 0.25

# This still leaves time for a board's reset and the first estimate within 15 s of the device's return.
LONGEST_RETRY_S = 2.0

# How often a start command is repeated while it has no effect.
RESTART_S = 2.0

# A device whose frames are seconds long counts as silent only after this many of them.
SILENT_FRAMES = 1.75

# A poured file is decoded only this far ahead of the reader. The rest waits as bytes.
AHEAD_S = 4.0

# With so many waiting, the port is no longer read, and so the writer waits.
MOST_WAITING_BYTES = 32 * 2**20

MOST_COMMANDS = 100


class DeviceSource(LiveSource):
    """A transport's thread calls `receive`, `note`, `watch` and `commands`. All timing is by `clock`."""

    def __init__(
        self,
        name: str,
        options: Options,
        rate_hz: float | None,
        *,
        virtual: bool = False,
        clock: Callable[[], float] = host_clock,
    ) -> None:
        super().__init__(clock)
        self.name = name
        self.receiver = Receiver(options, rate_hz, virtual=virtual)
        self.received_bytes = 0
        self.failed = False
        self.stays_open = False
        """Whether a device that is not understood is kept as a terminal, where it would be given up."""
        self.searching = False
        """Whether the transport is looking for the device, or setting it up, right now."""
        self.presumed: list[Protocol] = []
        """What the transport knows the device to speak before it has sent anything."""
        self.options = options.given
        self._silence_s = options.number("silence", 1, 3600) or SILENCE_S
        self._description = {
            "rate_hz": repr(rate_hz) if rate_hz else "",
            "port": "virtual" if virtual else "real",
        }
        self._virtual = virtual
        self._started = clock()
        self._decoding = threading.RLock()
        self._inbox: deque[RawBytes] = deque()
        self._inbox_bytes = 0
        self._handshake: deque[RawBytes] = deque(maxlen=MOST_COMMANDS)
        self._outbox: deque[bytes] = deque()
        self._period_s = 0.0
        self._unread_s = 0.0
        self._read_s = 0.0
        self._opened_s = 0.0
        self._prompt_s = 0.0
        self._watched_s = 0.0
        self._woke_s = 0.0
        self._first_byte_s: float | None = None
        self._patience_s = FIRST_PATIENCE_S
        self._retry_s = FIRST_RETRY_S
        self._is_open = False
        self._silent = False
        self._prompted = False
        self._trouble: str | None = None
        self._judge_at_bytes = 0

    @abstractmethod
    def catch_up(self) -> None:
        """Wait until the transport has done all that is due by `clock`; for those who move the clock."""

    def host_s(self) -> float:
        """Seconds since the source was made, on the scale of `RawBytes.arrival_s`."""
        return self.clock() - self._started

    def now_s(self) -> float:
        return self.receiver.now_s(self.host_s())

    def link(self) -> Link:
        with self._decoding:
            return self.receiver.link()

    def description(self) -> dict[str, str]:
        with self._decoding:
            # A recording that begins in mid-run lacks the handshake.
            traffic = [(raw.route, raw.outgoing, raw.data.hex()) for raw in self._handshake]
            return self._description | {"options": json.dumps(self.options), "handshake": json.dumps(traffic)}

    def trouble(self) -> str | None:
        return self._trouble if self.receiver.heard_s is None else None

    def reconfigure(self, changes: Mapping[str, str]) -> None:
        """Change options while the link stays open; an empty one is taken out. Raises `InputError`."""
        options = Options(self.name, changed(self.options, changes))
        trial = Receiver(options, None, virtual=self._virtual)
        silence_s = options.number("silence", 1, 3600) or SILENCE_S
        with self._decoding:
            self._adopt_options(options, trial.stream.protocols)
            self.options = options.given
            self._silence_s = silence_s
            self._opened_s = self.host_s()
            self._first_byte_s = None
            self._prompt_s = 0.0
            self._silent = False
            self._trouble = None
            self._judge_at_bytes = 0
            self.note("options", json.dumps(self.options))

    def _adopt_options(self, options: Options, protocols: list[Protocol]) -> None:
        """Read the transport's own options, refuse any that are left over, and only then take them up."""
        options.finish()

    def send(self, data: bytes) -> None:
        if self.failed or not self._is_open:
            raise InputError(f"{self.name} is not open, so nothing was sent")
        if len(self._outbox) >= MOST_COMMANDS:
            raise InputError(f"{self.name}: {MOST_COMMANDS} commands are waiting already; is it connected?")
        self._outbox.append(bytes(data))

    def read(self) -> list[Item]:
        with self._decoding:
            # A poured file has no pace of its own, so a slow reader must not skip any of it.
            self.paced = not self._inbox
            self._read_s = self.host_s()
            self._unread_s = 0.0
            for item in self.receiver.passing(self._inbox[0].arrival_s if self._inbox else self._read_s):
                self.publish(item)
            items = super().read()
            self._decode()
            return items

    def fail(self, error: InputError) -> None:
        if not self.failed:
            self.failed = True
            super().fail(InputError(f"{self.name}: {error}"))

    def give_up(self) -> None:
        """The device is not understood. If it stays open, it is judged anew as its bytes double."""
        if not self.stays_open:
            self.fail(InputError(self.receiver.complaint()))
        elif self.received_bytes >= self._judge_at_bytes:
            self._judge_at_bytes = 2 * self.received_bytes + 1
            self._silent = True
            self._trouble = self.receiver.complaint()
            self.note("silent", self._trouble)

    @property
    def full(self) -> bool:
        """Whether the transport should stop reading for now."""
        return self._inbox_bytes > MOST_WAITING_BYTES

    def receive(self, data: bytes, route: str = STREAM, *, outgoing: bool = False) -> None:
        """Take bytes from the device, or bytes that were sent to it."""
        with self._decoding:
            raw = RawBytes(self.host_s(), data, route, outgoing)
            if route in (STREAM, PMD_DATA) and not outgoing and self._first_byte_s is None:
                self._first_byte_s = raw.arrival_s
            if route == PMD_CONTROL or (route == LINK and data.startswith(b"open")):
                if route == LINK:
                    self._handshake.clear()
                self._handshake.append(raw)
            self._inbox.append(raw)
            self._inbox_bytes += len(data)
            self._decode()
            self.received_bytes += 0 if outgoing or route == LINK else len(data)

    def note(self, word: str, detail: str = "") -> None:
        """Put a change of the link among the raw bytes; `drivers.live.receiver.LINK` lists the words."""
        if word == "open":
            self._prompt_s = 0.0
        self.receive(f"{word} {detail}".strip().encode(errors="replace"), LINK)

    def tell(self, text: str) -> None:
        """Give the user a notice."""
        self.publish(Event(self.now_s(), "notice", text))

    def opened(self, detail: str) -> None:
        """The link is up."""
        self._opened_s = self.host_s()
        self._is_open = True
        self.note("open", detail)

    def lost(self, cause: str) -> float:
        """The link is down, or did not come up. Returns when to try again, by `host_s`."""
        if self._outbox:
            self.tell("a command was not sent, as the link went down")
        self._outbox.clear()
        self._trouble = self._trouble and cause
        self._judge_at_bytes = 0
        link = self.link()
        if link.state == "connected":
            self._retry_s = FIRST_RETRY_S
        if self._is_open or link.detail != cause:
            self.note("lost", cause)
        self._is_open = False
        delay_s = self._retry_s
        self._retry_s = min(LONGEST_RETRY_S, 2 * self._retry_s)
        return self.host_s() + delay_s

    def watch(self) -> bool:
        """Report silence; return whether the link should be opened afresh. Call it after reading."""
        if self.receiver.heard_s is None and not self._inbox:
            # Without the lock, since finding what is wrong would hold up the reader.
            self._watch_newcomer(self.host_s())
        with self._decoding:
            if self._inbox:
                return False
            heard_s = self.receiver.heard_s
            now_s = self.host_s()
            away_s = now_s - max(self._watched_s, self._opened_s)
            self._watched_s = now_s
            if heard_s is None:
                return False
            # Only once for each silence, or a program that is always late would never report one.
            if away_s > self._silence_s and self._woke_s <= heard_s:
                self._woke_s = now_s
            quiet_s = now_s - max(heard_s, self._opened_s)
            if self.receiver.link().state == "connected":
                self._patience_s = FIRST_PATIENCE_S
                most_s = max(self._silence_s, SILENT_FRAMES * self.receiver.frame_span_s)
                if quiet_s > most_s and now_s - self._woke_s >= WAKING_S:
                    self.note("silent", f"no valid data for {most_s:.0f} s; check the device's power")
            elif quiet_s > self._silence_s + self._patience_s:
                self._patience_s = min(LONGEST_PATIENCE_S, 2 * self._patience_s)
                return True
            return False

    def commands(self) -> list[bytes]:
        """What should be written now. Unless the user asks, that is nothing until the protocol is known."""
        due = [self._outbox.popleft() for _ in range(len(self._outbox))]
        if self.host_s() >= self._prompt_s:
            protocols = self.presumed or self.receiver.stream.protocols
            connected = self.link().state == "connected"
            prompts = [protocol.keep_alive if connected else protocol.start for protocol in protocols]
            every_s = min((protocol.keep_alive_s for protocol in protocols), default=RESTART_S)
            self._prompt_s = self.host_s() + (every_s if connected else min(every_s, RESTART_S))
            self._prompted |= any(prompts) and not connected
            due += filter(None, prompts)
        return due

    def farewell(self) -> list[bytes]:
        """What stops a device that this source started. One that was found running is left so."""
        protocols = self.presumed or self.receiver.stream.protocols
        return [one.stop for one in protocols if one.stop and self._prompted]

    def _watch_newcomer(self, now_s: float) -> None:
        # Learning the columns of slow text takes a while, so a device that sends something gets longer.
        since_s, factor = (self._opened_s, 1) if self._first_byte_s is None else (self._first_byte_s, 3)
        if self.link().state == "connected":
            # Its options have just changed, and a patient who was being watched no longer is.
            factor = 1
        if self._trouble or now_s - since_s > max(GIVE_UP_S, self._silence_s):
            self.give_up()
        elif now_s - since_s > factor * self._silence_s and not self._silent:
            self._silent = True
            self.note("silent", self.receiver.complaint())

    def _decode(self) -> None:
        while self._inbox and not self._is_ahead():
            raw = self._inbox.popleft()
            self._inbox_bytes -= len(raw.data)
            self.publish(raw)
            try:
                self._feed(raw)
            except InputError as error:
                self.fail(error)
            except Exception as error:
                # A decoder from another package may err; this may be the DSP thread, which must live on.
                self.fail(InputError(f"the decoder failed with {error!r}; report this to its authors"))

    def _feed(self, raw: RawBytes) -> None:
        for item in [] if self.failed else self.receiver.feed(raw):
            if isinstance(item, StreamInfo):
                self._period_s = 1 / item.rate_hz
            elif isinstance(item, Samples):
                self._unread_s += len(item.times_s) * self._period_s
            self.publish(item)

    def _is_ahead(self) -> bool:
        return self._virtual and self._unread_s > min(AHEAD_S + self.host_s() - self._read_s, BUFFER_S / 2)

    def _idle(self) -> list[Item]:
        """The receiver lets time pass, since it knows which samples it still holds."""
        return []
