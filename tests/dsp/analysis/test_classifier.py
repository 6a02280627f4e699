import json
import subprocess
import sys

import numpy as np
import pytest

from dsp import Classifier, cross_validate, train_classifier

pytest.importorskip("sklearn")


def cohort(sizes, separation):
    """Three near-identical cases of each subject."""
    random = np.random.default_rng(0)
    codes = np.repeat(np.arange(len(sizes)), sizes)
    people = random.standard_normal((len(codes), 5)) + separation * np.eye(5)[codes]
    features = (np.repeat(people, 3, axis=0) + random.normal(0, 0.01, (3 * len(codes), 5))) * [
        1,
        1e4,
        1e-4,
        1,
        1,
    ]
    return (
        features,
        [f"class {c}" for c in np.repeat(codes, 3)],
        [f"s{i // 3}" for i in range(3 * len(codes))],
    )


@pytest.mark.parametrize("sizes", [(9, 5), (6, 9, 5, 7)])
def test_the_stored_numbers_predict_as_scikit_learn_does(sizes):
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVC

    features, labels, subjects = cohort(sizes, 2)
    stored = json.dumps(train_classifier(features, labels, subjects).to_dict())
    machine = Classifier.from_dict(json.loads(stored))
    peer = make_pipeline(StandardScaler(), SVC(C=machine.cost, gamma=machine.gamma, class_weight="balanced"))
    new = np.random.default_rng(1).normal(features.mean(axis=0), features.std(axis=0), (300, 5))
    assert machine.predict(new) == peer.fit(features, labels).predict(new).tolist()
    assert set(machine.predict(new)) == set(labels)


def test_separate_classes_are_told_apart_despite_scales_and_missing_values():
    features, labels, subjects = cohort((12, 6, 6), 8)
    features[::4, 3] = features[:, 4] = np.nan
    result = cross_validate(features, labels, subjects, repeats=2)
    assert result.balanced_accuracies.min() > 0.9
    assert result.confusion.sum(axis=2).tolist() == [[36, 18, 18]] * 2
    assert result.majority_accuracy == 0.5


def test_knowing_a_subject_again_earns_nothing():
    features, labels, subjects = cohort((20, 20), 0)
    grouped = cross_validate(features, labels, subjects, repeats=1)
    leaking = cross_validate(features, labels, list(map(str, range(len(labels)))), repeats=1)
    assert grouped.balanced_accuracies.mean() < 0.65
    assert leaking.balanced_accuracies.mean() > 0.85


def test_a_subject_may_have_several_labels_and_runs_repeat_exactly():
    features, labels, _ = cohort((4, 4), 8)
    subjects = [f"s{i // 3 % 4}" for i in range(len(labels))]
    first, second = (cross_validate(features, labels, subjects, repeats=1) for _ in range(2))
    assert first.accuracies[0] > 0.8
    assert (first.confusion == second.confusion).all()


@pytest.mark.parametrize(("sizes", "cause"), [((6,), "at least 2 labels"), ((6, 2), "'class 1' has 2")])
def test_too_few_labels_or_subjects_are_refused(sizes, cause):
    with pytest.raises(ValueError, match=cause):
        cross_validate(*cohort(sizes, 1))


def test_importing_dsp_loads_none_of_the_slow_libraries():
    code = "import sys, dsp; print([m for m in ('scipy.signal', 'pywt', 'sklearn') if m in sys.modules])"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "[]\n"
    )
