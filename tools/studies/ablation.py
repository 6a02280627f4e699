"""What should the beat network read? python -m tools.studies.ablation

Trains it briefly on each form of the same scenes, and scores people who were held out of that.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import torch
from scipy.signal import butter, sosfiltfilt

from dsp.vitals.heart.beats import INTERVAL, POSITION_RATE_HZ, beat_inputs
from dsp.vitals.heart.cardiac import extract
from dsp.vitals.heart.polarity import Polarity
from dsp.vitals.heart.rate_inputs import GRID
from dsp.vitals.kinds import KINDS, SPAN_S
from dsp.vitals.network import Inputs
from tools.training import probe
from tools.training.heart.examples import FrontEndView
from tools.training.heart.networks import beat_examples, beat_loss, fit_beats, usual_inputs
from tools.training.scene import Scene
from tools.training.workers import gather

SCENES = 2400
STEPS = 2500


def sum_alone(scene: Scene, view: FrontEndView) -> Inputs:
    inputs = usual_inputs(scene, view)
    return {**inputs, "imfs": np.zeros_like(inputs["imfs"])}


def band_passed(scene: Scene, view: FrontEndView) -> Inputs:
    kind = KINDS[scene.kind]
    window = view.window
    band_hz = kind.band_hz[0], min(kind.band_hz[1], 0.45 * window.rate_hz)
    sections = butter(2, band_hz, "band", fs=window.rate_hz, output="sos")
    passed = sosfiltfilt(sections, window.signal - window.signal[0])
    # Each of the chosen modes then adds the same wave; only sizes relative to each other count.
    filtered = replace(window, imfs=np.tile(passed, (len(window.imfs), 1)))
    cardiac = extract(filtered, kind, Polarity(view.inverted), "frequency", False, None)
    inputs = beat_inputs(cardiac, kind)
    return {**inputs, "imfs": np.zeros_like(inputs["imfs"])}


FORMS = {
    "The sum of the cardiac IMFs": sum_alone,
    "That, and the first six IMFs singly": usual_inputs,
    "A fixed band-pass": band_passed,
}


def main() -> None:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    span = slice(-SPAN_S * POSITION_RATE_HZ, None)
    for name, read in FORMS.items():
        random = np.random.default_rng(0)
        torch.manual_seed(0)
        inputs, truth = map(torch.from_numpy, gather(random, partial(beat_examples, read=read), SCENES))
        held_out = partial(beat_examples, held_out=True, read=read)
        unseen, unseen_truth = map(torch.from_numpy, gather(random, held_out, SCENES // 4))
        stack = fit_beats(random, probe.layout("beats"), inputs, truth, STEPS)
        with torch.no_grad():
            outputs = torch.cat([stack(part) for part in unseen.split(64)])
        true_bpm = (60 / unseen_truth[:, 1, span].float().exp()).mean(1)
        errors = ((60 / outputs[:, INTERVAL, span].exp()).mean(1) - true_bpm).abs()[true_bpm.isfinite()]
        print(
            f"{name}: loss {beat_loss(outputs, unseen_truth):.3f},",
            f"error {errors.mean():.2f} bpm,",
            f"{(errors <= GRID.tolerance).float().mean():.1%} within {GRID.tolerance:.0f} bpm",
            flush=True,
        )


if __name__ == "__main__":
    main()
