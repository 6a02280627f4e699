"""XDF, as LabRecorder writes Lab Streaming Layer streams. Streams of text are markers."""

from dataclasses import replace
from functools import partial
from typing import Any

from drivers.errors import InputError
from drivers.files.arrays import SHORTEST, ChannelArray, open_series
from drivers.files.parts import one_of
from drivers.files.reader import OpenFile, Reader, Request, check_size, complaints, library, translated
from drivers.naming import distinct, role_of
from drivers.stream import Event


def load_xdf(request: Request) -> Reader:
    pyxdf = library("pyxdf", "reading XDF files", "xdf")
    check_size(request.path.stat().st_size)
    parts: list[tuple[str, Reader]] = []
    with translated("XDF file"), complaints("pyxdf", request), request.path.open("rb") as file:
        # The stamps are mended as those of any time column are; the library's fit would hide short losses.
        streams = pyxdf.load_xdf(file, dejitter_timestamps=False)[0]
        texts = [one for one in streams if _text(one["info"], "channel_format") == "string"]
        waves = [one for one in streams if not isinstance(one["time_series"], list)]
        waves = [one for one in waves if len(one["time_stamps"]) >= SHORTEST]
        labels = distinct(f"{_text(one['info'], 'name')} {_text(one['info'], 'type')}" for one in waves)
        for label, stream in zip(labels, waves, strict=True):
            start_s = stream["time_stamps"][0]
            markers = [
                Event(max(0.0, float(stamp - start_s)), "marker", " ".join(words))
                for one in texts
                for stamp, words in zip(one["time_stamps"], one["time_series"], strict=True)
            ]
            series = [*_channels(stream), ChannelArray("time_s", stream["time_stamps"] - start_s)]
            parts.append((label, partial(_open_stream, series, markers, float(start_s))))
    if not parts:
        raise InputError("it holds no stream of numbers; record the stream with the wave")
    return one_of(request, parts)


def _open_stream(
    series: list[ChannelArray], markers: list[Event], start_s: float, request: Request
) -> OpenFile:
    return replace(open_series(request, series, markers), start_s=start_s)


def _channels(stream: Any) -> list[ChannelArray]:
    info = stream["info"]
    columns = stream["time_series"].T
    described = _child(_child(info, "desc"), "channels").get("channel", [])
    series = []
    for number, values in enumerate(columns, 1):
        own = (described[number - 1] if number <= len(described) else None) or {}
        kind = _text(info, "type") or _text(info, "name")
        name = _text(own, "label") or (f"{kind} {number}" if len(columns) > 1 else kind)
        # The channels of an EEG are named for their places on the head.
        name = f"{kind} {name}" if role_of(name) == "unknown" != role_of(kind) else name
        series.append(ChannelArray(name, values, _text(own, "unit")))
    return series


def _child(element: Any, tag: str) -> Any:
    return (element.get(tag) or [None])[0] or {}


def _text(element: Any, tag: str) -> str:
    return str(_child(element, tag) or "")
