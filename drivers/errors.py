"""The one exception that users are meant to see."""


class InputError(Exception):
    """Bad input or an unusable device. The message is one line that names the cause and the remedy."""


def missing_extra(purpose: str, extra: str) -> InputError:
    """The error for an optional dependency that is not installed."""
    return InputError(
        f'{purpose} needs an optional package: in the Pulsesift folder, run pip install ".[{extra}]"'
    )
