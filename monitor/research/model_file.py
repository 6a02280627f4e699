"""A saved classifier: JSON, so that loading one can run no code."""

import json
from dataclasses import dataclass
from pathlib import Path

from drivers.errors import InputError
from drivers.private import private_output
from dsp.analysis.features import SHAPE_FEATURES, SPECTRAL_FEATURES
from dsp.analysis.svm import Classifier
from monitor.settings import KINDS, METHODS

FORMAT = "pulsesift-classifier"
VERSION = 1
FEATURES = SHAPE_FEATURES + SPECTRAL_FEATURES


@dataclass(frozen=True)
class Model:
    """A classifier, and how its features were taken."""

    classifier: Classifier
    features: tuple[str, ...]
    kind: str
    method: str


def check_target(path: Path) -> None:
    """Refuse, before the training, a place where the model could not be saved."""
    if path.exists():
        raise InputError(f"{path} exists; choose another name, or delete it first")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")


def save_model(path: Path, model: Model) -> None:
    """Write a new file, or none at all."""
    stored = {"format": FORMAT, "version": VERSION, "kind": model.kind, "method": model.method}
    text = json.dumps(stored | {"features": model.features, "classifier": model.classifier.to_dict()})
    with private_output(path) as file:
        file.write(f"{text}\n".encode())


def load_model(path: Path) -> Model:
    """Read a model of this or any earlier release."""
    try:
        stored = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f"{path} is not a whole model; make one with pulsesift classify LABELS.csv --save")
    if stored.get("version") != VERSION:
        raise InputError(
            f"{path} has format version {stored.get('version')!r}, "
            f"and this release reads {VERSION}; update Pulsesift"
        )
    try:
        if not isinstance(stored.get("classifier"), dict) or not isinstance(stored.get("features"), list):
            raise ValueError("classifier or features is missing")
        classifier = Classifier.from_dict(stored["classifier"])
        features = tuple(stored["features"])
        if len(features) != len(classifier.mean) or not all(name in FEATURES for name in features):
            raise ValueError("features must name each of the classifier's inputs")
        if stored.get("kind") not in KINDS or stored.get("method") not in METHODS:
            raise ValueError("kind or method is unknown")
    except ValueError as error:
        raise InputError(f"{path}: the model is damaged ({error}); train it again") from error
    return Model(classifier, features, stored["kind"], stored["method"])
