"""`features` and `classify`."""

import json
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile

from drivers.errors import InputError
from drivers.simulator import Patient, Simulator
from monitor.research import doppler
from monitor.research.labels import read_labels
from tests.doppler import doppler_audio

# Saved by format version 1, from simulated pulses. Every release must load it; never make it again.
MODEL = Path(__file__).parent / "fixtures" / "classifier-v1.json"
PULSE = Simulator().seconds(12)


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("sprung"),)


def spectrogram():
    top = 1.5 * Simulator(Patient(noise=0), kind="doppler", rate_hz=100).seconds(8)
    return (np.arange(200) < top[:, None]) * np.random.default_rng(0).exponential(size=(800, 200))


@pytest.fixture
def cohort(write, tmp_path):
    """Simulated people with a weak or a strong dicrotic wave."""
    (tmp_path / "study").mkdir()
    lines = ["file,subject,label"]
    for person in range(12):
        patient = Patient(heart_rate=66 + person, dicrotic=(0.7, 1.9)[person % 2])
        write(
            f"study/{person}.csv", time_s=np.arange(500) / 100, ppg=Simulator(patient, seed=person).seconds(5)
        )
        lines.append(f"{person}.csv,p{person},{('weak', '=strong')[person % 2]}")
    (tmp_path / "study" / "labels.csv").write_text("\n".join(lines) + "\n")
    return tmp_path / "study" / "labels.csv"


def test_a_row_per_file_and_a_bad_one_stops_no_other(run, write, drawn):
    write("=up.csv", ppg=PULSE)
    write("down.csv", ppg=-PULSE)
    write("noise.csv", ppg=np.random.default_rng(0).standard_normal(600))
    result = run("features =up.csv missing.csv noise.csv down.csv --rate 100 --height 1.7 --plot x.png")
    up, noise, down = result.rows
    assert (up["file"], up["status"]) == ("'=up.csv", "ok")
    assert all(up.values())
    assert list(up.values())[2:] == list(down.values())[2:]
    assert list(noise.values())[2:] == ["no_pulse", "0"] + [""] * (len(noise) - 4)
    assert "missing.csv: no such file" in result.messages
    assert "1 of 4" in result.error
    assert drawn("x.png")


def test_rows_per_beat_keep_the_files_clock_and_average_to_the_files_row(run):
    line = "features sim --start 20 --duration 10"
    beats, whole = run(f"{line} --per-beat"), run(line)
    points = np.column_stack(
        [beats.numbers(f"{name}_s") for name in ("onset", "peak", "notch", "second_peak", "end")]
    )
    assert (np.diff(points) > 0).all()
    assert 20 < points.min() < points.max() < 30
    assert len(beats.rows) == whole.numbers("beats")[0] >= 10
    assert beats.numbers("reflection_index").mean() == pytest.approx(
        whole.numbers("reflection_index")[0], rel=1e-4
    )


def test_channels_are_fused_whatever_their_sign_and_a_dead_one_is_ignored(run, write):
    write("x.csv", a=PULSE, b=-50 * PULSE, dead=0 * PULSE)
    one, fused = (run(f"features x.csv --rate 100 --channel {names}") for names in ("a", "dead,a,b"))
    assert fused.numbers("peak_height") == pytest.approx(one.numbers("peak_height"))


def test_a_spectrogram_is_traced_in_the_units_of_its_velocities(run):
    np.savez("a.npz", power=spectrogram(), time_s=np.arange(800) / 100, velocity=np.arange(200) / 1.5)
    np.savez("b.npz", power=spectrogram())
    result = run("features a.npz b.npz,rate=100")
    assert result.numbers("pulse_rate_bpm") == pytest.approx([72, 72], abs=1)
    assert result.numbers("peak_height") == pytest.approx([60, 90], rel=0.15)


def test_doppler_audio_is_traced_across_its_pieces_and_a_slow_wav_is_the_pulse_itself(run, monkeypatch):
    monkeypatch.setattr(doppler, "PIECE_S", 3)
    audio, shift_hz = doppler_audio(7)
    wavfile.write("a.wav", 8000, (500 * np.column_stack([0 * audio, audio])).astype(np.int16))
    wavfile.write("b.wav", 100, PULSE.astype(np.float32))
    assert run("features a.wav b.wav").numbers("pulse_rate_bpm") == pytest.approx([72, 72], abs=1.5)
    traced = run("decompose a.wav --start 1.5 --method emd")
    assert traced.numbers("time_s") == pytest.approx(np.arange(300, 1400) / 200)
    assert np.corrcoef(traced.numbers("signal"), shift_hz[12000::40])[0, 1] > 0.95


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"other": np.ones(3)}, "no array power"),
        ({"power": np.ones(30)}, "time, velocity bin"),
        ({"power": np.ones((30, 30))}, "--rate"),
        ({"power": np.ones((30, 20)), "time_s": np.arange(20)}, "for each row"),
        ({"power": np.ones((30, 20)), "time_s": np.arange(30) ** 2}, "rise evenly"),
        ({"power": -np.ones((30, 20)), "time_s": np.arange(30)}, "decibels"),
        ({"power": np.array([["a"]])}, "real numbers"),
        ({"power": np.array([Trap()])}, "plain"),
    ],
)
def test_a_bad_spectrogram_names_its_cause_and_runs_no_code(run, arrays, cause):
    np.savez("x.npz", **arrays)
    assert cause in run("features x.npz").error
    assert not Path("sprung").exists()


@pytest.mark.parametrize("name", ["x.npz", "x.wav"])
def test_a_file_cut_anywhere_in_its_head_is_refused_cleanly(run, name):
    np.savez("x.npz", power=np.ones((9, 9)))
    wavfile.write("x.wav", 8000, np.ones(4000, np.int16))
    whole = Path(name).read_bytes()
    for length in range(0, 64, 5):
        Path(name).write_bytes(whole[:length])
        assert name in run(f"features {name}").error


def test_a_model_is_validated_saved_and_applied(run, cohort, write, drawn):
    pytest.importorskip("sklearn")
    write("study/flat.csv", time_s=np.arange(500) / 100, ppg=np.zeros(500))
    cohort.write_text(cohort.read_text() + "flat.csv,flat,weak\nlost.csv,lost,weak\n")
    result = run("classify study/labels.csv --repeats 1 --save m.json --plot x.png")
    value = {(row["measure"], row["label"], row["predicted"]): float(row["value"]) for row in result.rows}
    assert [value[name, "", ""] for name in ("files", "files_left_out", "majority_accuracy")] == [12, 2, 0.5]
    assert value["balanced_accuracy", "", ""] > 0.8
    assert value["confusion", "'=strong", "'=strong"] + value["confusion", "'=strong", "weak"] == 6
    assert "1 of 14" in result.error
    assert result.messages.count("100 Hz") == 2
    assert drawn("x.png")
    applied = run(
        "classify --model m.json sim,dicrotic=0.7 sim,dicrotic=1.9 study/flat.csv --duration 5 --plot y.png"
    )
    assert [(row["status"], row["label"]) for row in applied.rows] == [
        ("ok", "weak"),
        ("ok", "'=strong"),
        ("no_pulse", ""),
    ]
    assert drawn("y.png")
    assert "m.json exists" in run("classify study/labels.csv --save m.json").error


def test_the_first_formats_model_loads_and_only_training_needs_scikit_learn(run, cohort, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    result = run("classify sim,dicrotic=0.7 sim,dicrotic=1.9 sim,kind=pressure --duration 5 --model", MODEL)
    assert [row["label"] for row in result.rows] == ["weak", "'=strong"]
    assert "the model is for ppg" in result.messages
    assert "pip install scikit-learn" in run("classify study/labels.csv").error


def test_a_damaged_or_foreign_model_is_refused_and_runs_no_code(run):
    good = json.loads(MODEL.read_text())
    damaged = [good | {key: None} for key in good]
    damaged += [good | {"classifier": good["classifier"] | {key: [[]]}} for key in good["classifier"]]
    contents = [json.dumps(one).encode() for one in damaged]
    for content in (*contents, pickle.dumps(Trap()), MODEL.read_bytes()[:500], b"[" * 100_000):
        Path("m.json").write_bytes(content)
        result = run("classify --model m.json sim --duration 3")
        assert "m.json" in result.error
        assert not result.rows
    assert not Path("sprung").exists()


def test_labels_are_read_as_a_spreadsheet_on_windows_saves_them(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "é.csv").touch()
    (tmp_path / "l.csv").write_text(
        "Study\nLabel;Subject;File;Note\nfrüh;007;a\\é.csv;x\n", encoding="utf-16"
    )
    ((spec, subject, label),) = read_labels(tmp_path / "l.csv")
    assert (Path(spec), subject, label) == (tmp_path / "a" / "é.csv", "007", "früh")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,label\na.csv,x", "no column subject"),
        ("file,subject,label", "no rows"),
        ("file,subject,label\na.csv,,x", "line 2 has no subject"),
        ("file,subject,label\na.csv,1,x\n./a.csv,2,x", "lines 2 and 3 both list"),
        ("file,subject,label\na.csv,P1,x\nb.csv,p1,x", "spell them alike"),
        ("file,subject,label\na.csv,007,x\nb.csv,7,x", "spell them alike"),
        ("file,subject,label\na.csv,1,Rest\nb.csv,2,rest", "spell them alike"),
        ("file,subject,label\na.csv,1,rest\nb.csv,2,rest.", "spell them alike"),
        ("file,subject,label\na.csv,1,rest\nb.csv,2,\uff52est", "spell them alike"),
    ],
)
def test_a_table_that_could_leak_or_mislabel_is_refused(tmp_path, text, cause):
    (tmp_path / "l.csv").write_text(text + "\n", encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        read_labels(tmp_path / "l.csv")


@pytest.mark.parametrize("line", ["features", f"classify --model {MODEL.name}"])
def test_what_many_files_have_in_common_is_said_once_and_counted(run, cohort, line):
    shutil.copy(MODEL, ".")
    messages = run(f"{line} study/0.csv study/1.csv study/2.csv").messages
    assert messages.count("100 Hz") == 2
    assert "0.csv: 100 Hz" in messages
    assert "and 2 more: 100 Hz" in messages
