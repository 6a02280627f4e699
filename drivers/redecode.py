"""Decode a recording's raw bytes afresh, with today's drivers."""

import json
from collections.abc import Iterable, Iterator

from drivers.errors import InputError
from drivers.options import Options
from drivers.playback import Items
from drivers.receiver import LINK, Receiver
from drivers.stream import Item, RawBytes


def decode_again(description: dict[str, str], raw: Iterable[RawBytes], start_s: float = 0.0) -> Items:
    """The items that a device's source would give for these bytes, the bytes themselves included.

    `description` is that source's `description()`; raises `InputError` if it is not a device's. `start_s`
    is the source's time at the first bytes of a recording that began in mid-run.
    """
    try:
        options = Options("the recorded source", json.loads(description["options"]))
        rate_hz = float(description["rate_hz"]) if description["rate_hz"] else None
        virtual = description["port"] == "virtual"
        handshake = [
            RawBytes(0.0, bytes.fromhex(data), route, outgoing)
            for route, outgoing, data in json.loads(description["handshake"])
        ]
    except (KeyError, TypeError, ValueError):
        raise InputError(
            "only a serial or Bluetooth source has raw bytes that can be decoded again"
        ) from None
    return _decode(Receiver(options, rate_hz, virtual=virtual), iter(raw), handshake, start_s)


def _decode(receiver: Receiver, raw: Iterator[RawBytes], handshake: list[RawBytes], start_s: float) -> Items:
    last: RawBytes | None = None
    for chunk in raw:
        if last is None and not (chunk.route == LINK and chunk.data.startswith(b"open")):
            # The recording began in mid-run.
            for earlier in handshake:
                receiver.feed(earlier)
        if last is None and start_s:
            receiver.mark = (start_s, chunk.arrival_s)
        items: list[Item] = [*receiver.passing(chunk.arrival_s), chunk, *receiver.feed(chunk)]
        yield from items
        last = chunk
    if last:
        yield from receiver.feed(RawBytes(last.arrival_s, b"closed", LINK))
