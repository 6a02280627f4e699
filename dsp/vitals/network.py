"""Run a trained network: a residual stack of dilated convolutions along time or along a grid of rates.

    x = relu(conv(inputs));  x += relu(conv(x)) for each further layer;  outputs = x @ head + bias

Every convolution has three taps and `CHANNELS` outputs, and sees zeros beyond the ends.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.arrays import Floats, Floats32, Integers
from dsp.emd.sift import aligned
from dsp.emd.vector import LANES, Vector, fma, lane_sum, load, select, store
from dsp.jit import helper, kernel, target_features

# By name: one number for all positions, a row of them, or several rows. The first is no single number.
Inputs = Mapping[str, float | Floats | Floats32]

CHANNELS = 2 * LANES

# The widest dilation.
MARGIN = 32

# So many positions share each load of the weights. Only AVX-512 has registers for the sums of a fourth.
BLOCK = 4 if "+avx512f" in target_features() else 3


@helper
def _finish(x: Floats32, out: Floats32, t: int, low: Vector, high: Vector, layer: int) -> None:
    low = select(low > 0, low, 0)
    high = select(high > 0, high, 0)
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
        x = work[layer % 2]
        out = work[1 - layer % 2]
        rows = weights[layer]
        reach += dilations[layer]
        for block in range(max(MARGIN, reach), end, BLOCK):
            t = min(block, end - BLOCK)
            a0 = b0 = c0 = d0 = load(rows, 6 * CHANNELS)
            a1 = b1 = c1 = d1 = load(rows, 6 * CHANNELS + 1)
            for tap in range(3):
                near = x[t + (tap - 1) * dilations[layer] :]
                for i in range(CHANNELS if layer else len(inputs)):
                    w0 = load(rows, 2 * (tap * CHANNELS + i))
                    w1 = load(rows, 2 * (tap * CHANNELS + i) + 1)
                    a0 = fma(w0, near[0, i], a0)
                    b0 = fma(w0, near[1, i], b0)
                    c0 = fma(w0, near[2, i], c0)
                    d0 = fma(w0, near[3, i], d0)
                    a1 = fma(w1, near[0, i], a1)
                    b1 = fma(w1, near[1, i], b1)
                    c1 = fma(w1, near[2, i], c1)
                    d1 = fma(w1, near[3, i], d1)
            _finish(x, out, t, a0, a1, layer)
            _finish(x, out, t + 1, b0, b1, layer)
            _finish(x, out, t + 2, c0, c1, layer)
            if BLOCK == 4:
                _finish(x, out, t + 3, d0, d1, layer)
    x = work[len(weights) % 2]
    for output in range(len(outputs)):
        w0 = load(head, 2 * output)
        w1 = load(head, 2 * output + 1)
        for t in range(first, end):
            outputs[output, t - first] = bias[output] + lane_sum(
                fma(load(x, 2 * t), w0, load(x, 2 * t + 1) * w1)
            )


class InputLayout:
    """Which rows of a network's first layer each named input takes."""

    def __init__(self, row_names: Sequence[str]) -> None:
        self.row_names = list(row_names)
        self.rows: dict[str, slice] = {}
        for name in dict.fromkeys(row_names):
            first = self.row_names.index(name)
            self.rows[name] = slice(first, first + self.row_names.count(name))

    @staticmethod
    def of(inputs: Inputs) -> "InputLayout":
        """The layout that takes these inputs in their order."""
        return InputLayout([name for name, value in inputs.items() for _ in np.atleast_2d(value)])

    def stack(self, inputs: Inputs) -> Floats32:
        """[row, position]"""
        if inputs.keys() != self.rows.keys():
            raise ValueError(f"the weights do not fit the inputs {sorted(inputs.keys() ^ self.rows.keys())}")
        positions = np.shape(inputs[self.row_names[0]])[-1]
        stacked = np.empty((len(self.row_names), positions), np.float32)
        for name, rows in self.rows.items():
            stacked[rows] = inputs[name]
        return stacked


class Network:
    """Has work space of its own, so two threads must not share one."""

    def __init__(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        self._weights = aligned(arrays["weights"].shape)
        self._weights[:] = arrays["weights"]
        self._dilations = arrays["dilations"].astype(np.int64)
        self._head = arrays["head"]
        self._bias = arrays["bias"]
        self._work = aligned((2, 0, CHANNELS))
        self.layout = InputLayout(arrays["inputs"].tolist())
        self.calibration: list[float] = arrays["calibration"].tolist()
        """The slope and offset that turn a rate filter's log odds into those of being right."""

    def __call__(self, inputs: Inputs, last: int | None = None) -> Floats:
        """[output, position], of all positions or only of the `last` few."""
        stacked = self.layout.stack(inputs)
        positions = stacked.shape[1]
        if self._work.shape[1] != positions + 2 * MARGIN:
            self._work = aligned((2, positions + 2 * MARGIN, CHANNELS))
        outputs = np.empty((len(self._bias), last or positions))
        _run(self._weights, self._dilations, self._head, self._bias, stacked, self._work, outputs)
        return outputs


@cache
def shipped(name: str) -> Mapping[str, NDArray[Any]]:
    """What the file of this network holds; `python -m tools.training NAME` makes it."""
    with (files("dsp.vitals") / "models" / f"{name}.npz").open("rb") as file, np.load(file) as stored:
        return dict(stored)


def network(name: str) -> Network:
    """The shipped network of this name."""
    return Network(shipped(name))


def chance(log_odds: Floats) -> Floats:
    """The logistic function, in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(0.5 * log_odds)


@helper
def chance_of(log_odds: float) -> float:
    """`chance`, for a kernel."""
    return 1 / (1 + math.exp(min(-log_odds, 50.0)))
