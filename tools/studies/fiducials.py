"""Fiducial points against the simulator's truth, and the Doppler envelope against its author's.

python -m tools.studies.fiducials
"""

import numpy as np

from drivers.simulator import Patient, Simulator
from dsp.analysis.beats import fiducial_points
from dsp.analysis.doppler import doppler_envelope
from dsp.analysis.fiducials import Beat, averaged_beat
from dsp.arrays import Floats
from tools.reference import data_folder
from tools.studies.tables import print_table

POINTS = ("onset", "peak", "notch", "second peak")
SECONDS = 60


def true_points(simulator: Simulator) -> Floats:
    """`[beat, point]` in seconds: the turning points, to 0.5 ms, of the beats without noise or breathing."""
    starts_s = np.array(simulator.beat_onsets_s)
    period_s = 60 / simulator.patient.heart_rate
    points = []
    for start_s in starts_s[1:-1]:
        times_s = start_s + np.arange(-0.2 * period_s, 0.8 * period_s, 0.0005)
        near_s = starts_s[np.abs(starts_s - start_s) < 2.5 * period_s]
        wave = np.sum([simulator.beat(times_s - one_s, period_s) for one_s in near_s], axis=0)
        peak = int(wave.argmax())
        turns = np.flatnonzero(np.diff(np.sign(np.diff(wave)))) + 1
        # The dicrotic wave is the last to turn; the tidal one before it may turn too.
        notch, second_peak = turns[-2:] if (turns > peak).sum() >= 2 else (-1, -1)
        found = times_s[[int(wave[:peak].argmin()), peak, notch, second_peak]]
        points.append(np.where([True, True, notch > 0, notch > 0], found, np.nan))
    return np.array(points)


def times_of(beat: Beat) -> Floats:
    return np.array([beat.onset_s, beat.peak_s, beat.notch_s, beat.second_peak_s])


def errors_ms(patient: Patient, kind: str, rate_hz: float, seed: int = 0) -> tuple[Floats, Floats]:
    """Each true beat's errors (NaN if it was missed), and those of the averaged beat from its main peak."""
    simulator = Simulator(patient, kind=kind, rate_hz=rate_hz, seed=seed)
    x = simulator.seconds(SECONDS)
    truth = true_points(simulator)
    found = np.array([times_of(beat) for beat in fiducial_points(x, rate_hz)])
    errors = found[np.abs(found[:, 1] - truth[:, 1, None]).argmin(axis=1)] - truth
    errors[np.abs(errors[:, 1]) > 0.15] = np.nan
    average = averaged_beat(x, rate_hz, found[:, 1])
    own = times_of(average.beat) if average else np.full(len(POINTS), np.nan)
    return 1000 * errors, 1000 * (own - own[1] - np.median(truth - truth[:, 1:2], axis=0))


def main() -> None:
    rows = []
    for noise in (0.0, Patient.noise):
        for kind in ("ppg", "pressure", "doppler"):
            for rate_hz in (100, 500):
                runs = [
                    errors_ms(Patient(heart_rate=bpm, noise=noise), kind, rate_hz, seed)
                    for seed, bpm in enumerate((50, 60, 72, 90, 110))
                ]
                errors = np.abs(np.vstack([run[0] for run in runs]))
                cells = [f"{np.nanmean(e):.1f} ({np.mean(e <= 10):.0%})" for e in errors.T]
                worst = np.abs([run[1] for run in runs]).max(axis=0)
                rows.append(
                    [f"{noise:.1%}", kind, str(rate_hz), *cells, " / ".join(f"{e:.0f}" for e in worst)]
                )
    print("Mean absolute error in ms (share of the true beats within 10 ms)")
    print_table(["noise", "kind", "Hz", *POINTS, "averaged beat, worst"], rows)
    with np.load(data_folder() / "doppler" / "carotid_spectrogram.npz") as file:
        envelope = doppler_envelope(file["power"], 1 / np.diff(file["time_s"]).mean())
        print(
            f"Carotid envelope against its author's: r = {np.corrcoef(envelope, file['envelope'])[0, 1]:.3f}"
        )


if __name__ == "__main__":
    main()
