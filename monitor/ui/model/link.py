"""A source's bytes, and the options by which they are decoded, for a device or for a replay of one."""

from collections.abc import Mapping

from drivers.errors import InputError
from drivers.live.device import DeviceSource
from drivers.live.receiver import LINK, STREAM
from drivers.protocols.binary import changed
from drivers.protocols.builder.capture import KEPT_BYTES, Capture
from drivers.stream import RawBytes
from monitor.engine.track import Track
from monitor.settings.source_strings import is_device, parse, with_options
from monitor.ui.model.bed import Bed
from monitor.ui.model.controller import Controller


def captured(track: Track) -> Capture:
    """The newest bytes that came at the present speed."""
    chunks: list[RawBytes] = []
    size = 0
    for chunk in reversed(track.console.copy()):
        if size >= KEPT_BYTES or (chunk.route == LINK and chunk.data.startswith(b"open")):
            break
        if chunk.route == STREAM and not chunk.outgoing:
            chunks.append(chunk)
            size += len(chunk.data)
    capture = Capture()
    for chunk in reversed(chunks):
        capture.add(chunk.arrival_s, chunk.data)
    return capture


def options_of(bed: Bed) -> dict[str, str]:
    """Those that were given, and not found by listening."""
    source = bed.track.source
    return source.options if isinstance(source, DeviceSource) else parse(bed.spec)[1]


def changed_spec(spec: str, changes: Mapping[str, str]) -> str:
    """The source string after these changes. Another protocol or frame has other channels."""
    target, given = parse(spec)
    renamed = {"channel": "", "accel": ""} if changes.keys() & {"protocol", "fields"} else {}
    return with_options(target, changed(given, renamed | dict(changes)))


def device_spec(bed: Bed, changes: Mapping[str, str]) -> str:
    """What would open the device with these changes, also if it is its recording that plays."""
    if baud := bed.track.source.link().baud:
        changes = {"baud": str(baud), **changes}
    if bed.live or not is_device(bed.track.label):
        return changed_spec(bed.spec or bed.track.label, {**changes, **_replaying(bed)})
    return changed_spec(bed.track.label, changes)


def reconfigure(controller: Controller, bed: Bed, changes: Mapping[str, str]) -> None:
    """A device's link stays open; what has failed, and a replay, is opened again. Raises `InputError`."""
    track = bed.track
    source = bed.track.source
    spec = changed_spec(bed.spec, changes)
    if isinstance(source, DeviceSource) and not track.error:
        source.reconfigure(changes)
        if changes.keys() & {"protocol", "fields"}:
            track.change(channel=None, accel=None)
        bed.spec = bed.spec and spec
        bed.remembered = False
    elif bed.spec and (bed.live or track.controls):
        # A replay that has failed is replaced by opening it again.
        replaced = (lambda _: None) if track.error else (lambda _: controller.close(bed))
        controller.open(with_options(spec, _replaying(bed)), replaced, controller.say)
    else:
        raise InputError("this source has no bytes to decode")


def _replaying(bed: Bed) -> dict[str, str]:
    return {"redecode": "true", "start": ""} if bed.track.controls else {}
