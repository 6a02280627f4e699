"""`pulsesift decompose`: a signal's IMFs, or their metrics."""

from typing import Annotated

import typer

from monitor.cli.options import (
    METHOD_CHOICES,
    Accel,
    Channel,
    Duration,
    EnsembleSize,
    File,
    Kind,
    Negate,
    NoiseRatio,
    Plot,
    Rate,
    Seed,
    Start,
    given,
)


def decompose(
    file: File,
    method: Annotated[
        str,
        typer.Option(metavar=f"{METHOD_CHOICES}|all", help="The decomposition; all compares their metrics."),
    ] = "ceemdan",
    metrics: Annotated[
        bool, typer.Option("--metrics", help="Print the metrics in place of the IMFs.")
    ] = False,
    prepare: Annotated[
        bool, typer.Option("--prepare", help="First band-pass the pulse and remove its baseline.")
    ] = False,
    band: Annotated[
        str,
        typer.Option(metavar="LOW,HIGH", help="In Hz: what --prepare passes; IMFs outside are redundant."),
    ] = "1,40",
    resample: Annotated[
        float | None, typer.Option(metavar="HZ", help="First change the rate to this.")
    ] = None,
    max_imfs: Annotated[int | None, typer.Option(metavar="N", help="Stop after this many IMFs.")] = None,
    stop: Annotated[str, typer.Option(metavar="fixed|cauchy|rilling", help="When sifting stops.")] = "fixed",
    siftings: Annotated[
        int | None, typer.Option(metavar="N", help="Siftings for each IMF (10), or their cap (100).")
    ] = None,
    ensemble_size: EnsembleSize = 100,
    noise_ratio: NoiseRatio = 0.2,
    seed: Seed = 0,
    plot: Plot = None,
    start: Start = None,
    duration: Duration = None,
    rate: Rate = None,
    channel: Channel = None,
    accel: Accel = None,
    kind: Kind = None,
    invert: Negate = None,
) -> None:
    """Print a signal's IMFs and residue, or their metrics, as CSV."""
    from monitor.research.decomposing import Plan, run
    from monitor.research.reading import SignalReader, parse_band
    from monitor.ui.plots.research import ResearchPlot

    compare = method.lower() == "all"
    flags = given(rate=rate, channel=channel, accel=accel, kind=kind, invert=invert, seed=seed)
    flags |= given(method=None if compare else method, ensemble_size=ensemble_size, noise_ratio=noise_ratio)
    plan = Plan(compare, metrics, prepare, parse_band("--band", band), resample, max_imfs, stop, siftings)
    run(file, SignalReader(flags, start, duration), plan, ResearchPlot(plot).decomposition if plot else None)
