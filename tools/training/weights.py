"""A network's file: its weights, how they were made, and what they were made to read."""

import hashlib
import json
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path

import numpy as np

import dsp.vitals
from tools.training import probe
from tools.training.records import records

SHIPPED = Path(dsp.vitals.__file__).parent / "models"
TRIALS = Path("build") / "trials"

_WRISTS = "spc", "bami", "galaxy"
_HEART = "icu-ppg", "icu-pressure", "bidmc", "marsh", *_WRISTS
_BREATHING = *_HEART, "arterial", "holds"

# The networks in the order of their training, and the folders of recordings that each draws on.
DATA = {"beats": _HEART, "heart_rate": _HEART, "breaths": _BREATHING, "resp_rate": _BREATHING}


def destination(name: str, effort: float) -> Path:
    """Only a run at full effort replaces the shipped weights."""
    return (SHIPPED if effort == 1 else TRIALS) / f"{name}.npz"


def described_data(name: str) -> dict[str, dict[str, object]]:
    """For each folder, how many records were trained on, and a digest of their waves and labels."""
    described: dict[str, dict[str, object]] = {}
    for folder in DATA[name]:
        people = records(folder, held_out=False)
        digest = hashlib.sha256()
        for record in people:
            for path in (record.path, record.beside("ref"), record.beside("beats"), record.beside("events")):
                digest.update(path.read_bytes() if path.exists() else b"")
        described[folder] = {"records": len(people), "sha256": digest.hexdigest()}
    return described


def save(name: str, arrays: Mapping[str, np.ndarray], seed: int, effort: float) -> Path:
    provenance = {
        "command": f"python -m tools.training {name} --seed {seed} --effort {effort:g}",
        "seed": seed,
        "data": described_data(name),
        "versions": {package: version(package) for package in ("numpy", "torch")},
    }
    path = destination(name, effort)
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(
        path,
        allow_pickle=False,
        provenance=np.array(json.dumps(provenance)),
        probe=probe.stacked(name).astype(np.float16),
        **arrays,
    )
    return path
