"""Recover the BIDMC records' measured breathing wave after adding it to their ECG.

python -m tools.studies.breathing
"""

import numpy as np

from dsp import ecg_breathing
from dsp.analysis.breathing import BREATHING_HZ
from dsp.analysis.filters import band_pass
from dsp.arrays import Floats
from tools.reference import data_folder, records
from tools.studies.tables import print_table

RATE_HZ = 125
PIECE_S = 120
PIECES = 4

# The breathing's standard deviation over the ECG's.
SIZES = (0.5, 1.0, 3.0)


def errors(ecg: Floats, resp: Floats, size: float) -> list[float]:
    """Mean |error| over mean |breath|: whole IMFs, whole and partial, band-pass, and that with no ECG."""
    breath = (resp - resp.mean()) * size * ecg.std() / resp.std()
    found = ecg_breathing(ecg + breath, RATE_HZ)
    plain = (band_pass(x, RATE_HZ, *BREATHING_HZ) for x in (ecg + breath, breath))
    return [
        float(np.abs(x - breath).mean() / np.abs(breath).mean())
        for x in (found.whole, found.breathing, *plain)
    ]


def main() -> None:
    pieces = [
        piece
        for record in records(data_folder() / "bidmc", "ecg", "resp")
        for piece in np.split(record[:, : PIECES * PIECE_S * RATE_HZ], PIECES, axis=1)
    ]
    rows = []
    for size in SIZES:
        scores = np.array([errors(ecg, resp, size) for ecg, resp in pieces])
        helped = f"{np.mean(scores[:, 1] < scores[:, 0]):.0%}"
        rows.append([f"{size:g}", *(f"{score:.3f}" for score in np.median(scores, axis=0)), helped])
    print(f"Medians of {len(pieces)} pieces")
    header = [
        "breath / ECG",
        "whole IMFs",
        "whole and partial",
        "band-pass",
        "band-pass, no ECG",
        "partial helps in",
    ]
    print_table(header, rows)


if __name__ == "__main__":
    main()
