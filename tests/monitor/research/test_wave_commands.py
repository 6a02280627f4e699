"""`decompose` and `denoise`, and the reading that all four commands share."""

import os

import numpy as np
import pytest

import dsp
from drivers.simulator import Patient, Simulator
from monitor.research import reading
from monitor.research.signals import stretches_of
from monitor.settings import METHODS
from tests.sessions import Bench
from tests.support import pulsesift

T = np.arange(1200) / 100
PULSE = Simulator().seconds(12)


def total(result, prefix=""):
    names = [name for name in result.rows[0] if name.startswith((f"{prefix}imf_", f"{prefix}residue"))]
    return np.nansum([result.numbers(name) for name in names], axis=0)


@pytest.mark.parametrize("method", METHODS)
def test_the_imfs_of_the_chosen_span_sum_to_the_signal(run, write, method):
    write("x.csv", ppg=PULSE)
    result = run(
        f"decompose x.csv --rate 100 --start 2 --duration 5 --method {method} --max-imfs 4 --siftings 6"
    )
    assert list(result.rows[0]) == ["time_s", "signal", "imf_1", "imf_2", "imf_3", "imf_4", "residue"]
    assert result.numbers("time_s") == pytest.approx(T[200:700])
    assert total(result) == pytest.approx(PULSE[200:700])
    expected = getattr(dsp, method.replace("-", "_"))(result.numbers("signal"), 4, siftings=6)
    assert result.numbers("imf_2") == pytest.approx(expected.imfs[1], abs=1e-6)


def test_na_memd_aligns_the_modes_of_several_channels(run, write, drawn):
    fast, slow = np.sin(2 * np.pi * 12 * T), np.sin(2 * np.pi * 1.5 * T)
    write("x.csv", a=fast + slow, b=slow)
    result = run("decompose x.csv --rate 100 --channel a,b --method na-memd --plot x.png")
    assert total(result, "b_") == pytest.approx(slow, abs=1e-8)
    slow_mode = [np.argmax([abs(result.numbers(f"{c}_imf_{n}") @ slow) for n in range(1, 7)]) for c in "ab"]
    assert slow_mode[0] == slow_mode[1] > 0
    assert drawn("x.png")


def test_metrics_mark_the_redundant_imfs(run, write):
    write("x.csv", x=np.sin(2 * np.pi * 8 * T) + np.sin(2 * np.pi * 0.5 * T))
    result = run("decompose x.csv --rate 100 --method emd --max-imfs 2 --metrics")
    assert result.numbers("central_frequency_hz") == pytest.approx([8, 0.5], rel=0.03)
    assert [(row["redundant"], row["ni"], row["mm"]) for row in result.rows] == [
        ("false", "2", "0"),
        ("true", "2", "0"),
    ]


def test_all_methods_are_compared_in_one_table(run, drawn):
    result = run("decompose sim --duration 6 --prepare --resample 200 --method all --plot x.png")
    assert sorted(row["method"] for row in result.rows) == sorted(METHODS)
    assert all(len(row["central_frequencies_hz"].split(";")) == int(row["ni"]) > 3 for row in result.rows)
    assert len(set(result.numbers("oi"))) == 5
    assert drawn("x.png")


def test_the_preparation_turns_a_pulse_upright_and_says_so(run, write):
    write("x.csv", up=PULSE, down=-PULSE)
    up, down = (
        run(f"decompose x.csv --rate 100 --channel {c} --prepare --method emd") for c in ("up", "down")
    )
    assert down.numbers("signal") == pytest.approx(up.numbers("signal"))
    assert "negated" in down.messages
    assert "negated" not in up.messages


@pytest.mark.parametrize("command", ["decompose --max-imfs 3", "denoise"])
def test_a_gap_stays_a_gap(run, write, drawn, command):
    kept = (T < 5) | (T >= 7)
    write("x.csv", time_s=T[kept], ppg=(PULSE + 1000 * (T > 6))[kept])
    result = run(f"{command} x.csv --plot x.png")
    assert result.numbers("time_s") == pytest.approx(T[kept])
    assert "from 4.99 to 7.00 s" in result.messages
    # The step across the gap reaches neither side.
    moved = (
        result.numbers("imf_3")
        if "imfs" in command
        else result.numbers("denoised") - result.numbers("signal")
    )
    assert np.abs(moved).max() < 100
    assert drawn("x.png")


def test_short_holes_and_uneven_times_are_mended_aloud(caplog):
    ramp = T[:, None].copy()
    ramp[100:105] = np.nan
    (stretch,) = stretches_of("x", np.delete(T, 700), np.delete(ramp, 700, axis=0))
    assert stretch.values[0] == pytest.approx(T)
    assert "straight lines: 2" in caplog.text
    drifting = T + 0.001 * T**2
    (stretch,) = stretches_of("x", drifting, drifting[:, None])
    assert stretch.values[0] == pytest.approx(stretch.times_s)
    assert "unevenly spaced" in caplog.text


def test_a_recording_is_read_and_one_of_several_sources_must_be_chosen(run, tmp_path):
    bench = Bench()
    bench.device("left", heart_rate=60)
    bench.device("right", heart_rate=90)
    bench.record(tmp_path / "x.pulserec")
    bench.run(10)
    bench.session.close()
    assert "FILE,source=NAME" in run("decompose x.pulserec").error
    assert run("denoise x.pulserec,source=right --start 3 --duration 4").numbers("time_s") == pytest.approx(
        T[300:700]
    )
    features = run("features x.pulserec")
    assert [row["source"] for row in features.rows] == ["left", "right"]
    assert features.numbers("pulse_rate_bpm") == pytest.approx([60, 90], abs=2)


@pytest.mark.parametrize("options", ["", "--first-imf 3", "--filter wavelet", "--filter wiener"])
def test_denoising_brings_a_pulse_nearer_its_truth(run, write, options):
    clean, noisy = (Simulator(Patient(noise=noise), rate_hz=250).seconds(6) for noise in (0, 0.1))
    write("x.csv", ppg=noisy)
    result = run(f"denoise x.csv --rate 250 {options}")
    assert np.std(result.numbers("denoised") - clean) < 0.6 * np.std(noisy - clean)
    assert ("the first kept IMF is" in result.messages) == (not options)


def test_an_ecg_also_gets_its_breathing_unless_it_is_too_short(run, drawn):
    result = run("denoise sim,modulation=3 --kind ecg --duration 30 --filter wiener --plot x.png")
    truth = np.sin(2 * np.pi * 0.25 * result.numbers("time_s"))
    assert np.corrcoef(result.numbers("breathing"), truth)[0, 1] > 0.9
    assert result.numbers("cleansed") + result.numbers("breathing") == pytest.approx(result.numbers("signal"))
    assert drawn("x.png")
    short = run("denoise sim --kind ecg --duration 4 --filter wiener")
    assert np.isnan(short.numbers("breathing")).all()
    assert "needs 10 s" in short.messages


@pytest.mark.parametrize(
    "command", ["decompose", "decompose --metrics", "decompose --method all", "denoise", "features"]
)
def test_a_flat_line_is_printed_and_drawn(run, write, tmp_path, qapp, command):
    write("x.csv", ppg=np.full(100, 5.0))
    result = run(f"{command} x.csv --rate 100 --plot x.png")
    assert not result.error
    assert result.rows
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("decompose missing.csv", "no such file"),
        ("decompose sim", "give --duration"),
        ("decompose serial:COM99", "record it first"),
        ("decompose x.csv --start 50", "no samples lie in the span"),
        ("decompose x.csv --start -1", "--start must be"),
        ("decompose x.csv --duration nan", "--duration must be"),
        ("decompose x.csv --duration 0.05", "too short"),
        ("decompose x.csv --method fourier", "method must be one of"),
        ("decompose x.csv --method na-memd --stop cauchy", "no stop rule cauchy"),
        ("decompose x.csv --band 40,1", "--band must be"),
        ("decompose x.csv --prepare --band 60,70", "under half the rate"),
        ("decompose x.csv --prepare --kind ecg", "not for ecg"),
        ("decompose x.csv --resample 0", "--resample must be"),
        ("decompose x.csv --max-imfs 0", "--max-imfs must be"),
        ("decompose x.csv --plot x.csv", "end its name with .png"),
        ("decompose x.csv --plot nowhere/x.png", "no folder"),
        ("denoise x.csv --first-imf 40", "there are only"),
        ("denoise x.csv --first-imf 0", "--first-imf must be"),
        ("denoise x.csv --filter wiener --first-imf 2", "leave it out"),
        ("denoise x.csv --filter kalman", "--filter must be"),
        ("denoise x.csv --breathing-band 0.1,1", "--kind ecg"),
        ("features x.csv --height 180", "in metres"),
    ],
)
def test_bad_input_names_its_cause_and_prints_nothing(run, write, line, cause):
    write("x.csv", ppg=PULSE[:400])
    result = run(f"{line} --rate 100")
    assert cause in result.error
    assert not result.rows


def test_an_ensemble_too_large_for_memory_is_refused_with_the_remedy(run, monkeypatch):
    monkeypatch.setattr(reading, "MAX_MEMBER_SAMPLES", 10_000)
    assert "--start and --duration" in run("decompose sim --duration 5").error
    assert not run("decompose sim --duration 5 --method emd").error


def test_the_installed_command_draws_without_a_display(tmp_path, drawn):
    bare = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")}
    done = pulsesift(
        "decompose", "sim", "--duration", 4, "--max-imfs", 2, "--plot", tmp_path / "x.png", env=bare
    )
    assert (done.returncode, len(done.stdout.splitlines())) == (0, 401)
    assert drawn("x.png")
