import logging
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

from drivers.errors import InputError
from monitor.cli.commands import app
from tests.support import rows_of


@pytest.fixture
def run(caplog, tmp_path, monkeypatch):
    """Run a command in this process, in a temporary folder. `error` is what ends it with status 2."""
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "pulsesift")

    def invoke(line, *more):
        caplog.clear()
        result = CliRunner().invoke(app, [*line.split(), *map(str, more)])
        if result.exception and not isinstance(result.exception, InputError):
            raise AssertionError(result.output) from result.exception
        rows = rows_of(result.stdout)
        return SimpleNamespace(
            rows=rows,
            error=str(result.exception or ""),
            messages=caplog.text,
            numbers=lambda name: np.array([float(row[name] or "nan") for row in rows]),
        )

    return invoke


@pytest.fixture
def write(tmp_path):
    """Save named columns as CSV."""

    def save(name, **columns):
        table = np.column_stack(list(columns.values()))
        np.savetxt(tmp_path / name, table, "%.10g", ",", header=",".join(columns), comments="")

    return save


@pytest.fixture
def drawn(qapp, tmp_path):
    """Whether a PNG file has more in it than black axes on white."""
    from PyQt6.QtGui import QImage

    def check(name):
        image = QImage(str(tmp_path / name)).convertToFormat(QImage.Format.Format_RGBA8888)
        pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8).reshape(-1, 4)
        return (pixels[:, 2].astype(int) - pixels[:, 0] > 60).sum() > 1000

    return check
