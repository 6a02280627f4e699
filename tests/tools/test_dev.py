import pytest

from tools.dev import ROOT, floors

PROJECT = """
[project]
dependencies = ["numpy>=2.0", "pywin32>=306; sys_platform == 'win32'"]
[project.optional-dependencies]
wfdb = ["wfdb>=4.3.1,<5"]
test = ["pulsesift[wfdb]", "pytest>=8.0"]
lint = ["ruff"]
"""


def test_floors_pin_all_that_the_tests_install_and_refuse_a_requirement_without_one():
    pins = ["numpy==2.0", "pywin32==306; sys_platform == 'win32'", "pytest==8.0", "wfdb==4.3.1"]
    assert floors(PROJECT) == pins
    with pytest.raises(SystemExit, match="pytest in"):
        floors(PROJECT.replace("pytest>=8.0", "pytest"))
    assert any(pin.startswith("numba==") for pin in floors((ROOT / "pyproject.toml").read_text("utf-8")))
