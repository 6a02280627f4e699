"""The options for the signal, which every command that reads one takes."""

from typing import Annotated

import typer

from monitor.settings import KINDS, METHODS

Rate = Annotated[
    float | None, typer.Option(metavar="HZ", help="Sampling rate, if the source does not tell it.")
]
Channel = Annotated[
    str | None,
    typer.Option(metavar="A[,B]", help="Pulse channels by name or number from 1; several are fused."),
]
Accel = Annotated[str | None, typer.Option(metavar="X,Y,Z", help="Accelerometer channels.")]
Kind = Annotated[str | None, typer.Option(metavar="|".join(KINDS), help="What the sensor measures.")]
Method = Annotated[str | None, typer.Option(metavar="|".join(METHODS), help="The decomposition.")]
Invert = Annotated[
    bool | None,
    typer.Option("--invert/--no-invert", help="Negate the signal, or do not; by default it is detected."),
]
Config = Annotated[str | None, typer.Option(metavar="FILE.toml", help="Settings to start from.")]


def given(**flags: object) -> dict[str, object]:
    """The flags that the user set, as changes for `Settings.updated`."""
    return {key: value for key, value in flags.items() if value is not None}
