"""NI, central frequencies, OI and MM of the five methods, on 10 s pieces of pulses at 200 Hz.

python -m tools.studies.metrics
"""

import numpy as np

from dsp.analysis.baseline import prepare_pulse
from dsp.analysis.filters import resample
from dsp.analysis.methods import decompose
from dsp.analysis.metrics import MIXING_IMFS, Metrics, decomposition_metrics
from dsp.emd.options import METHODS
from tools.reference import data_folder, records
from tools.studies.tables import print_table

RECORD_RATE_HZ = 125
RATE_HZ = 200
PIECE_S = 10
STARTS_S = (30, 130, 230, 330, 430)


def row(method: str, results: list[Metrics]) -> list[str]:
    def spread(values: list[float], style: str) -> str:
        low, middle, high = (format(value, style) for value in np.nanpercentile(values, [25, 50, 75]))
        return f"{middle} ({low}-{high})"

    central_hz = [
        np.median([one.central_frequencies_hz[index] for one in results if index < one.imf_count])
        for index in range(MIXING_IMFS)
    ]
    return [
        method,
        spread([one.imf_count for one in results], ".0f"),
        f"{np.median([one.redundant.sum() for one in results]):.0f}",
        spread([one.orthogonality_index for one in results], ".2f"),
        spread([100 * one.mean_mode_mixing for one in results], ".0f"),
        ", ".join(f"{hz:.2g}" for hz in central_hz),
    ]


def main() -> None:
    for folder, channel in (("arterial", "pressure"), ("bidmc", "ppg")):
        pieces = []
        refused = 0
        for (x,) in records(data_folder() / folder, channel):
            for start_s in STARTS_S:
                piece = x[start_s * RECORD_RATE_HZ : (start_s + PIECE_S) * RECORD_RATE_HZ]
                try:
                    pieces.append(prepare_pulse(*resample(piece, RECORD_RATE_HZ, RATE_HZ)))
                except ValueError:
                    refused += 1
        print(f"{folder}: medians (quartiles) of {len(pieces)} pieces; {refused} more had no beats")
        print_table(
            ["method", "NI", "redundant", "OI", "MM, %", "fc of IMFs 1-6, Hz"],
            [row(m, [decomposition_metrics(decompose(x, m), RATE_HZ) for x in pieces]) for m in METHODS],
        )


if __name__ == "__main__":
    main()
