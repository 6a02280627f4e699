"""Edit the options of a source string."""

from collections.abc import Collection, Iterable, Mapping

from monitor.settings import LIMIT_KEYS, SETTING_KEYS
from monitor.settings.config import DEVICE_KEYS
from monitor.settings.source_strings import is_device, parse


def with_options(spec: str, changes: Mapping[str, object], *, overwrite: bool = True) -> str:
    """`spec` with these options. An empty value takes its option out."""
    target, given = parse(spec)
    texts = {key: _text(value) for key, value in changes.items()}
    options = given | texts if overwrite else given | {k: v for k, v in texts.items() if k not in given}
    return ",".join([target, *(f"{key}={value}" for key, value in options.items() if value)])


def recalled(spec: str, recent: Iterable[str], flags: Collection[str]) -> str:
    """A device's `spec`, with the label, limits and method that it had last time unless it states its own.

    Another label is another patient. What describes the hardware is left out, as another board may be on
    the port by now; it comes back when the entry itself is chosen.
    """
    target, given = parse(spec)
    before = next((options for other, options in map(parse, recent) if other == target), {})
    if not is_device(spec) or given.get("label", before.get("label")) != before.get("label"):
        return spec
    barred = (*DEVICE_KEYS, *flags, *(LIMIT_KEYS if "preset" in given else ()))
    keys = [key for key in ("label", *SETTING_KEYS) if key not in barred]
    return with_options(spec, {key: before.get(key) for key in keys}, overwrite=False)


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ",".join(value)
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
