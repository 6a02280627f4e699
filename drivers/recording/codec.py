"""Items to entries, and back."""

import json
import struct
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, fields
from typing import cast

import numpy as np

from drivers.recording.format import NO_SOURCE, Entry
from drivers.stream import Event, EventKind, Item, RawBytes, Samples, StreamInfo, by_second, joined

# Arrival time, whether it is outgoing, and the lengths of the route and the data that follow.
_RAW_HEADER = struct.Struct("<d?HI")

# No entry unpacks to more than this, which a second of the widest and fastest stream stays under.
LARGEST_DATA = 1 << 30

# Entries of these kinds are about the recording; every other kind is an item.
_NOT_ITEMS = ("padding", "source", "description", "offset", "clock", "state", "row", "alarms", "lost")

# Samples that pack smaller are padded, so that no page holds, and can lose, more than 25 s of them.
SMALLEST_SAMPLES = 136


def encode(queued: Iterable[Entry | tuple[int, Item]]) -> Iterator[Entry]:
    """Entries for (source, item) pairs; ready-made entries pass through.

    A source's runs of samples and raw chunks are packed together, as a device sends dozens of each a
    second. Only their order among each other changes, on which no result depends.
    """
    runs: dict[int, list[Samples | RawBytes]] = {}
    for one in queued:
        source = one[0]
        if isinstance(one, Entry):
            entry = one
        elif isinstance(item := one[1], StreamInfo):
            entry = Entry(source, 0.0, "stream", json.dumps(asdict(item)))
        elif isinstance(item, Event):
            entry = Entry(source, item.time_s, item.kind, item.text, item.value)
        else:
            runs.setdefault(source, []).append(item)
            continue
        yield from _pack(source, runs.pop(source, []))
        yield entry
    for source, run in runs.items():
        yield from _pack(source, run)


def decode(entry: Entry) -> list[Item]:
    """The items in an entry. An event of a kind that this release does not know passes as it is."""
    if entry.kind == "samples":
        columns = np.frombuffer(_unzip(entry.data), "<f8").reshape(int(entry.value or 0) + 1, -1)
        return [Samples(columns[0].astype(np.float64), np.array(columns[1:].T, np.float64, order="C"))]
    if entry.kind == "raw":
        return list(_raw_chunks(_unzip(entry.data)))
    if entry.kind == "stream":
        stored = json.loads(entry.text)
        known = {field.name: stored[field.name] for field in fields(StreamInfo) if field.name in stored}
        known |= {name: tuple(value) for name, value in known.items() if isinstance(value, list)}
        return [StreamInfo(**known)]
    if entry.kind in _NOT_ITEMS:
        return []
    return [Event(entry.time_s, cast(EventKind, entry.kind), entry.text, entry.value)]


def backup(originals: Iterable[tuple[int, Entry]]) -> Entry:
    """An entry that repeats these numbered entries of `events`."""
    text = json.dumps([(number, *entry[:-1]) for number, entry in originals])
    return Entry(NO_SOURCE, 0.0, "backup", data=zlib.compress(text.encode()))


def backed_up(entry: Entry) -> dict[int, Entry]:
    """The entries that a `backup` repeats, by their numbers."""
    return {number: Entry(*fields) for number, *fields in json.loads(_unzip(entry.data))}


def _pack(source: int, run: list[Samples | RawBytes]) -> Iterator[Entry]:
    if chunks := [item for item in run if isinstance(item, RawBytes)]:
        data = b"".join(map(_raw_bytes, chunks))
        yield Entry(source, chunks[-1].arrival_s, "raw", data=zlib.compress(data, 1))
    rising: list[list[Samples]] = []
    for item in run:
        if isinstance(item, Samples) and len(item.times_s):
            # A piece that goes back in time stays apart, so that the pipeline treats it as it did live.
            if not rising or item.times_s[0] <= rising[-1][-1].times_s[-1]:
                rising.append([])
            rising[-1].append(item)
    for pieces in rising:
        for _, piece in by_second(joined(pieces)):
            data = np.vstack([piece.times_s, piece.values.T]).astype("<f8").tobytes()
            last_s = float(piece.times_s[-1])
            channels = piece.values.shape[1]
            packed = zlib.compress(data, 1).ljust(SMALLEST_SAMPLES, b"\0")
            yield Entry(source, last_s, "samples", value=channels, data=packed)


def _raw_bytes(chunk: RawBytes) -> bytes:
    route = chunk.route.encode()
    return _RAW_HEADER.pack(chunk.arrival_s, chunk.outgoing, len(route), len(chunk.data)) + route + chunk.data


def _raw_chunks(data: bytes) -> Iterator[RawBytes]:
    at = 0
    while at < len(data):
        arrival_s, outgoing, route_size, size = _RAW_HEADER.unpack_from(data, at)
        route_at = at + _RAW_HEADER.size
        at = route_at + route_size + size
        yield RawBytes(arrival_s, data[at - size : at], data[route_at : at - size].decode(), outgoing)


def _unzip(data: bytes) -> bytes:
    unzipper = zlib.decompressobj()
    unzipped = unzipper.decompress(data, LARGEST_DATA)
    if not unzipper.eof:
        raise ValueError("an entry is cut short or too large")
    return unzipped
