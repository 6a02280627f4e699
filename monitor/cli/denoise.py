"""`pulsesift denoise`: a signal without its noise."""

from typing import Annotated

import typer

from monitor.cli.options import (
    Accel,
    Channel,
    Decomposition,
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


def denoise(
    file: File,
    filter_name: Annotated[
        str,
        typer.Option(
            "--filter", metavar="eemd|wavelet|wiener", help="Drop IMFs, threshold them, or use none."
        ),
    ] = "eemd",
    first_imf: Annotated[
        str, typer.Option(metavar="N|auto", help="The first IMF that the eemd filter keeps.")
    ] = "auto",
    breathing_band: Annotated[
        str | None, typer.Option(metavar="LOW,HIGH", help="In Hz: a last band-pass for an ECG's breathing.")
    ] = None,
    method: Decomposition = "eemd",
    ensemble_size: EnsembleSize = 150,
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
    """Print a signal without its noise as CSV; for an ECG, also its breathing wave."""
    from monitor.research.denoising import run
    from monitor.research.reading import SignalReader, parse_band
    from monitor.ui.plots.research import ResearchPlot

    flags = given(rate=rate, channel=channel, accel=accel, kind=kind, invert=invert, seed=seed)
    flags |= given(method=method, ensemble_size=ensemble_size, noise_ratio=noise_ratio)
    band_hz = None if breathing_band is None else parse_band("--breathing-band", breathing_band)
    run(
        file,
        SignalReader(flags, start, duration),
        filter_name,
        first_imf,
        band_hz,
        ResearchPlot(plot).denoising if plot else None,
    )
