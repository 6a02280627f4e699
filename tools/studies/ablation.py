"""What should the beat network read? python -m tools.studies.ablation

Trains it briefly on each form of the same scenes, and scores people who were held out of that.
"""

from dataclasses import replace

import numpy as np
import torch
from scipy.signal import butter, sosfiltfilt

from dsp.arrays import Floats32
from dsp.vitals.heart.beats import INTERVAL, POSITION_RATE_HZ, beat_inputs
from dsp.vitals.heart.cardiac import extract
from dsp.vitals.heart.lines import GRID
from dsp.vitals.heart.polarity import Polarity
from dsp.vitals.kinds import KINDS, SPAN_S
from tools.training.heart import beat_examples, beat_loss, fit_beats, usual_inputs
from tools.training.scenes import Scene
from tools.training.truth import View

SCENES, STEPS, SEEDS = 4000, 2500, 1

# The rows of `all_forms` that each form reads.
FORMS = {
    "The sum of the cardiac IMFs": list(range(10)),
    "That, and the first six IMFs singly": list(range(16)),
    "A fixed band-pass": list(range(16, 26)),
}


def all_forms(scene: Scene, view: View) -> Floats32:
    kind, window = KINDS[scene.kind], view.window
    band_hz = kind.band_hz[0], min(kind.band_hz[1], 0.45 * window.rate_hz)
    passed = sosfiltfilt(
        butter(2, band_hz, "band", fs=window.rate_hz, output="sos"), window.signal - window.signal[0]
    )
    # Each of the chosen modes then adds the same wave; only sizes relative to each other count.
    filtered = replace(window, imfs=np.tile(passed, (len(window.imfs), 1)))
    cardiac = extract(filtered, kind, Polarity(view.inverted), "frequency", False, None)
    return np.concatenate([usual_inputs(scene, view), beat_inputs(cardiac, kind)[:10]])


def main() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    inputs, truth = beat_examples(np.random.default_rng(0), SCENES, read=all_forms)
    unseen, unseen_truth = beat_examples(np.random.default_rng(1), SCENES // 3, held_out=True, read=all_forms)
    span = slice(-SPAN_S * POSITION_RATE_HZ, None)
    true_bpm = (60 / unseen_truth[:, 1, span].float().exp()).mean(1)
    for name, rows in FORMS.items():
        for seed in range(SEEDS):
            torch.manual_seed(seed)
            stack = fit_beats(np.random.default_rng(seed), inputs[:, rows], truth, STEPS)
            with torch.no_grad():
                outputs = torch.cat([stack(part[:, rows]) for part in unseen.split(64)])
            errors = ((60 / outputs[:, INTERVAL, span].exp()).mean(1) - true_bpm).abs()[true_bpm.isfinite()]
            print(
                f"{name}, seed {seed}: loss {beat_loss(outputs, unseen_truth):.3f},",
                f"error {errors.mean():.2f} bpm,",
                f"{(errors <= GRID.tolerance).float().mean():.1%} within {GRID.tolerance:.0f} bpm",
                flush=True,
            )


if __name__ == "__main__":
    main()
