"""Every command, flag, option and column that release 0.1 documents. Add to this; change nothing."""

import contextlib
import io
import logging
import signal
import sqlite3
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from monitor.cli import main
from tests.released.test_python_0_1 import PULSE, RATE_HZ, TIMES_S
from tests.support import rows_of

VITALS = (
    "time_s source heart_rate_bpm resp_rate_per_min quality status alarms device_heart_rate_bpm "
    "device_spo2_percent"
)
SIGNAL = "--channel ppg --accel ax,ay,az --kind ppg --no-invert"
SPAN = f"--rate 100 {SIGNAL} --start 1 --duration 5"
ENSEMBLE = "--method eemd --ensemble-size 16 --noise-ratio 0.1 --seed 1"

SETTINGS = """
version = 1
sources = ["x.csv,label=Bed 1"]
rate = 100
channel = ["ppg"]
accel = ["ax", "ay", "az"]
kind = "ppg"
invert = "auto"
method = "eemd"
ensemble_size = 16
noise_ratio = 0.1
window_s = 16
selection = "correlation"
wavelet = false
seed = 1
preset = "child"
heart_rate_low = 40
heart_rate_high = 50
resp_rate_low = 6
resp_rate_high = 40
apnoea_s = 15
[window]
view = "signal"
sweep_mm_per_s = 12.5
trend_min = 720
night = true
full_screen = false
volume = 0.5
recordings = "nights"
recent = ["sim"]
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command line in this process, in a folder that holds x.csv, and check its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.setattr(logging.getLogger("pulsesift"), "level", 0)
    table = np.column_stack([PULSE, np.random.default_rng(0).normal(0, 0.01, (len(PULSE), 3))])
    np.savetxt("x.csv", table[: 20 * RATE_HZ], "%.5f", ",", header="ppg,ax,ay,az", comments="")

    def invoke(line, status=0):
        monkeypatch.setattr(sys, "argv", ["pulsesift", *line.split()])
        monkeypatch.setattr(logging.getLogger("pulsesift"), "handlers", [])
        out, errors, ended = io.StringIO(), io.StringIO(), 0
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(errors):
            try:
                main()
            except SystemExit as ending:
                ended = ending.code
        assert ended == status, errors.getvalue()
        text = out.getvalue()
        columns = text.partition("\n")[0].split(",")
        return SimpleNamespace(text=text, errors=errors.getvalue(), rows=rows_of(text), columns=columns)

    return invoke


def lacking(done, names):
    return set(names.split()) - set(done.columns)


def drawn(name):
    return Path(name).read_bytes().startswith(b"\x89PNG")


def test_analyze_and_every_setting(run):
    done = run(f"analyze x.csv --rate 100 {SIGNAL} --method eemd")
    assert done.columns[:9] == VITALS.split()
    assert float(done.rows[-1]["heart_rate_bpm"]) == pytest.approx(72, abs=3)
    Path("ward.toml").write_text(SETTINGS)
    run("analyze x.csv --config ward.toml --invert --out out --jobs 1")
    assert rows_of(Path("out/x.vitals.csv").read_text())[-1]["time_s"] == "20"
    last = run("monitor --config ward.toml --headless --speed max").rows[-1]
    assert (last["source"], "heart_rate_high" in last["alarms"].split(";")) == ("Bed 1", True)


def test_monitor_and_the_simulator(run):
    patient = "heart_rate=80,resp_rate=12,modulation=1,variability=0.01,dicrotic=1,noise=0.01,seed=1"
    kinds = " ".join(f"sim,kind={kind},label={kind}" for kind in ("pressure", "ecg", "scg", "doppler"))
    patient += ",rate=50,pulse_stops=9,breathing_stops=9"
    done = run(f"monitor sim,{patient} {kinds} --headless --speed 50 --duration 1")
    assert done.columns[:9] == VITALS.split()
    assert sorted(row["source"] for row in done.rows) == ["doppler", "ecg", "pressure", "scg", "sim"]
    # Publishing would reach the network; tests/monitor/outputs does it inside a namespace.
    assert "--lsl" in run("monitor --help").text


def test_the_window(run, qapp):
    run("monitor sim --view sensor --speed max --duration 1 --screenshot window.png")
    assert drawn("window.png")


def test_recordings(run, qapp):
    quickly = "--headless --speed max --duration 12"
    live = run(f"monitor x.csv --rate 100 {SIGNAL} --method eemd {quickly} --record x.pulserec")
    with contextlib.closing(sqlite3.connect("x.pulserec")) as database:
        assert len(database.execute("SELECT time_s, heart_rate_bpm, alarms FROM vitals").fetchall()) == 12
    assert run("analyze x.pulserec,source=1,start=10,loop=false,redecode=false").rows[-1] == live.rows[-1]
    run("compare x.pulserec")
    Path("ecg.csv").write_text("time,hr,rr\n11,74,\n12,74,\n")
    loose = "--resp-tolerance 1 --mean --min-coverage 0.5 --alarm-tolerance 2"
    run(
        f"compare x.pulserec ecg.csv --replay {SIGNAL} --method eemd --heart-tolerance 5 {loose} --plot x.png"
    )
    run("compare x.pulserec ecg.csv", status=1)
    assert drawn("x.png")
    for name in ("out.csv", "out.edf"):
        run(f"export x.pulserec,source=x.csv {name}")
    assert rows_of(Path("out.vitals.csv").read_text()) == live.rows
    assert {path.name for path in Path().glob("out.*")} >= {"out.csv", "out.events.csv", "out.edf"}
    assert len(run("analyze out.edf --channel ppg").rows) == 12
    pytest.importorskip("wfdb")
    run("export x.pulserec out.hea")
    assert {path.name for path in Path().glob("out.*")} >= {"out.hea", "out.dat"}


def test_decompose(run, qapp):
    sifting = "--max-imfs 2 --stop rilling --siftings 5 --resample 125 --prepare --band 0.5,30"
    done = run(f"decompose x.csv {SPAN} {ENSEMBLE} {sifting} --plot x.png")
    assert (done.columns, drawn("x.png")) == (["time_s", "signal", "imf_1", "imf_2", "residue"], True)
    shared = "channel start_s method ni oi mm"
    each = "central_frequency_hz redundant energy_share mm_with_next"
    assert not lacking(run(f"decompose x.csv {SPAN} --invert --metrics"), f"{shared} {each}")
    done = run(f"decompose x.csv {SPAN} --method all --max-imfs 2")
    assert not lacking(done, f"{shared} redundant_imfs central_frequencies_hz")
    assert [row["method"] for row in done.rows] == ["emd", "eemd", "median-eemd", "ceemdan", "na-memd"]


def test_denoise(run, qapp):
    for choice in ("eemd --first-imf 2 --plot x.png", "eemd --first-imf auto", "wavelet", "wiener"):
        done = run(f"denoise x.csv {SPAN} {ENSEMBLE} --filter {choice}")
        assert (done.columns, len(done.rows)) == (["time_s", "signal", "denoised"], 500)
    assert drawn("x.png")
    done = run("denoise sim --kind ecg --duration 11 --filter wiener --breathing-band 0.05,1")
    assert done.columns[3:6] == ["breathing_whole", "breathing", "cleansed"]


def test_features(run, qapp):
    spectral = (f"imf_{n}_{what}" for n in range(1, 6) for what in ("amplitude", "frequency_hz", "energy"))
    shared = (
        "file source peak_height notch_height second_peak_height rise_time_ratio notch_time_ratio "
        "second_peak_time_ratio fall_rise_ratio notch_height_ratio second_peak_height_ratio reflection_index "
        f"stiffness_index_m_per_s augmentation_index {' '.join(spectral)}"
    )
    whole = (
        "status beats pulse_rate_bpm peak_time_s notch_time_s second_peak_time_s inflection_share "
        "mean_interval_ms sdnn_ms rmssd_ms pnn50"
    )
    done = run(f"features x.csv {SPAN} --height 1.75 --method eemd --plot x.png")
    assert (lacking(done, f"{shared} {whole}"), done.rows[0]["status"], drawn("x.png")) == (set(), "ok", True)
    each = "onset_s peak_s notch_s second_peak_s end_s interval_ms inflection"
    assert not lacking(run(f"features x.csv {SPAN} --per-beat"), f"{shared} {each}")


def test_classify(run, qapp):
    pytest.importorskip("sklearn")
    lines = ["file,subject,label"]
    for case in range(8):
        table = np.zeros((600, 4))
        table[:, 0] = np.interp(TIMES_S[:600] * (1 + case % 2 / 2), TIMES_S, PULSE) * (1 + case / 50)
        np.savetxt(f"{case}.csv", table, "%.5f", ",", header="ppg,ax,ay,az", comments="")
        lines.append(f"{case}.csv,p{case // 2},{('rest', 'exercise')[case % 2]}")
    Path("labels.csv").write_text("\n".join(lines) + "\n")
    training = "--folds 2 --repeats 1 --seed 1 --method eemd --save model.json --plot x.png"
    done = run(f"classify labels.csv {SPAN} {training}")
    assert (done.columns, drawn("x.png")) == (["measure", "label", "predicted", "value", "sd"], True)
    assert {row["measure"] for row in done.rows} >= {
        *("files", "files_left_out", "subjects", "balanced_accuracy", "accuracy", "recall", "confusion"),
        *("majority_balanced_accuracy", "majority_accuracy"),
    }
    assert run(f"classify --model model.json 1.csv {SPAN}").rows == [
        {"file": "1.csv", "source": "1.csv", "status": "ok", "label": "exercise"}
    ]


def test_devices_and_doctor(run):
    assert "Bluetooth" not in run("devices --scan 0").errors
    assert "Vector width" in run("doctor").text


BINARY = "protocol=binary,sync=AA55,fields=counter:u8,skip:u8,p:i16,samples=2,order=big,length=16"
CHECKSUMS = (
    "none sum8 sum8-negated sum8-inverted xor8 sum16 crc8 crc8-maxim crc16-modbus crc16-ccitt "
    "crc16-xmodem crc32"
)


@pytest.mark.parametrize(
    "options",
    [
        "protocol=text,baud=9600,parity=odd,rate=200,clock=host,silence=5,time=none,time_unit=ms",
        "clock=device,parity=even,scale=0.05,offset=1,unit=mmHg",
        "protocol=huake,high_byte=128",
        *(f"protocol={name}" for name in ("bci", "berry", "cms50", "cms50-old", "cms50-new")),
        *(f"{BINARY},checksum={name},checksum_from=2" for name in CHECKSUMS.split()),
        "protocol=binary,sync=AA,fields=time_ms:u32,a:u16,b:u24,c:u64,d:i8,e:i24,f:i32,g:i64,h:f32,i:f64",
    ],
)
def test_serial_options_get_as_far_as_the_port(run, options):
    assert "pulsesift devices" in run(f"monitor serial:./absent,{options} --headless", status=2).errors
    assert "unknown option" in run(f"monitor serial:./absent,{options},odd=1 --headless", status=2).errors


def test_the_words_in_the_status_and_alarms_columns():
    from dsp.vitals.result import STATUS_TEXT
    from monitor.engine.alarms import CATALOGUE

    assert STATUS_TEXT.keys() >= {
        *(
            "ok",
            "warming_up",
            "no_pulse",
            "motion",
            "clipped",
            "gap",
            "skipped",
            "no_waveform",
            "resp_unclear",
        )
    }
    assert CATALOGUE.keys() >= {
        *("pulse_lost", "apnoea", "heart_rate_low", "heart_rate_high", "resp_rate_low", "resp_rate_high"),
        *("processing_stopped", "disconnected", "recording_failed", "poor_signal", "resp_unavailable"),
        *("processing_behind", "low_battery"),
    }
