import errno
import gzip
import io
import logging
import multiprocessing
import re
import statistics
import sys
from functools import partial

import numpy as np
import pytest
from typer.testing import CliRunner

from drivers.errors import InputError
from monitor.cli.commands import app
from monitor.engine.row import Row
from monitor.engine.session import Session
from monitor.outputs.batch import work as work_module
from monitor.outputs.batch.jobs import plan
from monitor.outputs.batch.outputs import OneTable
from monitor.outputs.batch.run import run_batch
from monitor.outputs.batch.work import Done
from monitor.outputs.batch.workers import run_in_workers
from monitor.outputs.rows import RowWriter
from monitor.settings import Settings
from tests.support import pulsesift, rows_of


def pulse_text(seconds=14, bpm=72, sign=1, header="time_s,ppg"):
    times = np.arange(round(seconds * 50)) / 50
    phase = times * bpm / 60 % 1
    pulse = sign * phase * np.exp(-phase / 0.15) + np.random.default_rng(0).normal(0, 2e-4, len(times))
    return f"{header}\n" + "".join(f"{t:.2f},{x:.5f}\n" for t, x in zip(times, pulse, strict=True))


@pytest.fixture
def here(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "pulsesift")
    (tmp_path / "a.csv").write_text(pulse_text())
    (tmp_path / "b.txt.gz").write_bytes(gzip.compress(pulse_text(bpm=100).encode()))
    return tmp_path


def analyze(*arguments):
    """What was printed, and the message if the command failed."""
    result = CliRunner().invoke(app, ["analyze", "--jobs", "1", *map(str, arguments)])
    assert result.exception is None or isinstance(result.exception, InputError), result.exception
    return result.stdout, result.exception and str(result.exception)


def median_rate(rows):
    return statistics.median(float(row["heart_rate_bpm"]) for row in rows if row["heart_rate_bpm"])


def test_processes_print_what_one_would_under_one_header_and_a_bad_file_stops_nothing(here):
    (here / "bad.csv").write_text("no signal here\n")
    files = ["a.csv", "bad.csv", "absent.csv", "b.txt.gz"]
    done = pulsesift("analyze", *files, "--jobs", "2")
    assert done.returncode == 2
    assert done.stdout == analyze(*files)[0]
    rows = rows_of(done.stdout)
    assert [row["source"] for row in rows] == ["a.csv"] * 14 + ["b.txt.gz"] * 14
    assert (median_rate(rows[:14]), median_rate(rows[14:])) == pytest.approx((72, 100), abs=1)
    for message in ("bad.csv: there are no rows", "absent.csv: no such file", "a.csv: 50 Hz", "2 of 4 files"):
        assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_a_process_that_dies_fails_only_its_own_file(here):
    (here / "long.csv").write_text(pulse_text(600))
    ends = {}

    def receive(index, message):
        if isinstance(message, Done):
            ends[index] = message.error
        elif index == 0:
            for child in set(multiprocessing.active_children()) - others:
                child.kill()

    others = set(multiprocessing.active_children())
    run_in_workers(plan(["long.csv", "a.csv"], Settings(), {}, None), 1, Settings(), receive)
    assert "long.csv: its process ended" in ends[0]
    assert ends[1] is None
    assert set(multiprocessing.active_children()) <= others


def test_rows_come_out_in_the_order_of_the_files_whichever_ends_first():
    file = io.StringIO()
    table = OneTable(file)
    for index in (2, 1, 0, 1):
        table.write(index, [Row(1, f"é{index}", None, None, 0, "gap", "")])
    assert len(rows_of(file.getvalue())) == 1
    for index in (2, 0, 1):
        table.end(index, succeeded=True)
    assert [row["source"] for row in rows_of(file.getvalue())] == ["é0", "é1", "é1", "é2"]


def test_each_file_gets_its_own_output_and_one_that_fails_midway_leaves_none(here):
    (here / "c.csv").write_text(pulse_text() + "9" * 200_000)
    printed, error = analyze("a.csv", "c.csv", "b.txt.gz", "--out", "new/out")
    assert (printed, error[:6]) == ("", "1 of 3")
    assert sorted(each.name for each in (here / "new/out").iterdir()) == ["a.vitals.csv", "b.vitals.csv"]
    assert (here / "new/out/a.vitals.csv").read_text() == analyze("a.csv")[0]


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_full_disk_or_an_interrupt_leaves_the_earlier_output_whole(here, monkeypatch, fault):
    (here / "out").mkdir()
    (here / "out/a.vitals.csv").write_text("earlier")
    write = RowWriter.write

    def fail(self, rows):
        write(self, rows)
        raise fault

    monkeypatch.setattr(RowWriter, "write", fail)
    with pytest.raises((InputError, KeyboardInterrupt), match=r"No space left|^$"):
        run_batch(["a.csv"], Settings(), {}, here / "out", 1)
    assert [each.read_text() for each in (here / "out").iterdir()] == ["earlier"]


def test_an_unforeseen_fault_in_one_file_stops_no_other(here, monkeypatch):
    opener = work_module.open_sources
    monkeypatch.setattr(
        work_module, "open_sources", lambda spec, *a, **k: opener(spec, *a, **k) if spec != "a.csv" else 1 / 0
    )
    printed, error = analyze("a.csv", "b.txt.gz")
    assert (len(rows_of(printed)), error[:6]) == (14, "1 of 2")


@pytest.mark.parametrize("other", ["a.txt", "A.csv.gz", "sub/a.csv", "a.csv,kind=ecg"])
def test_outputs_that_would_overwrite_each_other_are_refused_before_any_work(here, other):
    assert "would both be written" in analyze("a.csv", other, "--out", "out")[1]
    assert not (here / "out").exists()
    jobs = plan(["a.csv", f"{other},label=../left"], Settings(), {}, here)
    assert [job.output for job in jobs] == [here / "a.vitals.csv", here / ".._left.vitals.csv"]


@pytest.mark.parametrize("label", ["COM3", "nul", "aux.left", "a:b?", "c\\d"])
def test_a_label_gives_a_name_that_windows_allows(here, label):
    name = plan(["a.csv", f"a.txt,label={label}"], Settings(), {}, here)[1].output.name
    assert re.fullmatch(r"[\w.]+", name)
    assert name.split(".")[0].upper() not in ("COM3", "NUL", "AUX")


def test_files_of_one_name_are_told_apart_and_a_wfdb_record_is_read_once(here):
    (here / "sub").mkdir()
    (here / "sub/a.csv").write_text(pulse_text(2))
    assert {row["source"] for row in rows_of(analyze("a.csv", "sub/a.csv")[0])} == {"a.csv", "sub/a.csv"}
    assert [job.path for job in plan(["r.dat", "r.hea"], Settings(), {}, here)] == ["r.hea"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sim"], "analyze reads files"),
        (["."], "folder"),
        (["a.pulserec,loop=true"], "leave out loop"),
        (["a.csv", "--jobs", "0"], "--jobs"),
        (["a.csv", "b.txt.gz", "--kind", "eeg"], "kind must be one of"),
        (["a.csv", "--channel", "red"], "a.csv: there is no channel 'red'"),
        (["a.csv", "--out", "b.txt.gz"], "it is a file"),
        (["a.csv", "a.vitals.csv", "--out", "."], "both an input and an output"),
        (["a.csv", "--config", "absent.toml"], "absent.toml"),
    ],
)
def test_bad_arguments_print_nothing_and_name_the_cause(here, arguments, message):
    printed, error = analyze(*arguments)
    assert printed == ""
    assert message in error


def test_a_files_own_options_win_over_flags_and_those_over_the_settings_file(here):
    (here / "x.csv").write_text("".join(line.split(",")[1] + "\n" for line in pulse_text(20).splitlines()))
    (here / "s.toml").write_text("rate = 40\n")
    runs = (["x.csv"], ["x.csv", "--rate", 50], ["x.csv,rate=80", "--rate", 50])
    assert [len(rows_of(analyze(*run, "--config", "s.toml")[0])) for run in runs] == [25, 20, 12]


def test_what_the_estimator_assumed_is_told(here, caplog):
    (here / "down.csv").write_text(pulse_text(sign=-1, header="time_s,ABP"))
    analyze("a.csv")
    analyze("down.csv", "--no-invert", "--kind", "pressure")
    assert "inverted" not in caplog.text
    assert "heart rate" not in caplog.text
    assert "taken to be" not in caplog.text
    assert median_rate(rows_of(analyze("down.csv")[0])) == pytest.approx(72, abs=1)
    assert "down.csv: the pulse looks upside down and was inverted" in caplog.text
    assert "down.csv: the signal is taken to be pressure" in caplog.text


@pytest.mark.parametrize(("seconds", "count"), [(0.5, 0), (2.1, 2)])
def test_a_very_short_file_is_no_error(here, caplog, seconds, count):
    (here / "x.csv").write_text(pulse_text(seconds))
    printed, error = analyze("x.csv")
    assert (printed[:13], len(rows_of(printed)), error) == ("time_s,source", count, None)
    assert "too short" in caplog.text


def test_cutting_a_file_short_changes_no_earlier_row(here):
    lines = pulse_text(30).splitlines(keepends=True)
    text = "".join(lines[:600] + lines[750:])
    outputs = []
    for length in (len(text), len(text) * 4 // 5 + 3, len(text) // 3):
        (here / "x.csv").write_text(text[:length])
        outputs.append(analyze("x.csv")[0])
    assert [row["status"] for row in rows_of(outputs[0])[12:15]] == ["gap"] * 3
    assert len(outputs[0]) > len(outputs[1]) > len(outputs[2]) > 300
    assert all(outputs[0].startswith(output) for output in outputs)


def test_a_terminal_gets_a_bar_and_the_rows_stay_clean(here, monkeypatch, capsys):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    run_batch(["a.csv", "b.txt.gz"], Settings(), {}, None, 1)
    assert "Analysed 2 of 2" in terminal.getvalue()
    assert "100%" in terminal.getvalue()
    assert len(rows_of(capsys.readouterr().out)) == 28


@pytest.mark.parametrize(
    ("name", "options", "bpm"),
    [
        ("polar/Polar_Sense_PPG.txt", "", 51),
        ("heartpy/data.csv", ",rate=100", 59),
        ("heartpy/data2.csv", "", 64),
        ("plux/bvp_sample.txt", "", 63),
        ("physiokit/P11_baseline_1675943915_070305.csv", ",channel=PPG Finger", 74),
        ("jvp/3.txt", "", 77),
        ("wfdb/03700181.hea", ",channel=ABP", 123),
    ],
)
def test_files_as_other_tools_wrote_them_give_the_rate_that_neurokit_finds(
    reference_data, monkeypatch, name, options, bpm
):
    # These pulses are steady, so two minutes stand for the whole.
    monkeypatch.setattr("monitor.engine.run.Session", partial(Session, duration_s=120))
    rows = rows_of(analyze(f"{reference_data / 'user-files' / name}{options}")[0])
    assert median_rate(rows) == pytest.approx(bpm, abs=4)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_test_signal_keeps_its_rate_and_is_named_as_one(tmp_path, caplog, noise):
    times_s = np.arange(2000) / 100
    wave = np.exp(np.sin(7.5 * times_s)) + noise * np.random.default_rng(0).normal(size=2000)
    np.savetxt(tmp_path / "x.csv", wave)
    with caplog.at_level(logging.INFO, "pulsesift"):
        printed, _ = analyze(tmp_path / "x.csv", "--rate", 100)
    assert ("taken for a test signal" in caplog.text) == (not noise)
    if not noise:
        assert median_rate(rows_of(printed)) == pytest.approx(71.6, abs=0.5)
