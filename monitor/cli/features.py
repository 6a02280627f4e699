"""`pulsesift features`: the fiducial points, features and indices of pulses."""

from typing import Annotated

import typer

from monitor.cli.options import (
    Accel,
    Channel,
    Decomposition,
    Duration,
    Invert,
    Kind,
    Plot,
    Rate,
    Start,
    given,
)


def features(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="Signal files, recordings, or Doppler .npz or .wav."),
    ],
    per_beat: Annotated[bool, typer.Option("--per-beat", help="A row for each beat, not each file.")] = False,
    height: Annotated[
        float | None, typer.Option(metavar="M", help="Body height in metres, for the stiffness index.")
    ] = None,
    method: Decomposition = "ceemdan",
    plot: Plot = None,
    start: Start = None,
    duration: Duration = None,
    rate: Rate = None,
    channel: Channel = None,
    accel: Accel = None,
    kind: Kind = None,
    invert: Invert = None,
) -> None:
    """Print the fiducial points, features, indices and variability of pulses as CSV."""
    from monitor.research.measuring import run
    from monitor.research.reading import SignalReader
    from monitor.ui.plots.research import ResearchPlot

    flags = given(rate=rate, channel=channel, accel=accel, kind=kind, invert=invert, method=method)
    run(
        files,
        SignalReader(flags, start, duration),
        per_beat,
        height,
        ResearchPlot(plot).pulses if plot else None,
    )
