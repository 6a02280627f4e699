"""The options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.settings import KINDS, METHODS

METHOD_CHOICES = "|".join(METHODS)

Rate = Annotated[
    float | None, typer.Option(metavar="HZ", help="Sampling rate, if the source does not tell it.")
]
Channel = Annotated[
    str | None,
    typer.Option(metavar="A[,B]", help="Pulse channels by name or number from 1; several are fused."),
]
Accel = Annotated[str | None, typer.Option(metavar="X,Y,Z", help="Accelerometer channels, or none.")]
Kind = Annotated[str | None, typer.Option(metavar="|".join(KINDS), help="What the sensor measures.")]
Method = Annotated[str | None, typer.Option(metavar=METHOD_CHOICES, help="The decomposition.")]
Invert = Annotated[
    bool | None,
    typer.Option("--invert/--no-invert", help="Negate the signal, or do not; by default it is detected."),
]
Config = Annotated[str | None, typer.Option(metavar="FILE.toml", help="Settings to start from.")]

# For the commands that analyse a whole signal.
File = Annotated[str, typer.Argument(metavar="FILE", help="A signal file or a recording.")]
Start = Annotated[float | None, typer.Option(metavar="S", help="Begin at this time, as analyze counts it.")]
Duration = Annotated[float | None, typer.Option(metavar="S", help="Use only this much signal.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE.png", help="Also draw the result.")]
Decomposition = Annotated[str, typer.Option(metavar=METHOD_CHOICES, help="The decomposition.")]
Negate = Annotated[bool | None, typer.Option("--invert/--no-invert", help="Negate the signal first.")]
EnsembleSize = Annotated[int, typer.Option(metavar="N", help="Members of the ensemble.")]
NoiseRatio = Annotated[
    float, typer.Option(metavar="X", help="Added noise, as a share of the signal's standard deviation.")
]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the random numbers.")]


def given(**flags: object) -> dict[str, object]:
    """The flags that the user set, as changes for `Settings.updated`."""
    return {key: value for key, value in flags.items() if value is not None}
