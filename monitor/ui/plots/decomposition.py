"""IMFs and Hilbert spectra."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dsp.analysis.hilbert import hilbert_spectrum
from dsp.analysis.metrics import Metrics
from dsp.arrays import Floats
from dsp.emd.decomposition import Decomposition
from monitor.ui.plots.figure import COLOURS, GREY, Figure, broken, image, line

TIME_BINS = 650


class Piece(NamedTuple):
    """One channel between two gaps, by one method."""

    method: str
    channel: str
    times_s: Floats
    result: Decomposition
    metrics: Metrics


def draw_imfs(path: Path, label: str, pieces: list[Piece]) -> None:
    """The signal, each IMF and the residue of every channel, and the first channel's Hilbert spectrum."""
    figure = Figure(f"{label}: {pieces[0].method}")
    channels = list(dict.fromkeys(piece.channel for piece in pieces))
    colours = {channel: COLOURS[index % len(COLOURS)] for index, channel in enumerate(channels)}
    first = [piece for piece in pieces if piece.channel == channels[0]]
    longest = max(first, key=lambda piece: len(piece.times_s)).metrics
    _signal(figure, pieces, colours)
    for index in range(max(piece.metrics.imf_count for piece in pieces)):
        known = index < longest.imf_count
        redundant = known and bool(longest.redundant[index])
        title = f"IMF {index + 1}" + (f": {longest.central_frequencies_hz[index]:.3g} Hz" if known else "")
        plot = _panel(figure, pieces, title=title + ", redundant" * redundant, height=56)
        for channel in channels:
            own = [piece for piece in pieces if piece.channel == channel and index < piece.metrics.imf_count]
            times_s = broken(p.times_s for p in own)
            wave = broken(p.result.imfs[index] for p in own)
            line(plot, times_s, wave, GREY if redundant else colours[channel])
    plot = _panel(figure, pieces, title="Residue", height=56)
    # A level residue is drawn level, rather than as its rounding errors.
    plot.setLimits(
        minYRange=1e-3 * max(float(np.abs(piece.result.imfs).max(initial=0)) for piece in pieces) or None
    )
    for piece in pieces:
        line(plot, piece.times_s, piece.result.residue, colours[piece.channel])
    _spectrum(figure, first, f"Hilbert spectrum of {channels[0]}; darker is stronger", 260, "Time, s")
    figure.save(path)


def draw_comparison(path: Path, label: str, pieces: list[Piece]) -> None:
    """The first channel, and its Hilbert spectrum by each method."""
    figure = Figure(f"{label}: Hilbert spectra; darker is stronger")
    pieces = [piece for piece in pieces if piece.channel == pieces[0].channel]
    methods = list(dict.fromkeys(piece.method for piece in pieces))
    _signal(
        figure, [piece for piece in pieces if piece.method == methods[0]], {pieces[0].channel: COLOURS[0]}
    )
    for method in methods:
        own = [piece for piece in pieces if piece.method == method]
        metrics = max(own, key=lambda piece: len(piece.times_s)).metrics
        title = f"{method}: NI {metrics.imf_count}, OI {metrics.orthogonality_index:.2f}"
        title += f", MM {metrics.mean_mode_mixing:.0%}"
        _spectrum(figure, own, title, 170, "Time, s" if method == methods[-1] else None)
    figure.save(path)


def _panel(
    figure: Figure, pieces: list[Piece], left: str = "", bottom: str | None = None, *, title: str, height: int
) -> Any:
    plot = figure.panel(left, bottom, title=title, height=height)
    plot.setXRange(pieces[0].times_s[0], pieces[-1].times_s[-1], padding=0.003)
    return plot


def _signal(figure: Figure, pieces: list[Piece], colours: dict[str, str]) -> None:
    plot = _panel(figure, pieces, title="Signal", height=110)
    for channel, colour in colours.items():
        own = [piece for piece in pieces if piece.channel == channel]
        wave = broken(piece.result.imfs.sum(axis=0) + piece.result.residue for piece in own)
        line(plot, broken(piece.times_s for piece in own), wave, colour, channel)


def _spectrum(figure: Figure, pieces: list[Piece], title: str, height: int, bottom: str | None) -> None:
    plot = _panel(figure, pieces, "Hz", bottom, title=title, height=height)
    span_s = pieces[-1].times_s[-1] - pieces[0].times_s[0]
    rates_hz = [(len(piece.times_s) - 1) / np.ptp(piece.times_s) for piece in pieces]
    band_hz = (max(1 / span_s, rates_hz[0] / 5000), rates_hz[0] / 2)
    band_hz = (min(band_hz[0], band_hz[1] / 10), band_hz[1])
    spectra = [
        hilbert_spectrum(
            piece.result.imfs,
            rate_hz,
            band_hz=band_hz,
            frequency_bins=height // 2,
            time_bins=math.ceil(TIME_BINS * np.ptp(piece.times_s) / span_s),
            log=True,
        ).amplitude
        for piece, rate_hz in zip(pieces, rates_hz, strict=True)
    ]
    cells = np.concatenate([spectrum[spectrum > 0] for spectrum in spectra])
    # The darkest shade is short of the maximum, so that one artefact does not wash out the rest.
    darkest = np.percentile(cells, 98) if cells.size else 1.0
    low, high = np.log10(band_hz)
    for piece, spectrum in zip(pieces, spectra, strict=True):
        image(plot, np.sqrt(spectrum / darkest), (piece.times_s[0], piece.times_s[-1]), (low, high))
    plot.setYRange(low, high, padding=0)
    ticks_hz = [digit * 10.0**power for power in range(math.floor(low), math.ceil(high)) for digit in (1, 3)]
    plot.getAxis("left").setTicks([[(math.log10(hz), f"{hz:g}") for hz in ticks_hz]])
