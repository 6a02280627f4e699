"""The commands that analyse a whole signal. Only their options are here; each one's module does the work."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import Accel, Channel, Invert, Kind, Rate, given
from monitor.settings import METHODS

_METHODS = "|".join(METHODS)

File = Annotated[str, typer.Argument(metavar="FILE", help="A signal file or a recording.")]
Start = Annotated[float | None, typer.Option(metavar="S", help="Begin at this time, as analyze counts it.")]
Duration = Annotated[float | None, typer.Option(metavar="S", help="Use only this much signal.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE.png", help="Also draw the result.")]
Method = Annotated[str, typer.Option(metavar=_METHODS, help="The decomposition.")]
Negate = Annotated[bool | None, typer.Option("--invert/--no-invert", help="Negate the signal first.")]
EnsembleSize = Annotated[int, typer.Option(metavar="N", help="Members of the ensemble.")]
NoiseRatio = Annotated[
    float, typer.Option(metavar="X", help="Added noise, as a share of the signal's standard deviation.")
]
Seed = Annotated[int, typer.Option(metavar="N", help="Seed of the random numbers.")]


def decompose(
    file: File,
    method: Annotated[
        str, typer.Option(metavar=f"{_METHODS}|all", help="The decomposition; all compares their metrics.")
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
    from monitor.research.reading import Reader, parse_band

    compare = method.lower() == "all"
    flags = given(rate=rate, channel=channel, accel=accel, kind=kind, invert=invert, seed=seed)
    flags |= given(method=None if compare else method, ensemble_size=ensemble_size, noise_ratio=noise_ratio)
    plan = Plan(compare, metrics, prepare, parse_band("--band", band), resample, max_imfs, stop, siftings)
    run(file, Reader(flags, start, duration), plan, plot)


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
    method: Method = "eemd",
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
    from monitor.research.reading import Reader, parse_band

    flags = given(rate=rate, channel=channel, accel=accel, kind=kind, invert=invert, seed=seed)
    flags |= given(method=method, ensemble_size=ensemble_size, noise_ratio=noise_ratio)
    band_hz = None if breathing_band is None else parse_band("--breathing-band", breathing_band)
    run(file, Reader(flags, start, duration), filter_name, first_imf, band_hz, plot)


def features(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="Signal files, recordings, or Doppler .npz or .wav."),
    ],
    per_beat: Annotated[bool, typer.Option("--per-beat", help="A row for each beat, not each file.")] = False,
    height: Annotated[
        float | None, typer.Option(metavar="M", help="Body height in metres, for the stiffness index.")
    ] = None,
    method: Method = "ceemdan",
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
    from monitor.research.reading import Reader

    flags = given(rate=rate, channel=channel, accel=accel, kind=kind, invert=invert, method=method)
    run(files, Reader(flags, start, duration), per_beat, height, plot)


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
        str | None, typer.Option(metavar=_METHODS, help="The spectral features' decomposition (ceemdan).")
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
    from monitor.research.reading import Reader

    flags = given(
        rate=rate, channel=channel, accel=accel, kind=kind, invert=invert, method=method or "ceemdan"
    )
    reader = Reader(flags, start, duration)
    if model is not None:
        for name in given(save=save, folds=folds, repeats=repeats, method=method):
            raise InputError(f"--{name} is for training; leave it out with --model")
        apply(model, files, reader, plot)
    elif len(files) > 1:
        raise InputError("give one table of labels, or --model with the files to label")
    else:
        runs = (3 if folds is None else folds, 10 if repeats is None else repeats)
        validate(Path(files[0]), reader, *runs, seed, save, plot)


COMMANDS: tuple[Callable[..., None], ...] = (decompose, denoise, features, classify)
