import numpy as np
import pytest

from drivers.files import lines
from tests.drivers.files.signals import read, table, wave

START_NS = 700_000_000 * 10**9


def logged(names, times_s, *columns):
    phone = [f"2022-04-25T11:39:{t % 60:06.3f}" for t in times_s]
    stamps = START_NS + (times_s * 1e9).astype(np.int64)
    return table([f"Phone timestamp;sensor timestamp [ns];{names}"], phone, stamps, *columns, separator=";")


@pytest.fixture
def ppg(tmp_path):
    times = np.arange(1100) / 55
    path = tmp_path / "Polar_Sense_1A_20220425_113900_PPG.txt"
    path.write_text(logged("channel 0;channel 1;channel 2;ambient", times, *[wave(times)] * 4))
    return path


def write_accelerometer(ppg, times, begun="113901"):
    path = ppg.with_name(f"Polar_Sense_1A_20220425_{begun}_ACC.txt")
    path.write_text(logged("X [mg];Y [mg];Z [mg]", times, times, -times, 0 * times))
    return path


def test_the_accelerometer_beside_the_pulse_is_aligned_by_the_sensors_clock(ppg, monkeypatch):
    monkeypatch.setattr(lines, "PIECE_BYTES", 5000)
    monkeypatch.setattr("drivers.files.columns.HEAD_ROWS", 300)
    times = np.arange(100, 900) / 50
    write_accelerometer(ppg, times[(times < 10) | (times > 12)])
    write_accelerometer(ppg, times + 5000, begun="130220")
    result = read(ppg)
    assert result.selection.pulse == [2, 3, 4]
    x, at = result.values[:, result.selection.accel[0]], result.times_s
    covered = ((at > 2.05) & (at < 9.95)) | ((at > 12.1) & (at < 17.95))
    np.testing.assert_allclose(x[covered], at[covered] - 0.02, atol=1e-5)
    assert np.isnan(x[(at < 2) | ((at > 10.05) & (at < 12)) | (at > 18.05)]).all()
    assert "113901_ACC.txt" in result.notices


@pytest.mark.parametrize("fault", ["absent", "another time", "is empty"])
def test_the_pulse_is_read_without_an_accelerometer_that_does_not_fit(ppg, fault):
    if fault != "absent":
        other = write_accelerometer(ppg, np.arange(100) / 50 + 5000)
        if fault == "is empty":
            other.write_text("")
    result = read(ppg)
    assert (len(result.times_s), result.selection.accel) == (1100, [])
    assert fault == "absent" or fault in result.notices
