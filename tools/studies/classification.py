"""Classify the PPG-BP pulses as `pulsesift classify` does, with shuffled labels as a control.

python -m tools.studies.classification
"""

import numpy as np

from dsp import cross_validate
from monitor.research.labels import read_labels
from monitor.research.measuring import measure
from monitor.research.model_file import FEATURES
from monitor.research.reading import SignalReader
from tools.reference import data_folder
from tools.studies.tables import print_table


def main() -> None:
    reader = SignalReader({"rate": 1000})
    listed = read_labels(data_folder() / "ppg-bp" / "labels.csv")
    found = [(case, measure(reader.one(case.spec)).features) for case in listed]
    cases = [case for case, features in found if features.beats]
    summaries = [features.summary() for _, features in found if features.beats]
    table = np.array([[summary[name] for name in FEATURES] for summary in summaries])
    labels = np.array([case.label for case in cases])
    subjects = np.array([case.subject for case in cases])
    print(f"{len(cases)} of {len(listed)} files have a whole beat, from {len(set(subjects))} people")

    _, first, person = np.unique(subjects, return_index=True, return_inverse=True)
    shuffled = np.random.default_rng(0).permutation(labels[first])[person]
    merged = np.where(np.char.startswith(labels, "Stage"), "Stages 1 and 2", labels)
    everyone = np.ones(len(cases), np.bool_)
    rows = []
    for name, own, chosen in (
        ("the four labels", labels, everyone),
        ("the four, shuffled among the people", shuffled, everyone),
        ("three: stages 1 and 2 merged", merged, everyone),
        ("two: normal against stages 1 and 2", merged, labels != "Prehypertension"),
    ):
        result = cross_validate(table[chosen], own[chosen].tolist(), subjects[chosen].tolist())
        scores = [
            f"{runs.mean():.1%} ± {100 * runs.std(ddof=1):.1f}"
            for runs in (result.balanced_accuracies, result.accuracies)
        ]
        rows.append(
            [name, scores[0], f"{1 / len(result.labels):.1%}", scores[1], f"{result.majority_accuracy:.1%}"]
        )
        if own is labels:
            counts = zip(result.labels, result.confusion.mean(axis=0), strict=True)
            print_table(
                ["true, predicted", *result.labels],
                [[label, *(f"{n:.0f}" for n in row)] for label, row in counts],
            )
    print_table(["labels", "balanced accuracy", "constant answer", "accuracy", "majority"], rows)


if __name__ == "__main__":
    main()
