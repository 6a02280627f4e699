"""The work of `pulsesift classify`."""

import importlib.util
import logging
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from drivers.errors import InputError, missing_extra
from dsp.analysis.training import Validation, cross_validate, train_classifier
from dsp.arrays import Floats
from monitor.research.labels import Case, read_labels
from monitor.research.measuring import measure, measure_all
from monitor.research.model_file import FEATURES, Model, check_target, load_model, save_model
from monitor.research.printing import Batch, Cell, print_rows
from monitor.research.reading import SignalReader, naming

log = logging.getLogger("pulsesift")


def validate(
    path: Path,
    reader: SignalReader,
    folds: int,
    repeats: int,
    seed: int,
    save: Path | None,
    draw: Callable[[str, Validation], None] | None,
) -> None:
    """Cross-validate on the files of a table of labels, and perhaps save a model of them all."""
    for flag, value, least in (("--folds", folds, 2), ("--repeats", repeats, 1), ("--seed", seed, 0)):
        if value < least:
            raise InputError(f"{flag} must be at least {least}, not {value}")
    if importlib.util.find_spec("sklearn") is None:
        raise missing_extra("Training a classifier", "classify")
    if save:
        check_target(save)
    listed = read_labels(path)
    console = Console(stderr=True)
    batch = Batch(len(listed))
    cases = list[Case]()
    table = []
    recipes = dict[tuple[str, str], str]()
    with Progress(
        console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False
    ) as bar:
        for case in bar.track(listed, description="Features"):
            with batch.attempt():
                measured = measure(reader.one(case.spec))
                if not measured.features.beats:
                    log.warning("%s: no whole, clear beat was found, so it is left out", case.spec)
                    continue
                summary = measured.features.summary()
                recipes.setdefault((measured.signal.kind, measured.signal.settings.method), case.spec)
                cases.append(case)
                table.append([summary[name] for name in FEATURES])
        reader.count_repeats()
        if not cases:
            raise InputError(f"{path}: none of its files gave features, for the reasons above")
        if len(recipes) > 1:
            examples = "; ".join(f"{spec} is {kind} by {method}" for (kind, method), spec in recipes.items())
            raise InputError(f"{path}: the files must share a kind and a method, but {examples}")
        labels = [case.label for case in cases]
        subjects = [case.subject for case in cases]
        for label in sorted({case.label for case in listed} - set(labels)):
            log.warning("No file of the label %r gave features, so it is not among those told apart.", label)
        task = bar.add_task("Cross-validation", total=1)
        with naming(str(path)):
            result = cross_validate(
                table,
                labels,
                subjects,
                folds=folds,
                repeats=repeats,
                seed=seed,
                progress=lambda share: bar.update(task, completed=share),
            )
    if save:
        save_model(
            save, Model(train_classifier(table, labels, subjects, seed=seed), FEATURES, *next(iter(recipes)))
        )
    counts = {"files": len(cases), "files_left_out": len(listed) - len(cases), "subjects": len(set(subjects))}
    print_rows(_report(counts, result))
    if draw:
        draw(path.name, result)
    batch.finish()


def apply(
    path: Path, specs: list[str], reader: SignalReader, draw: Callable[[str, dict[str, int]], None] | None
) -> None:
    """Print the label that a saved model gives each file."""
    model = load_model(path)
    batch = Batch(len(specs))
    given = Counter[str]()
    reader = replace(reader, flags=reader.flags | {"method": model.method})
    print_rows([("file", "source", "status", "label")])
    for spec in specs:
        for measured in measure_all(spec, reader, batch):
            signal = measured.signal
            summary = measured.features.summary()
            with batch.attempt():
                if (signal.kind, signal.settings.method) != (model.kind, model.method):
                    raise InputError(
                        f"{spec}: the model is for {model.kind} by {model.method}, not {signal.kind} by "
                        f"{signal.settings.method}; give --kind {model.kind} if that is what this is"
                    )
                features = [[summary[name] for name in model.features]]
                label = model.classifier.predict(features)[0] if measured.features.beats else None
                given.update([label] if label else [])
                print_rows([(spec, signal.label, "ok" if label else "no_pulse", label)])
    reader.count_repeats()
    if draw:
        draw(path.name, {label: given[label] for label in model.classifier.labels})
    batch.finish()


def _report(counts: dict[str, int], result: Validation) -> Iterator[list[Cell]]:
    def spread(runs: Floats) -> list[Cell]:
        return [round(float(runs.mean()), 4), round(float(runs.std(ddof=1)), 4) if len(runs) > 1 else None]

    yield ["measure", "label", "predicted", "value", "sd"]
    for name, count in counts.items():
        yield [name, None, None, count, None]
    yield ["balanced_accuracy", None, None, *spread(result.balanced_accuracies)]
    yield ["majority_balanced_accuracy", None, None, round(1 / len(result.labels), 4), None]
    yield ["accuracy", None, None, *spread(result.accuracies)]
    yield ["majority_accuracy", None, None, round(result.majority_accuracy, 4), None]
    for row, label in enumerate(result.labels):
        yield ["recall", label, None, *spread(result.recalls[:, row])]
    for row, label in enumerate(result.labels):
        for index, predicted in enumerate(result.labels):
            yield ["confusion", label, predicted, *spread(result.confusion[:, row, index].astype(float))]
