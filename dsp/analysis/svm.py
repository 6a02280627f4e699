"""A trained RBF support vector machine as plain numbers, which needs no scikit-learn to be applied."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dsp.arrays import Floats


@dataclass(frozen=True, eq=False)
class Classifier:
    """One machine for each pair of labels; the label with the most votes wins."""

    labels: tuple[str, ...]
    fill: Floats
    """What stands in for each feature where it is missing."""
    mean: Floats
    scale: Floats
    cost: float
    gamma: float
    support_vectors: Floats
    weights: Floats
    """`[pair, support vector]`, pairs in the order (0, 1), (0, 2)...; a positive sum votes for the first."""
    intercepts: Floats

    def predict(self, features: ArrayLike) -> list[str]:
        """A label for each row of `features`, in which NaN is a missing value."""
        from scipy.spatial.distance import cdist

        table = as_table(features)
        if table.shape[1] != len(self.mean):
            raise ValueError(f"the classifier takes {len(self.mean)} features, not {table.shape[1]}")
        scaled = (np.where(np.isnan(table), self.fill, table) - self.mean) / self.scale
        kernel = np.exp(-self.gamma * cdist(scaled, self.support_vectors, "sqeuclidean"))
        decisions = kernel @ self.weights.T + self.intercepts
        votes = np.zeros((len(table), len(self.labels)), np.int64)
        for decision, (first, second) in zip(
            decisions.T, combinations(range(len(self.labels)), 2), strict=True
        ):
            votes[np.arange(len(table)), np.where(decision > 0, first, second)] += 1
        return [self.labels[index] for index in votes.argmax(axis=1)]

    def to_dict(self) -> dict[str, Any]:
        """Lists, numbers and text only, fit for JSON."""
        numbers = {field.name: np.asarray(getattr(self, field.name)).tolist() for field in fields(self)[1:]}
        return {"labels": list(self.labels), **numbers}

    @staticmethod
    def from_dict(stored: Mapping[str, Any]) -> "Classifier":
        """The inverse of `to_dict`. Raises `ValueError` if a part is missing or does not fit the rest."""
        labels = stored.get("labels")
        if not isinstance(labels, list) or len(labels) < 2 or not all(isinstance(one, str) for one in labels):
            raise ValueError("labels must be a list of at least 2 texts")
        pairs = len(labels) * (len(labels) - 1) // 2
        vectors = _numbers(stored, "support_vectors", None)
        count, width = vectors.shape
        fill, mean, scale = (_numbers(stored, name, (width,)) for name in ("fill", "mean", "scale"))
        cost, gamma = (float(_numbers(stored, name, ())) for name in ("cost", "gamma"))
        if gamma <= 0 or (scale <= 0).any():
            raise ValueError("gamma and scale must be above 0")
        weights = _numbers(stored, "weights", (pairs, count))
        intercepts = _numbers(stored, "intercepts", (pairs,))
        return Classifier(tuple(labels), fill, mean, scale, cost, gamma, vectors, weights, intercepts)


def as_table(features: ArrayLike) -> Floats:
    """`features` as (cases, features), finite or NaN."""
    table = np.asarray(features, dtype=np.float64)
    if table.ndim != 2 or not table.size:
        raise ValueError(f"features must be (cases, features), not {table.shape}")
    if np.isinf(table).any():
        raise ValueError("features holds an infinite value; use NaN for a missing one")
    return table


def _numbers(stored: Mapping[str, Any], name: str, shape: tuple[int, ...] | None) -> Floats:
    """The finite array under `name`, of this shape or else any table."""
    try:
        values = np.array(stored[name], dtype=np.float64)
    except (KeyError, TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} is missing or is not numbers") from None
    if not (values.ndim == 2 if shape is None else values.shape == shape) or not np.isfinite(values).all():
        raise ValueError(
            f"{name} must be finite numbers of shape {'(rows, columns)' if shape is None else shape}"
        )
    return values
