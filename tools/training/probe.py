"""What each network reads of a few fixed signals. Its file keeps that, so that a later change shows."""

from collections.abc import Callable
from functools import cache

import numpy as np

from dsp.arrays import Floats32
from dsp.vitals.heart.beats import beat_inputs
from dsp.vitals.kinds import KINDS
from dsp.vitals.network import InputLayout, Inputs, network
from dsp.vitals.respiration.breaths import Evidence, breath_inputs
from dsp.vitals.respiration.rate_inputs import rate_inputs
from tools.training.breathing.examples import evidence
from tools.training.breathing.traces import play
from tools.training.heart.examples import FrontEndView, rate_views, views
from tools.training.scene import Scene


def _scene(kind: str, rate_hz: float, seconds: int, moving: bool = False) -> Scene:
    """A breathing pulse with noise, a spike, a drift and a flat moment, made of nothing that may change."""
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    breath = np.sin(2 * np.pi * 0.23 * times_s)
    phase = (1.27 * times_s + 0.03 * breath) % 1
    widths = (0.015, 0.06) if KINDS[kind].bursts else (0.07, 0.1)
    beats = np.exp(-0.5 * ((phase - 0.25) / widths[0]) ** 2) + 0.3 * np.exp(
        -0.5 * ((phase - 0.6) / widths[1]) ** 2
    )
    noise = np.sin(1e3 * times_s**2)
    wave = beats * (1 + 0.1 * breath) + 0.2 * breath + 0.03 * noise + 0.02 * times_s
    wave[round((seconds - 6) * rate_hz)] += 5
    flat = (times_s > seconds - 4) & (times_s < seconds - 3.7)
    wave[flat] = wave[flat][0]
    if not moving:
        return Scene(kind, rate_hz, wave[:, None])
    stride = np.sin(2 * np.pi * 2.3 * times_s) + 0.4 * np.sin(2 * np.pi * 1.15 * times_s)
    axes = np.c_[stride, np.roll(stride, 3), 1 + 0.1 * noise]
    return Scene(kind, rate_hz, np.c_[wave + 0.5 * np.roll(stride, 2), 0.2 * stride - 2 * wave], axes)


def _last_views(*scenes: Scene) -> list[tuple[Scene, FrontEndView]]:
    return [(scene, list(views(np.random.default_rng(0), scene, every_s=1))[-1]) for scene in scenes]


def _beats() -> list[Inputs]:
    seen = _last_views(_scene("ppg", 25, 7), _scene("ppg", 100, 18), _scene("ecg", 250, 18))
    return [beat_inputs(view.cardiac, KINDS[scene.kind]) for scene, view in seen]


def _heart_rate() -> list[Inputs]:
    scenes = _scene("pressure", 25, 7), _scene("ppg", 100, 18, moving=True), _scene("ecg", 250, 18)
    return [list(rate_views(np.random.default_rng(0), scene, every_s=1))[-1][2] for scene in scenes]


def _last_evidence() -> list[tuple[Evidence, bool]]:
    """Each with whether its beats are bursts."""
    scenes = _scene("ppg", 50, 52), _scene("ecg", 250, 28)
    return [(list(evidence(play(scene)))[-1][1], KINDS[scene.kind].bursts) for scene in scenes]


def _breaths() -> list[Inputs]:
    return [breath_inputs(found, bursts) for found, bursts in _last_evidence()]


def _resp_rate() -> list[Inputs]:
    breath_network = network("breaths")
    return [
        rate_inputs(found, breath_network(breath_inputs(found, bursts)), bursts)[0]
        for found, bursts in _last_evidence()
    ]


_PROBES: dict[str, Callable[[], list[Inputs]]] = {
    "beats": _beats,
    "heart_rate": _heart_rate,
    "breaths": _breaths,
    "resp_rate": _resp_rate,
}


@cache
def inputs(name: str) -> list[Inputs]:
    """What the network of this name is given for each signal, by today's code and weights."""
    return _PROBES[name]()


def layout(name: str) -> InputLayout:
    return InputLayout.of(inputs(name)[0])


def stacked(name: str) -> Floats32:
    """[signal, row, position]"""
    return np.array([layout(name).stack(one) for one in inputs(name)])
