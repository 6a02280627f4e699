"""Run a trained network: a residual stack of dilated convolutions along time or along a grid of rates.

    x = relu(conv(inputs));  x += relu(conv(x)) for each further layer;  outputs = x @ head + bias

Every convolution has three taps and `CHANNELS` outputs, and sees zeros beyond the ends.
"""

import math
from functools import cache
from importlib.resources import files

import numpy as np

from dsp.arrays import Floats, Floats32, Integers
from dsp.emd.sift import aligned
from dsp.emd.vector import LANES, Vector, fma, lane_sum, load, select, store
from dsp.jit import helper, kernel, target_features

CHANNELS = 2 * LANES

# The widest dilation.
MARGIN = 32

# So many positions share each load of the weights. Only AVX-512 has registers for the sums of a fourth.
BLOCK = 4 if "+avx512f" in target_features() else 3


@helper
def _finish(x: Floats32, out: Floats32, t: int, low: Vector, high: Vector, layer: int) -> None:
    low, high = select(low > 0, low, 0), select(high > 0, high, 0)
    store(out, 2 * t, low + load(x, 2 * t) if layer else low)
    store(out, 2 * t + 1, high + load(x, 2 * t + 1) if layer else high)


@kernel
def _run(
    weights: Floats32,
    dilations: Integers,
    head: Floats32,
    bias: Floats32,
    inputs: Floats32,
    work: Floats32,
    outputs: Floats,
) -> None:
    """Pass `inputs` back and forth between the halves of `work`, [position, channel] with margins of zeros.

    `weights[layer]` has a row for each tap and input channel, and then the bias. `outputs` are of the
    last positions; what cannot reach them is skipped.
    """
    end = MARGIN + inputs.shape[1]
    first = reach = end - outputs.shape[1]
    for i in range(len(inputs)):
        for t in range(inputs.shape[1]):
            work[0, MARGIN + t, i] = inputs[i, t]
    for layer in range(len(weights)):
        reach -= dilations[layer]
    for layer in range(len(weights)):
        x, out, rows, reach = work[layer % 2], work[1 - layer % 2], weights[layer], reach + dilations[layer]
        for block in range(max(MARGIN, reach), end, BLOCK):
            t = min(block, end - BLOCK)
            a0 = b0 = c0 = d0 = load(rows, 6 * CHANNELS)
            a1 = b1 = c1 = d1 = load(rows, 6 * CHANNELS + 1)
            for tap in range(3):
                near = x[t + (tap - 1) * dilations[layer] :]
                for i in range(CHANNELS if layer else len(inputs)):
                    w0, w1 = load(rows, 2 * (tap * CHANNELS + i)), load(rows, 2 * (tap * CHANNELS + i) + 1)
                    a, b, c, d = near[0, i], near[1, i], near[2, i], near[3, i]
                    a0, b0, c0, d0 = fma(w0, a, a0), fma(w0, b, b0), fma(w0, c, c0), fma(w0, d, d0)
                    a1, b1, c1, d1 = fma(w1, a, a1), fma(w1, b, b1), fma(w1, c, c1), fma(w1, d, d1)
            _finish(x, out, t, a0, a1, layer)
            _finish(x, out, t + 1, b0, b1, layer)
            _finish(x, out, t + 2, c0, c1, layer)
            if BLOCK == 4:
                _finish(x, out, t + 3, d0, d1, layer)
    x = work[len(weights) % 2]
    for output in range(len(outputs)):
        w0, w1 = load(head, 2 * output), load(head, 2 * output + 1)
        for t in range(first, end):
            outputs[output, t - first] = bias[output] + lane_sum(
                fma(load(x, 2 * t), w0, load(x, 2 * t + 1) * w1)
            )


class Network:
    """Has work space of its own, so two threads must not share one."""

    def __init__(self, arrays: dict[str, Floats32]) -> None:
        self._weights, self._dilations = arrays["weights"], arrays["dilations"].astype(np.int64)
        self._head, self._bias = arrays["head"], arrays["bias"]
        self._work = aligned((2, 0, CHANNELS))
        self.calibration: list[float] = arrays["calibration"].tolist()
        """The slope and offset that turn a rate filter's log odds into those of being right."""

    def __call__(self, inputs: Floats32, last: int | None = None) -> Floats:
        """From [input, position] to [output, position], of all positions or only of the `last` few."""
        if self._work.shape[1] != inputs.shape[1] + 2 * MARGIN:
            self._work = aligned((2, inputs.shape[1] + 2 * MARGIN, CHANNELS))
        outputs = np.empty((len(self._bias), last or inputs.shape[1]))
        _run(self._weights, self._dilations, self._head, self._bias, inputs, self._work, outputs)
        return outputs


@cache
def _arrays(name: str) -> dict[str, Floats32]:
    with (files("dsp.vitals") / "models" / f"{name}.npz").open("rb") as file, np.load(file) as stored:
        arrays = dict(stored)
    weights = aligned(arrays["weights"].shape)
    weights[:] = arrays["weights"]
    return arrays | {"weights": weights}


def network(name: str) -> Network:
    """The shipped network of this name; `python -m tools.training NAME` makes its file."""
    return Network(_arrays(name))


def chance(log_odds: Floats) -> Floats:
    """The logistic function, in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(0.5 * log_odds)


@helper
def chance_of(log_odds: float) -> float:
    """`chance`, for a kernel."""
    return 1 / (1 + math.exp(min(-log_odds, 50.0)))
