"""The twin of `dsp.vitals.network` that can learn, and the loop that trains it."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from dsp.vitals.network import CHANNELS, InputLayout
from tools.training.workers import progress

# Half precision halves the time, on a processor that has it.
NUMBERS = torch.bfloat16 if torch.cpu.get_capabilities().get("avx512_bf16") else torch.float32

LEARNING_RATE = 0.008

# The rate of learning rises over this share of the steps, and then falls in a line to nothing.
WARM_UP = 0.04

MOMENTUM = 0.95
WEIGHT_DECAY = 0.03


class Stack:
    """A residual stack of dilated convolutions."""

    def __init__(self, layout: InputLayout, dilations: Sequence[int], outputs: int) -> None:
        self.layout = layout
        self.dilations = dilations
        self.calibration: Sequence[float] = (1.0, 0.0)
        self._widths = [len(layout.row_names)] + [CHANNELS] * (len(dilations) - 1)
        self.weights = torch.randn(len(dilations), CHANNELS, 3, CHANNELS) * 0.5 / math.sqrt(3 * CHANNELS)
        """[layer, output, tap, input]"""
        self.weights[0] *= 2.8 * math.sqrt(CHANNELS / self._widths[0])
        self.weights[0, ..., self._widths[0] :] = 0
        self.weights.requires_grad_()
        self.biases = torch.zeros(len(dilations), CHANNELS, requires_grad=True)
        self.head = (0.01 * torch.randn(outputs, CHANNELS)).requires_grad_()
        self.bias = torch.zeros(outputs, requires_grad=True)

    def __call__(self, inputs: Tensor) -> Tensor:
        """From [example, input, position] to [example, output, position]."""
        x = inputs[:, :, None].to(NUMBERS, memory_format=torch.channels_last)
        layers = zip(
            self.weights.to(NUMBERS), self.biases.to(NUMBERS), self._widths, self.dilations, strict=True
        )
        for layer, (weights, bias, width, dilation) in enumerate(layers):
            taps = weights[:, None, :, :width].permute(0, 3, 1, 2)
            made = functional.conv2d(x, taps, bias, 1, (0, dilation), (1, dilation)).relu_()
            x = x + made if layer else made
        # In this order the gradient comes back with its channels last, which is several times as quick.
        return functional.linear(x.permute(0, 2, 3, 1).float(), self.head, self.bias)[:, 0].transpose(1, 2)

    def fit(self, loss: Callable[[], Tensor], steps: int, learning_rate: float = LEARNING_RATE) -> None:
        """Lower `loss`, which draws its own batch. Muon takes the convolutions, and Adam the rest."""
        others = [self.biases, self.head, self.bias]
        adam = torch.optim.Adam(others, fused=True)
        momentum = torch.zeros_like(self.weights)
        recent = []
        for step in progress(steps, "Training"):
            rate = learning_rate * min((step + 1) / (WARM_UP * steps), (1 - step / steps) / (1 - WARM_UP))
            value = loss()
            value.backward()
            torch.nn.utils.clip_grad_norm_([self.weights, *others], 1.0, error_if_nonfinite=True)
            _muon_step(self.weights, momentum, rate)
            adam.param_groups[0]["lr"] = rate / 2
            adam.step()
            adam.zero_grad()
            recent.append(value.item())
            if (step + 1) % math.ceil(steps / 10) == 0:
                print(f"step {step + 1}: loss {np.mean(recent):.4f}", flush=True)
                recent.clear()

    def arrays(self) -> dict[str, np.ndarray]:
        """What `dsp.vitals.network.Network` takes."""
        taps = self.weights.detach().flatten(2).transpose(1, 2)
        return {
            "weights": torch.cat([taps, self.biases.detach()[:, None]], 1).numpy(),
            "dilations": np.array(self.dilations),
            "head": self.head.detach().numpy(),
            "bias": self.bias.detach().numpy(),
            "calibration": np.array(self.calibration),
            "inputs": np.array(self.layout.row_names),
        }


def _muon_step(weights: Tensor, momentum: Tensor, rate: float) -> None:
    """Step each layer along its orthogonalised momentum.

    PyTorch's own Muon takes the layers one by one, which costs a third of a step; this takes all at once.
    """
    gradient = weights.grad
    weights.grad = None
    momentum.lerp_(gradient, 1 - MOMENTUM)
    x = gradient.lerp(momentum, MOMENTUM).flatten(2)
    x /= x.norm(dim=(1, 2), keepdim=True) + 1e-7
    # Five Newton-Schulz iterations bring every singular value near 1.
    for _ in range(5):
        gram = x @ x.mT
        x = 3.4445 * x + (-4.775 * gram + 2.0315 * gram @ gram) @ x
    # This size gives a step the root mean square of Adam's.
    size = 0.2 * math.sqrt(x.shape[2])
    weights.data.mul_(1 - rate * WEIGHT_DECAY).sub_(x.view_as(weights), alpha=rate * size)


def known_mean(losses: Tensor, truth: Tensor) -> Tensor:
    """The mean over all places, of which those without a truth cost nothing."""
    return torch.where(truth.isfinite(), losses, 0).mean()


def cross_entropy(log_odds: Tensor, truth: Tensor) -> Tensor:
    """Where the truth is known."""
    losses = functional.binary_cross_entropy_with_logits(log_odds, truth.nan_to_num(), reduction="none")
    return known_mean(losses, truth)


def laplace(value: Tensor, log_scale: Tensor, truth: Tensor, least_scale: float) -> Tensor:
    """The negative log-likelihood, where the truth is known."""
    scale = log_scale.clamp(max=3).exp() + least_scale
    return known_mean((value - truth.nan_to_num()).abs() / scale + scale.log(), truth)
