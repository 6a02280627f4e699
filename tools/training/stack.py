"""The twin of `dsp.vitals.network` that can learn, and the loop that trains it."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
import torch
from rich.console import Console
from rich.progress import track
from torch import Tensor
from torch.nn import functional

import dsp.vitals
from dsp.vitals.network import CHANNELS

MODELS = Path(dsp.vitals.__file__).parent / "models"

# Half precision halves the time, on a processor that has it.
NUMBERS = torch.bfloat16 if torch.cpu.get_capabilities().get("avx512_bf16") else torch.float32

# The rate of learning rises over this share of the steps, and then falls in a line to nothing.
LEARNING_RATE, WARM_UP = 0.008, 0.04


def progress(count: int, label: str) -> Iterable[int]:
    """`range(count)`, with a bar."""
    return track(range(count), label, console=Console(stderr=True))


class Stack:
    """A residual stack of dilated convolutions."""

    def __init__(self, inputs: int, dilations: Sequence[int], outputs: int) -> None:
        self.dilations = dilations
        widths = [inputs] + [CHANNELS] * (len(dilations) - 1)
        gains = [1.4] + [0.5] * (len(dilations) - 1)
        self.weights = [
            (torch.randn(CHANNELS, 3 * width) * gain / math.sqrt(3 * width)).requires_grad_()
            for width, gain in zip(widths, gains, strict=True)
        ]
        self.biases = torch.zeros(len(dilations), CHANNELS, requires_grad=True)
        self.head = (0.01 * torch.randn(outputs, CHANNELS)).requires_grad_()
        self.bias = torch.zeros(outputs, requires_grad=True)

    def __call__(self, inputs: Tensor) -> Tensor:
        """From [example, input, position] to [example, output, position]."""
        x = inputs[:, :, None].to(NUMBERS).contiguous(memory_format=torch.channels_last)
        for layer, (weights, dilation) in enumerate(zip(self.weights, self.dilations, strict=True)):
            taps, bias = (
                weights.to(NUMBERS).view(CHANNELS, 1, 3, -1).permute(0, 3, 1, 2),
                self.biases[layer].to(NUMBERS),
            )
            made = functional.conv2d(x, taps, bias, 1, (0, dilation), (1, dilation)).relu_()
            x = x + made if layer else made
        # In this order the gradient comes back with its channels last, which is several times as quick.
        return functional.linear(x.permute(0, 2, 3, 1).float(), self.head, self.bias)[:, 0].transpose(1, 2)

    def fit(self, loss: Callable[[], Tensor], steps: int) -> None:
        """Lower `loss`, which draws its own batch. Muon takes the convolutions, and Adam the rest."""
        others = [self.biases, self.head, self.bias]
        optimisers = [
            torch.optim.Muon(self.weights, LEARNING_RATE, weight_decay=0.03, adjust_lr_fn="match_rms_adamw"),
            torch.optim.Adam(others, LEARNING_RATE / 2),
        ]

        def share(step: int) -> float:
            return min((step + 1) / (WARM_UP * steps), (1 - step / steps) / (1 - WARM_UP))

        schedules = [torch.optim.lr_scheduler.LambdaLR(optimiser, share) for optimiser in optimisers]
        recent = []
        for step in progress(steps, "Training"):
            value = loss()
            value.backward()
            torch.nn.utils.clip_grad_norm_(self.weights + others, 1.0, error_if_nonfinite=True)
            for optimiser, schedule in zip(optimisers, schedules, strict=True):
                optimiser.step()
                optimiser.zero_grad()
                schedule.step()
            recent.append(value.item())
            if (step + 1) % math.ceil(steps / 10) == 0:
                print(f"step {step + 1}: loss {np.mean(recent):.4f}", flush=True)
                recent.clear()

    def arrays(self, calibration: Sequence[float] = (1.0, 0.0)) -> dict[str, np.ndarray]:
        """What `dsp.vitals.network.Network` takes."""
        rows = np.zeros((len(self.weights), 3 * CHANNELS + 1, CHANNELS), np.float32)
        for layer, weights in zip(rows, self.weights, strict=True):
            taps = weights.detach().numpy().reshape(CHANNELS, 3, -1).transpose(1, 2, 0)
            layer[:-1].reshape(3, CHANNELS, CHANNELS)[:, : taps.shape[1]] = taps
        rows[:, -1] = self.biases.detach().numpy()
        return {
            "weights": rows,
            "dilations": np.array(self.dilations),
            "head": self.head.detach().numpy(),
            "bias": self.bias.detach().numpy(),
            "calibration": np.array(calibration),
        }

    def save(self, name: str, calibration: Sequence[float] = (1.0, 0.0)) -> None:
        np.savez_compressed(MODELS / f"{name}.npz", allow_pickle=False, **self.arrays(calibration))


def known_mean(losses: Tensor, truth: Tensor) -> Tensor:
    """The mean over all places, of which those without a truth cost nothing."""
    return torch.where(truth.isfinite(), losses, 0).mean()


def surprise(log_odds: Tensor, truth: Tensor) -> Tensor:
    """The cross-entropy, where the truth is known."""
    losses = functional.binary_cross_entropy_with_logits(log_odds, truth.nan_to_num(), reduction="none")
    return known_mean(losses, truth)


def laplace(value: Tensor, log_scale: Tensor, truth: Tensor, least_scale: float) -> Tensor:
    """The negative log-likelihood, where the truth is known."""
    scale = log_scale.clamp(max=3).exp() + least_scale
    return known_mean((value - truth.nan_to_num()).abs() / scale + scale.log(), truth)
