"""The command as a process: its help, and standard streams that are absent, full, stalled or legacy."""

import contextlib
import errno
import io
import math
import os
import re
import signal
import subprocess
import sys

import pytest
import typer

from drivers.errors import InputError
from drivers.recording.reader import Recording
from drivers.release import VERSION
from monitor.cli import OVERVIEW, main
from monitor.cli.commands import app
from monitor.engine.session import Session
from monitor.engine.sources import open_sources
from monitor.outputs.headless import run_headless
from tests.sessions import QUICK, until
from tests.support import COMMAND, pulsesift, rows_of

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX pipes and signals")

WATCH = ("monitor", "sim,ensemble_size=4", "--headless", "--speed", "max", "--duration", "40")


class Refusing(io.RawIOBase):
    def __init__(self, number):
        self.number = number

    def writable(self):
        return True

    def write(self, data):
        raise OSError(self.number, os.strerror(self.number))


@pytest.fixture
def run(monkeypatch, tmp_path):
    """Run `main` here, with this in place of standard output. Gives the exit status and standard error."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr("monitor.engine.session.log.handlers", [])
    monkeypatch.setattr("monitor.engine.session.log.level", 0)
    (tmp_path / "a.csv").write_text("time_s,hr\n1,70\n")
    (tmp_path / "b.csv").write_text("time_s,hr\n1,80\n")
    (tmp_path / "x.csv").write_text("time_s,ppg\n" + "".join(f"{n / 50},{n % 40}\n" for n in range(150)))

    kept = []

    def invoke(raw, *arguments):
        errors, status = io.BytesIO(), 0
        streams = [one and io.TextIOWrapper(one, "cp1252", newline="\r\n") for one in (raw, raw and errors)]
        with monkeypatch.context() as patch:
            for name, value in zip(("stdout", "stderr", "argv"), (*streams, ["", *arguments]), strict=True):
                patch.setattr(sys, name, value)
            try:
                main()
            except SystemExit as ending:
                status = ending.code
        # Dropping a stream would close what lies under it.
        kept.append(streams)
        return status, errors.getvalue().decode("cp1252")

    return invoke


def test_the_overview_names_every_command_and_loads_no_library():
    assert re.findall(r"^  (\w+)  ", OVERVIEW, re.MULTILINE) == list(typer.main.get_command(app).commands)
    done = pulsesift("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert (done.returncode, done.stdout) == (0, OVERVIEW)
    assert re.findall(r"\| +(typer|numpy|monitor\.cli)$", done.stderr, re.MULTILINE) == ["monitor.cli"]


def test_csv_is_utf_8_with_bare_line_feeds_under_a_windows_code_page(run):
    status, errors = run(printed := io.BytesIO(), "analyze", "x.csv,label=Zoë 床")
    assert status == 0
    assert "\n1,Zoë 床,,".encode() in printed.getvalue()
    assert b"\r" not in printed.getvalue()
    assert r"Zoë \u5e8a: 50 Hz" in errors


COMMANDS = [WATCH, ("analyze", "x.csv"), ("decompose", "x.csv", "--method", "emd"), ("doctor",), ("--help",)]


@pytest.mark.parametrize("arguments", [*COMMANDS, ("compare", "a.csv", "b.csv")], ids=lambda line: line[0])
def test_a_full_disk_is_one_line_and_a_reader_that_has_gone_changes_no_status(run, monkeypatch, arguments):
    status, errors = run(Refusing(errno.ENOSPC), *arguments)
    assert (status, errors.splitlines()[-1][:41]) == (2, "pulsesift: the output cannot be written (")
    expected = int(arguments[0] == "compare")
    assert run(Refusing(errno.EPIPE), *arguments)[0] == expected
    monkeypatch.setattr("monitor.cli.streams.READER_GONE", (errno.EINVAL,))
    assert run(Refusing(errno.EINVAL), *arguments)[0] == expected


def test_without_standard_streams_as_under_pythonw_the_work_is_done(run, tmp_path):
    assert run(None, "analyze", "x.csv", "--out", "out")[0] == run(None, *WATCH)[0] == 0
    assert (tmp_path / "out" / "x.vitals.csv").exists()
    assert run(None, "analyze", "absent.csv")[0] == 2


def test_a_recording_outlives_an_output_that_cannot_be_written(run, tmp_path):
    status, errors = run(Refusing(errno.ENOSPC), *WATCH, "--record", "x.pulserec")
    assert (status, errors.count("the recording goes on")) == (2, 1)
    assert len(Recording(tmp_path / "x.pulserec").sources[0].rows()) == 40


@pytest.mark.parametrize("speed", [1e4, math.inf])
def test_a_stalled_reader_costs_a_paced_source_counted_rows_and_an_unpaced_one_none(
    monkeypatch, caplog, speed
):
    monkeypatch.setattr("monitor.outputs.headless.MAX_WAITING", 1)
    monkeypatch.setattr("monitor.engine.warmup.warm_up", lambda *_: None)
    session = Session(80)
    track = session.add(*open_sources("sim", QUICK, speed=speed))

    class Stalled(io.StringIO):
        def flush(self):
            until(lambda: session.done or (track.time_s > 47 and not track.source.paced))

    run_headless(session, file := Stalled())
    dropped = sum(map(int, re.findall(r"(\d+) rows were dropped", caplog.text)))
    assert (len(rows_of(file.getvalue())) + dropped, dropped > 0) == (80, track.source.paced)


@posix
def test_a_terminal_that_takes_no_more_text_holds_up_no_recording(tmp_path):
    # A click in a Windows console stops all writing to it, as a full pipe does here.
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(writer, b"x")
    os.set_blocking(writer, True)
    (tmp_path / "x.csv").write_text("time_s,ppg\n" + "".join(f"{n / 50},{n % 40}\n" for n in range(150)))
    path = tmp_path / "x.pulserec"
    command = [COMMAND, "monitor", tmp_path / "x.csv", "--headless", "--record", path]

    def recorded():
        with contextlib.suppress(InputError):
            return any(one.end_s for one in Recording(path).sources)

    with subprocess.Popen(command, stdout=writer, stderr=writer) as child:
        try:
            until(recorded)
        finally:
            child.kill()
    os.close(reader)
    os.close(writer)


def test_the_version_is_named_by_the_flag_the_doctor_and_recordings_and_compare_tells_of_another(
    run, tmp_path, monkeypatch
):
    for arguments in (["--version"], ["doctor"]):
        assert run(printed := io.BytesIO(), *arguments)[0] == 0
        assert printed.getvalue().split()[:2] == [b"pulsesift", VERSION.encode()]
    run(io.BytesIO(), "monitor", "x.csv", "--headless", "--speed", "max", "--record", "x.pulserec")
    assert Recording(tmp_path / "x.pulserec").release == VERSION
    assert "recorded by" not in run(io.BytesIO(), "compare", "x.pulserec")[1]
    monkeypatch.setattr("monitor.recordings.compare.inputs.VERSION", "9.9")
    for arguments in (["x.pulserec"], ["a.csv", "x.pulserec"]):
        errors = run(io.BytesIO(), "compare", *arguments)[1]
        assert f"x.pulserec was recorded by Pulsesift {VERSION}, and this is 9.9" in errors
