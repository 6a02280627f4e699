"""Edit the options of a source string."""

from collections.abc import Mapping

from monitor.settings.source_strings import parse


def with_options(spec: str, changes: Mapping[str, object], *, overwrite: bool = True) -> str:
    """`spec` with these options. An empty value takes its option out."""
    target, given = parse(spec)
    texts = {key: _text(value) for key, value in changes.items()}
    options = given | texts if overwrite else given | {k: v for k, v in texts.items() if k not in given}
    return ",".join([target, *(f"{key}={value}" for key, value in options.items() if value)])


def _text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ",".join(value)
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
