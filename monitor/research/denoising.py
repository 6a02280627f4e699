"""The work of `pulsesift denoise`."""

import logging
from collections.abc import Callable

from drivers.errors import InputError
from dsp.analysis.breathing import ecg_breathing
from dsp.analysis.denoise import partial_sum_filter, wavelet_filter, wiener_filter
from dsp.analysis.methods import decompose
from dsp.arrays import Floats
from monitor.research.printing import column, print_waves
from monitor.research.reading import SignalReader, check_size
from monitor.research.signals import SplitSignal

log = logging.getLogger("pulsesift")

FILTERS = ("eemd", "wavelet", "wiener")
COLUMNS = ("signal", "denoised")
ECG_COLUMNS = ("breathing_whole", "breathing", "cleansed")


def run(
    spec: str,
    reader: SignalReader,
    filter_name: str,
    first_imf: str,
    breathing_hz: tuple[float, float] | None,
    draw: Callable[[str, list[list[str]], list[dict[str, Floats]]], None] | None,
) -> None:
    if filter_name not in FILTERS:
        raise InputError(f"--filter must be one of {', '.join(FILTERS)}, not {filter_name!r}")
    if first_imf != "auto" and not (first_imf.isdecimal() and int(first_imf) >= 1):
        raise InputError(f"--first-imf must be auto or a number from 1, not {first_imf!r}")
    if first_imf != "auto" and filter_name != "eemd":
        raise InputError(f"--first-imf is for --filter eemd; leave it out with {filter_name}")
    signal = reader.one(spec)
    if breathing_hz and signal.kind != "ecg":
        raise InputError(f"{signal.label}: --breathing-band is for an ECG; give --kind ecg if this is one")
    first = None if first_imf == "auto" else int(first_imf)
    stretches: list[dict[str, Floats]] = []
    refusals: list[str] = []
    for stretch in signal.stretches:
        stretches.append({"time_s": stretch.times_s})
        for index, x in enumerate(-stretch.values if signal.settings.invert else stretch.values):
            place = f"{signal.label}: {signal.channels[index]} from {stretch.start_s:.2f} s"
            waves = {"signal": x}
            try:
                waves["denoised"] = _denoised(signal, x, stretch.rate_hz, filter_name, first, place)
                if signal.kind == "ecg":
                    found = ecg_breathing(x, stretch.rate_hz, band_hz=breathing_hz)
                    waves |= zip(ECG_COLUMNS, (found.whole, found.breathing, found.cleansed), strict=True)
            except ValueError as error:
                refusals.append(f"{place}: {error}")
            stretches[-1] |= {column(signal.channels, index, name): wave for name, wave in waves.items()}
    if not any(name.endswith("denoised") for waves in stretches for name in waves):
        raise InputError(refusals[0])
    for refusal in refusals:
        log.warning("%s; those cells are empty", refusal)
    names = COLUMNS + (ECG_COLUMNS if signal.kind == "ecg" else ())
    header = [
        [column(signal.channels, index, name) for name in names] for index in range(len(signal.channels))
    ]
    print_waves(["time_s", *(name for own in header for name in own)], stretches)
    if draw:
        draw(f"{signal.label}: {filter_name} filter", header, stretches)


def _denoised(
    signal: SplitSignal, x: Floats, rate_hz: float, name: str, first: int | None, place: str
) -> Floats:
    if name == "wiener":
        return wiener_filter(x, rate_hz)
    settings = signal.settings
    check_size(signal.label, len(x), settings.method, settings.ensemble_size)
    result = decompose(
        x,
        settings.method,
        ensemble_size=settings.ensemble_size,
        noise_ratio=settings.noise_ratio,
        seed=settings.seed,
    )
    if name == "wavelet":
        return wavelet_filter(result)
    denoised, kept = partial_sum_filter(result, first)
    if first is None:
        log.info("%s: the first kept IMF is %d of %d", place, kept, len(result.imfs))
    return denoised
