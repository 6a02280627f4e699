import sys

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.files import multirate
from tests.drivers.files.signals import read

COUNTS = np.arange(600, dtype="<i2")


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(multirate, "PIECE_SAMPLES", 1000)


@pytest.fixture
def record(tmp_path):
    """Written by hand from the format's description: two samples of II and one of ABP in each frame."""
    pressure = np.where(COUNTS == 7, -32768, COUNTS)
    np.column_stack([2 * COUNTS, 2 * COUNTS + 1, pressure]).astype("<i2").tofile(tmp_path / "r.dat")
    path = tmp_path / "r.hea"
    path.write_text("r 2 125 600\nr.dat 16x2 100/mV 16 0 0 0 0 II\nr.dat 16 10(-50)/mmHg 16 0 0 0 0 ABP\n")
    return path


@pytest.mark.parametrize("length", [" 600", ""])
def test_each_signal_comes_at_its_own_rate_in_physical_units(record, length):
    record.write_text(record.read_text().replace(" 600", length))
    pressure, ecg = read(record, channel="ABP"), read(record.with_suffix(".dat"), channel="II")
    np.testing.assert_allclose(pressure.pulse, np.where(COUNTS == 7, np.nan, (COUNTS + 50) / 10))
    np.testing.assert_array_equal(pressure.times_s, COUNTS / 125)
    np.testing.assert_allclose(ecg.pulse, np.arange(1200) / 100)
    assert (pressure.selection.kind, ecg.selection.kind, ecg.info.rate_hz) == ("pressure", "ecg", 250)


def test_segments_follow_each_other_with_gaps_where_a_signal_is_absent(tmp_path):
    line = "{} 16 1/mV 16 0 0 0 0 {}\n".format
    (tmp_path / "m_layout.hea").write_text("m_layout 2 100 0\n" + line("~", "II") + line("~", "PLETH"))
    for name, signal in (("a", "PLETH"), ("b", "II")):
        COUNTS.tofile(tmp_path / f"{name}.dat")
        (tmp_path / f"{name}.hea").write_text(f"{name} 1 100 600\n" + line(f"{name}.dat", signal))
    result = read(
        tmp_path / "m.hea", "m/5 2 100 2000\nm_layout 0\na 600\n~ 200\nb 600\na 600\n", channel="PLETH"
    )
    np.testing.assert_array_equal(result.times_s, np.r_[0:600, 800:2000] / 100)
    np.testing.assert_array_equal(result.pulse, np.r_[COUNTS, [np.nan] * 600, COUNTS])


def test_a_missing_or_short_signal_file_is_named(record):
    data = record.with_suffix(".dat")
    data.write_bytes(data.read_bytes()[:2000])
    with pytest.raises(InputError, match="cut short"):
        read(record)
    data.unlink()
    with pytest.raises(InputError, match=r"r\.dat is missing"):
        read(record)


def test_without_the_library_the_install_command_is_given(record, monkeypatch):
    monkeypatch.setitem(sys.modules, "wfdb", None)
    with pytest.raises(InputError, match=r"pip install .*wfdb"):
        read(record)
