"""Train and cross-validate the support vector machine with scikit-learn, never splitting a subject."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp.analysis.svm import Classifier, as_table
from dsp.arrays import Floats, Integers
from dsp.checks import whole_number

# The grid's values of C. Few cases often tie, and a tie goes to the first, so that is the published one:
# a small C can leave a machine that gives every case the same label.
COSTS = (20.0, 200.0, 2.0, 0.2)

# The grid's values of gamma, which is then divided by the number of features.
GAMMAS = (0.25, 1.0, 0.05, 4.0)

TUNING_FOLDS = 3


@dataclass(frozen=True, eq=False)
class Validation:
    """The outcome of each repeat, in which every case was predicted once, without its subject."""

    labels: tuple[str, ...]
    confusion: Integers
    """`[repeat, true label, predicted label]`, counts of cases."""

    @property
    def recalls(self) -> Floats:
        """`[repeat, label]`: the share of that label's cases that were given it."""
        return np.asarray(self.confusion.diagonal(axis1=1, axis2=2) / self.confusion.sum(axis=2))

    @property
    def balanced_accuracies(self) -> Floats:
        """Each repeat's mean recall. Any constant answer scores 1 over the number of labels."""
        return np.asarray(self.recalls.mean(axis=1))

    @property
    def accuracies(self) -> Floats:
        return np.asarray(self.confusion.trace(axis1=1, axis2=2) / self.confusion[0].sum())

    @property
    def majority_accuracy(self) -> float:
        """The accuracy of always answering the commonest label."""
        return float(self.confusion[0].sum(axis=1).max() / self.confusion[0].sum())


@dataclass(frozen=True, eq=False)
class _Cases:
    features: Floats
    labels: NDArray[np.str_]
    subjects: NDArray[np.str_]

    def __getitem__(self, chosen: NDArray[np.bool_]) -> "_Cases":
        return _Cases(self.features[chosen], self.labels[chosen], self.subjects[chosen])


def train_classifier(
    features: ArrayLike, labels: Sequence[str], subjects: Sequence[str], *, seed: int = 0
) -> Classifier:
    """Fit to all cases, with C and gamma tuned by folds of whole subjects. NaN is a missing feature."""
    cases = _checked(features, labels, subjects, 2)
    return _tuned(cases, np.random.default_rng(whole_number("seed", seed, 0)))


def cross_validate(
    features: ArrayLike,
    labels: Sequence[str],
    subjects: Sequence[str],
    *,
    folds: int = 3,
    repeats: int = 10,
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
) -> Validation:
    """Repeated cross-validation of `train_classifier`, whose filling, scaling and tuning see no test case."""
    cases = _checked(features, labels, subjects, max(3, whole_number("folds", folds, 2)))
    names = np.unique(cases.labels)
    random = np.random.default_rng(whole_number("seed", seed, 0))
    confusion = np.zeros((whole_number("repeats", repeats), len(names), len(names)), np.int64)
    for repeat, counts in enumerate(confusion):
        for fold, test in enumerate(_folds(cases, folds, random)):
            predicted = _tuned(cases[~test], random).predict(cases.features[test])
            np.add.at(counts, (names.searchsorted(cases.labels[test]), names.searchsorted(predicted)), 1)
            if progress:
                progress((repeat + (fold + 1) / folds) / repeats)
    return Validation(tuple(names.tolist()), confusion)


def _checked(features: ArrayLike, labels: Sequence[str], subjects: Sequence[str], least: int) -> _Cases:
    table = as_table(features)
    if not len(table) == len(labels) == len(subjects):
        raise ValueError(
            f"{len(table)} cases need as many labels and subjects, not {len(labels)} and {len(subjects)}"
        )
    cases = _Cases(table, np.array(labels, np.str_), np.array(subjects, np.str_))
    names = np.unique(cases.labels).tolist()
    if len(names) < 2:
        raise ValueError(f"classification needs at least 2 labels, but every case is {names[0]!r}")
    for name in names:
        if (count := len(set(cases.subjects[cases.labels == name]))) < least:
            raise ValueError(
                f"each label needs at least {least} subjects, but {name!r} has {count}; "
                "add some or merge labels"
            )
    return cases


def _folds(cases: _Cases, count: int, random: np.random.Generator) -> Iterator[NDArray[np.bool_]]:
    """Test masks. Subjects are dealt out label by label; StratifiedGroupKFold may give a fold none of one."""
    names, subject = np.unique(cases.subjects, return_inverse=True)
    strata = [sorted(set(cases.labels[subject == index])) for index in range(len(names))]
    fold = np.empty(len(names), np.int64)
    fold[sorted(random.permutation(len(names)), key=strata.__getitem__)] = np.arange(len(names)) % count
    return (fold[subject] == index for index in range(min(count, len(names))))


def _tuned(cases: _Cases, random: np.random.Generator) -> Classifier:
    grid = list(product(COSTS, np.array(GAMMAS) / cases.features.shape[1]))
    right = np.zeros((len(grid), len(cases.labels)), np.bool_)
    for test in _folds(cases, TUNING_FOLDS, random):
        # A fold that leaves one label to learn from says nothing about the grid.
        if len(set(cases.labels[~test])) > 1:
            for row, machine in zip(right, _fit(cases[~test], grid), strict=True):
                row[test] = cases.labels[test] == machine.predict(cases.features[test])
    scores = np.mean(
        [right[:, cases.labels == name].mean(axis=1) for name in np.unique(cases.labels)], axis=0
    )
    return next(_fit(cases, [grid[int(scores.argmax())]]))


def _fit(cases: _Cases, grid: list[tuple[float, float]]) -> Iterator[Classifier]:
    from sklearn.impute import SimpleImputer
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVC

    filler = SimpleImputer(strategy="median", keep_empty_features=True)
    scaler = StandardScaler()
    scaled = scaler.fit_transform(filler.fit_transform(cases.features))
    names, codes = np.unique(cases.labels, return_inverse=True)
    for cost, gamma in grid:
        machine = SVC(C=cost, gamma=gamma, class_weight="balanced").fit(scaled, codes)
        owner = np.repeat(np.arange(len(names)), machine.n_support_)
        # libsvm packs each vector's weights against the other labels into one column.
        dual = machine.dual_coef_
        weights = np.array(
            [
                (owner == i) * dual[j - 1] + (owner == j) * dual[i]
                for i, j in combinations(range(len(names)), 2)
            ]
        )
        # With two labels scikit-learn turns the signs round.
        sign = -1 if len(names) == 2 else 1
        yield Classifier(
            tuple(names.tolist()),
            filler.statistics_,
            scaler.mean_,
            scaler.scale_,
            cost,
            float(gamma),
            machine.support_vectors_,
            sign * weights,
            sign * machine.intercept_,
        )
