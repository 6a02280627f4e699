"""The signals by which a system asks a program to end."""

import signal


def ending_signals() -> list[signal.Signals]:
    """Those that this system has. One that was set to be ignored, as a hang-up by nohup, is left out."""
    others = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    # A script's background job starts with SIGINT ignored, and could then not be ended with `kill -INT`.
    return [signal.SIGINT, *(number for number in others if signal.getsignal(number) != signal.SIG_IGN)]
