"""Decode a recording's raw bytes afresh, with today's drivers."""

import json
from collections.abc import Iterable, Iterator, Mapping

from drivers.errors import InputError
from drivers.live.receiver import LINK, Receiver
from drivers.options import Options
from drivers.playback import Items
from drivers.protocols.binary import changed
from drivers.stream import Item, RawBytes


def decode_again(
    description: dict[str, str],
    raw: Iterable[RawBytes],
    start_s: float = 0.0,
    changes: Mapping[str, str] = {},
) -> Items:
    """The items that a device's source would give for these bytes, the bytes themselves included.

    `description` is that source's `description()`; raises `InputError` if it is not a device's. `start_s`
    is the source's time at the first bytes of a recording that began in mid-run. `changes` are options,
    and `rate`, that hold throughout in place of the recorded ones.
    """
    try:
        given = changed(json.loads(description["options"]), changes)
        stated = changes.get("rate", description["rate_hz"])
        rate_hz = float(stated) if stated else None
        virtual = description["port"] == "virtual"
        handshake = [
            RawBytes(0.0, bytes.fromhex(data), route, outgoing)
            for route, outgoing, data in json.loads(description["handshake"])
        ]
    except (KeyError, TypeError, ValueError):
        raise InputError(
            "only a serial or Bluetooth source has raw bytes that can be decoded again"
        ) from None
    options = Options("redecode=true", given)
    receiver = Receiver(options, rate_hz, virtual=virtual)
    # What a transport took, such as baud=, no longer matters, and so a proposal can be given whole.
    options.finish(but=(given.keys() - changes.keys()) | {"rate", "baud", "parity"})
    if changes:
        raw = (one for one in raw if not (one.route == LINK and one.data.startswith(b"options")))
    return _decode(receiver, iter(raw), handshake, start_s)


def _decode(receiver: Receiver, raw: Iterator[RawBytes], handshake: list[RawBytes], start_s: float) -> Items:
    last: RawBytes | None = None
    heard = False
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
        heard = heard or receiver.heard_s is not None
    if last:
        yield from receiver.feed(RawBytes(last.arrival_s, b"closed", LINK))
        if not heard and receiver.heard_s is None and receiver.stream.capture.data:
            raise InputError(f"the recorded bytes give no samples: {receiver.complaint()}")
