import edfio
import numpy as np
import pyedflib
import pytest

from drivers.errors import InputError
from drivers.files import multirate
from tests.drivers.files.signals import read, wave

PLETH, ECG = wave(np.arange(1000) / 100), wave(np.arange(2500) / 250) / 1000


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(multirate, "PIECE_SAMPLES", 1200)


def edf_bytes(*annotations):
    signal = edfio.EdfSignal(PLETH, 100, label="Pleth")
    return edfio.Edf([signal], annotations=[edfio.EdfAnnotation(*each) for each in annotations]).to_bytes()


@pytest.mark.parametrize("kind", ["EDF", "EDFPLUS", "BDF", "BDFPLUS"])
def test_files_of_an_independent_writer_are_read_at_the_chosen_signals_rate(tmp_path, kind):
    path, top = tmp_path / "night.rec", 2**23 if kind[0] == "B" else 2**15
    with pyedflib.EdfWriter(str(path), 2, getattr(pyedflib, f"FILETYPE_{kind}")) as writer:
        limits = {"digital_min": -top, "digital_max": top - 1, "physical_min": 0}
        writer.setSignalHeaders(
            [
                {"label": "Pleth", "dimension": "", "sample_frequency": 100, "physical_max": 2000, **limits},
                {"label": "ECG II", "dimension": "mV", "sample_frequency": 250, "physical_max": 2, **limits},
            ]
        )
        writer.writeSamples([PLETH, ECG])
    pleth, ecg = read(path, channel="pleth"), read(path, channel="2")
    np.testing.assert_array_equal(pleth.times_s, np.arange(1000) / 100)
    np.testing.assert_allclose(pleth.pulse, PLETH, atol=2000 / top)
    np.testing.assert_allclose(ecg.pulse, ECG, atol=2 / top)
    np.testing.assert_allclose(ecg.values[::5, 0], PLETH[::2], atol=2000 / top)
    assert (ecg.info.rate_hz, ecg.info.units, ecg.selection.kind) == (250, ("", "mV"), "ecg")


def test_annotations_are_markers_and_marked_filler_is_a_gap(path):
    result = read(path, edf_bytes((1.5, None, "lights off"), (2.5, 5, "gap"), (9.25, None, "=wake")))
    assert [(e.time_s, e.text) for e in result.events if e.kind == "marker"] == [
        (1.5, "lights off"),
        (9.25, "=wake"),
    ]
    np.testing.assert_array_equal(result.times_s, np.r_[0:250, 750:1000] / 100)


def test_a_break_between_records_is_a_gap(path):
    content = edf_bytes((0, None, "room for longer onsets")).replace(b"EDF+C", b"EDF+D")
    for second in (7, 8, 9):
        content = content.replace(b"+%d\x14\x14\0\0" % second, b"+2%d\x14\x14\0" % second)
    np.testing.assert_array_equal(read(path, content).times_s, np.r_[0:700, 2700:3000] / 100)
    with pytest.raises(InputError, match="record 9 does not start"):
        read(path, content.replace(b"+28\x14", b"+18\x14"))


def test_a_file_cut_short_gives_its_whole_records_with_a_word(path):
    result = read(path, edf_bytes()[:-300])
    assert len(result.times_s) == 800
    assert "8 of its 10 records" in result.notices


def test_the_users_rate_wins_with_a_word(path):
    result = read(path, edf_bytes((5, None, "half way")), rate=200)
    assert result.times_s[-1] == 999 / 200
    assert [event.time_s for event in result.events if event.kind == "marker"] == [2.5]
    assert "header says 100 Hz" in result.notices


@pytest.mark.parametrize(
    ("at", "patch", "message"),
    [
        (0, b"ppg\n1\n2\n", "rename it"),
        (252, b"9999", "limit is 512"),
        (184, b"99999999", "damaged"),
        (184, b"512     ", "damaged"),
        (252, b"-1  ", "damaged"),
        (244, b"0       ", "damaged"),
        (244, b"100     ", "1 Hz"),
        (256 + 216 * 2, b"99999999", "before its first record"),
    ],
)
def test_a_damaged_header_is_refused(tmp_path, at, patch, message):
    content = edf_bytes((0, None, "start"))
    with pytest.raises(InputError, match=f"x.edf: .*{message}"):
        read(tmp_path / "x.edf", content[:at] + patch + content[at + len(patch) :])
