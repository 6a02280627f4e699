"""`pulsesift classify`: cross-validate a classifier of pulses, or apply one."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import (
    METHOD_CHOICES,
    Accel,
    Channel,
    Duration,
    Invert,
    Kind,
    Plot,
    Rate,
    Seed,
    Start,
    given,
)


def classify(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="LABELS.csv", help="A table of file, subject and label; with --model, the files to label."
        ),
    ],
    save: Annotated[
        Path | None, typer.Option(metavar="MODEL.json", help="Also train on all files, and save the model.")
    ] = None,
    model: Annotated[Path | None, typer.Option(metavar="MODEL.json", help="Apply this saved model.")] = None,
    folds: Annotated[int | None, typer.Option(metavar="N", help="Folds of whole subjects (3).")] = None,
    repeats: Annotated[
        int | None, typer.Option(metavar="N", help="Runs of the cross-validation (10).")
    ] = None,
    seed: Seed = 0,
    method: Annotated[
        str | None,
        typer.Option(metavar=METHOD_CHOICES, help="The spectral features' decomposition (ceemdan)."),
    ] = None,
    plot: Plot = None,
    start: Start = None,
    duration: Duration = None,
    rate: Rate = None,
    channel: Channel = None,
    accel: Accel = None,
    kind: Kind = None,
    invert: Invert = None,
) -> None:
    """Cross-validate a classifier of pulses on your own labels, or apply one. For research only."""
    from drivers.errors import InputError
    from monitor.research.classifying import apply, validate
    from monitor.research.reading import SignalReader
    from monitor.ui.plots.research import ResearchPlot

    flags = given(
        rate=rate, channel=channel, accel=accel, kind=kind, invert=invert, method=method or "ceemdan"
    )
    reader = SignalReader(flags, start, duration)
    if model is not None:
        for name in given(save=save, folds=folds, repeats=repeats, method=method):
            raise InputError(f"--{name} is for training; leave it out with --model")
        apply(model, files, reader, ResearchPlot(plot).counts if plot else None)
    elif len(files) > 1:
        raise InputError("give one table of labels, or --model with the files to label")
    else:
        runs = (3 if folds is None else folds, 10 if repeats is None else repeats)
        validate(Path(files[0]), reader, *runs, seed, save, ResearchPlot(plot).confusion if plot else None)
