"""`pulsesift compare`: one set of vitals against another."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import Accel, Channel, Invert, Kind, Method, given


def compare(
    first: Annotated[str, typer.Argument(metavar="A", help="A recording, or a file of vitals.")],
    second: Annotated[
        str | None,
        typer.Argument(metavar="[B]", help="A recording, vitals or reference rates to judge A by."),
    ] = None,
    heart_tolerance: Annotated[
        float | None, typer.Option(metavar="BPM", help="How far the heart rate may be off.")
    ] = None,
    resp_tolerance: Annotated[
        float | None, typer.Option(metavar="PER_MIN", help="How far the respiration rate may be off.")
    ] = None,
    mean: Annotated[
        bool, typer.Option("--mean", help="Hold the mean error to those tolerances, not every second.")
    ] = False,
    min_coverage: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="The share of B's rates that A must have; usually 1."),
    ] = None,
    alarm_tolerance: Annotated[
        float | None, typer.Option(metavar="S", help="How much earlier or later an alarm may start or end.")
    ] = None,
    replay: Annotated[
        bool, typer.Option("--replay", help="Work out A's vitals afresh instead of taking the stored ones.")
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw the trends and Bland-Altman plots.")
    ] = None,
    channel: Channel = None,
    accel: Accel = None,
    kind: Kind = None,
    method: Method = None,
    invert: Invert = None,
) -> None:
    """Replay a recording against the vitals in it, or compare two files. Exits with 1 if they differ."""
    from monitor.recordings.compare.inputs import load_pair
    from monitor.recordings.compare.judge import Tolerances, judge
    from monitor.recordings.compare.report import report
    from monitor.ui.plots import prepare_plot

    tolerances = Tolerances(heart_tolerance, resp_tolerance, min_coverage, alarm_tolerance, mean)
    if plot:
        prepare_plot(plot)
    flags = given(channel=channel, accel=accel, kind=kind, method=method, invert=invert)
    actual, expected = load_pair(first, second, flags, replay=replay)
    outcomes = judge(actual, expected, tolerances)
    # The verdict holds whether or not anyone reads the report.
    with contextlib.suppress(BrokenPipeError):
        print(report(outcomes, actual.name, expected.name), flush=True)
    if plot:
        from monitor.ui.plots.agreement import draw_agreement

        draw_agreement(outcomes, actual.name, expected.name, plot)
    if any(outcome.failures for outcome in outcomes):
        raise typer.Exit(1)
