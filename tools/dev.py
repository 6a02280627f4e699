"""Set up the project in .venv, then run it, test it or lint it. Needs only Python.

python tools/dev.py run [ARGUMENTS]       pulsesift; with no arguments, the demo
python tools/dev.py test [ARGUMENTS]      pytest
python tools/dev.py floors [ARGUMENTS]    pytest in .venv-floors, at the lowest versions that are declared
python tools/dev.py lint                  ruff, mypy and import-linter
"""

import hashlib
import os
import re
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / (".venv-floors" if sys.argv[1:2] == ["floors"] else ".venv")
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
EXTRAS = {"run": "", "test": "[test]", "floors": "[test]", "lint": "[test,lint]"}
OLDEST_PYTHON = (3, 11)

# Without Qt's system libraries pytest would die while loading its Qt plugin; this prints the remedy.
QT_CHECK = "import sys, monitor.ui.display; sys.exit(monitor.ui.display.missing_libraries())"

# Otherwise every test process would compile the same kernels for itself.
COMPILE = "from monitor.engine.precompile import precompile; precompile(lambda kernel: None)"


def call(program: str, *arguments: str, folder: Path | None = ROOT) -> int:
    """Run one of the environment's programs. Ctrl-C reaches it too, so wait for it to finish tidily."""
    with subprocess.Popen([str(PROGRAMS / program), *arguments], cwd=folder) as process:
        while True:
            try:
                return process.wait()
            except KeyboardInterrupt:
                continue


def floors(project: str) -> list[str]:
    """Pins at the lowest version of all that the tests install, from the text of pyproject.toml."""
    # Python 3.11 brought this, and an older one should get as far as being told so.
    import tomllib

    declared = tomllib.loads(project)["project"]
    wanted = [*declared["dependencies"], "pulsesift[test]"]
    pins = []
    for requirement in wanted:
        if own := re.fullmatch(r"pulsesift\[(.*)\]", requirement):
            wanted += (one for extra in own[1].split(",") for one in declared["optional-dependencies"][extra])
        elif lowest := re.match(r"([^<>=;]+)>=([\w.]+)[^;]*(;.*)?", requirement):
            pins.append(f"{lowest[1]}=={lowest[2]}{lowest[3] or ''}")
        else:
            sys.exit(f"{requirement} in pyproject.toml has no floor; write it as NAME>=VERSION")
    return pins


def set_up(task: str) -> None:
    """Install what `task` needs, unless that was done for this pyproject.toml in this folder."""
    stamp = ENVIRONMENT / f"{task}.installed"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    if stamp.is_file() and stamp.read_text() == wanted:
        return
    print(f"Setting up {ENVIRONMENT}; the first time takes a few minutes.", file=sys.stderr)
    if not any(PROGRAMS.glob("pip*")):
        try:
            venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        except (subprocess.CalledProcessError, SystemExit):
            sys.exit("This Python lacks venv. On Debian or Ubuntu: sudo apt-get install python3-venv")
    pins = floors((ROOT / "pyproject.toml").read_text(encoding="utf-8")) if task == "floors" else []
    if call("python", "-m", "pip", "install", "--quiet", "--editable", f".{EXTRAS[task]}", *pins):
        sys.exit("The install failed; pip's message above says why.")
    stamp.write_text(wanted)


def main() -> int:
    task, *arguments = sys.argv[1:] or [""]
    if task not in EXTRAS:
        sys.exit(__doc__)
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"Pulsesift needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    set_up(task)
    if task == "run":
        return call("pulsesift", *arguments, folder=None)
    if task == "floors":
        # Two versions of numba would each overwrite the other's cache.
        os.environ["NUMBA_CACHE_DIR"] = str(ENVIRONMENT / "kernels")
    if task in ("test", "floors"):
        if call("python", "-c", QT_CHECK):
            return 2
        call("python", "-c", COMPILE)
        return call(
            "python", "-m", "pytest", "-n", "logical", "--maxprocesses=4", "--dist=worksteal", *arguments
        )
    return max(
        call("ruff", "check", "."), call("ruff", "format", "--check", "."), call("mypy"), call("lint-imports")
    )


if __name__ == "__main__":
    sys.exit(main())
