"""One vocabulary for ports and files, and the signal where names leave doubt."""

import edfio
import numpy as np
import pytest

from drivers.choice import has_pulse
from drivers.errors import InputError
from drivers.simulator import Patient, Simulator
from drivers.stream import StreamInfo
from monitor.engine.selection import select
from monitor.settings import Settings
from tests.drivers.files.signals import read, table
from tests.links import Wire

RATE_HZ, SECONDS = 25, 40
TIMES = np.arange(SECONDS * RATE_HZ) / RATE_HZ
NOISE = np.random.default_rng(0).normal(size=len(TIMES)).round(3)
PULSE = Simulator(rate_hz=RATE_HZ).seconds(SECONDS).round(3)
OTHER_PULSE = Simulator(Patient(heart_rate=110), rate_hz=RATE_HZ).seconds(SECONDS).round(3)
NO_PULSES = {
    "noise": NOISE,
    "drift": NOISE.cumsum().round(3),
    "breathing": np.sin(2 * np.pi * 0.3 * TIMES).round(3),
    "tremor": np.sin(2 * np.pi * 7 * TIMES).round(3),
    "flag at each beat": (TIMES % 0.8 < 0.1) * 1.0,
    "count of packets": 4117 + 16 * (TIMES // 0.4),
    "count of packets that wraps": TIMES // 0.4 % 8,
    "constant": 0 * TIMES,
    "empty": np.nan * TIMES,
}


def on_port(text):
    wire, lines = Wire(rate_hz=RATE_HZ), text.encode().splitlines(keepends=True)
    for start in range(len(lines) % RATE_HZ - RATE_HZ, len(lines), RATE_HZ):
        wire.send(b"".join(lines[max(0, start) : start + RATE_HZ]), 1.0)
    return wire


@pytest.fixture(params=["port", "file"])
def heard(request, tmp_path):
    def hear(header, *columns):
        text = table([header] * bool(header), *columns)
        return on_port(text) if request.param == "port" else read(tmp_path / "x.csv", text, rate=RATE_HZ)

    return hear


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        ("temp,ir", "ppg"),
        ("temp,ART", "pressure"),
        ("pulse_rate,raw", "ppg"),
        ("signal_quality,adc", "ppg"),
        ("Pressure_BMP280,A13", "ppg"),
        ("x,ECG II", "ecg"),
    ],
)
def test_a_name_that_is_plain_needs_no_signal(heard, header, kind):
    selection = select(heard(header, PULSE, NOISE).info, Settings())
    assert (selection.pulse, selection.kind) == ([1], kind)


@pytest.mark.parametrize("header", ["", "a,b", "pressure,adc", "pulse,x", "signal,y", "ppg,ecg", "bpm,hr"])
def test_where_names_leave_doubt_the_column_with_a_pulse_is_taken_and_named(heard, header):
    result = heard(header, NO_PULSES["drift"], PULSE)
    assert select(result.info, Settings()).pulse == [1]
    assert "(2), as only it shows one" in result.notices
    np.testing.assert_array_equal(result.values[:, 1], PULSE)


@pytest.mark.parametrize("name", NO_PULSES)
def test_what_else_sensors_send_is_no_pulse(name):
    assert not has_pulse(TIMES[:150], NO_PULSES[name][:150])


@pytest.mark.parametrize("kind", ["ppg", "pressure", "ecg"])
@pytest.mark.parametrize("bpm", [45, 190])
def test_a_slow_or_fast_pulse_is_one_either_way_up(kind, bpm):
    wave = Simulator(Patient(heart_rate=bpm), rate_hz=125, kind=kind).seconds(6)
    assert all(has_pulse(np.arange(750) / 125, sign * wave) for sign in (1, -1))


def test_between_two_pulses_the_user_is_asked_unless_a_name_leans_to_one(heard):
    result = heard("a,b", PULSE, OTHER_PULSE)
    assert "a pulse shows in a (1), b (2)" in result.notices
    with pytest.raises(InputError, match="--channel from a"):
        select(result.info, Settings())
    assert heard("a,pressure", PULSE, OTHER_PULSE).info.pulse == ("pressure",)


def test_a_finger_that_is_put_on_late_is_waited_for(heard):
    assert heard("a,b", NOISE, np.where(TIMES < 12, 0, PULSE)).info.pulse == ("b",)


def test_a_port_holds_its_samples_back_for_one_window_only():
    wire = on_port(table(["a,b"], NOISE[:200], NOISE[200:400]))
    assert (len(wire.times), len(wire.of(StreamInfo))) == (200, 1)
    assert "no channel shows a pulse yet" in wire.notices


def test_a_file_with_no_pulse_in_any_column_asks(tmp_path):
    result = read(tmp_path / "x.csv", table(["a,b"], NOISE, NOISE[::-1]), rate=RATE_HZ)
    assert (result.info.pulse, result.notices) == ((), "a pulse shows in none of a (1), b (2)")


def test_the_users_kind_and_accelerometer_outrank_the_signal():
    info = StreamInfo(("ppg", "ecg"), 100, pulse=("ppg",))
    assert select(info, Settings().updated({"kind": "ecg"})).pulse == [1]
    assert select(info, Settings().updated({"accel": "ppg"})).pulse == [1]


def test_a_channel_that_the_signal_chose_is_read_at_its_own_rate(tmp_path):
    signals = [edfio.EdfSignal(NOISE.repeat(4), 100, label="A"), edfio.EdfSignal(PULSE, RATE_HZ, label="B")]
    info = read(tmp_path / "x.edf", edfio.Edf(signals).to_bytes()).info
    assert (info.pulse, info.rate_hz) == (("B",), RATE_HZ)


@pytest.mark.parametrize(
    ("axes", "used"),
    [
        ("acc_x,acc_y,acc_z", [1, 2, 3]),
        ("AccelX,AccelY,AccelZ,GyroX", [1, 2, 3]),
        ("acc_magnitude,ax,ay,az", [2, 3, 4]),
        ("Accel_LN_X,Accel_LN_Y,Accel_LN_Z,Accel_WR_X,Accel_WR_Y,Accel_WR_Z", [1, 2, 3]),
        ("acc_x,acc_y", []),
        ("gx,gy,gz", []),
    ],
)
def test_an_accelerometer_beside_the_pulse_is_used_unasked(heard, axes, used):
    result = heard(f"ppg,{axes}", PULSE, *[NOISE] * len(axes.split(",")))
    assert select(result.info, Settings()).accel == used
    assert result.notices.count("allow for movement") == bool(used)
    for choice in ({"channel": "ppg"}, {"accel": "none"}, {"accel": "None"}):
        selection = select(result.info, Settings().updated(choice))
        assert (selection.pulse, selection.accel) == ([0], [])


@pytest.mark.parametrize("choice", [{"channel": "a0"}, {"accel": "none"}])
def test_a_file_says_nothing_of_an_accelerometer_that_the_user_has_ruled_out(tmp_path, choice):
    text = table(["a0,a1,ax,ay,az"], PULSE, *[NOISE] * 4)
    result = read(tmp_path / "x.csv", text, rate=RATE_HZ, **choice)
    assert (result.selection.pulse, result.selection.accel) == ([0], [])
    assert "movement" not in result.notices


def test_an_accelerometer_that_is_the_pulse_is_not_also_the_movement(heard):
    selection = select(heard("ax,ay,az", NOISE, NOISE, PULSE).info, Settings())
    assert (selection.pulse, selection.accel) == ([2], [])


def test_an_accelerometer_on_another_clock_is_not_used(tmp_path):
    text = table(["time_ppg_s,ppg,time_acc_s,acc_x,acc_y,acc_z"], TIMES, PULSE, TIMES / 2, *[NOISE] * 3)
    assert read(tmp_path / "x.csv", text).selection.accel == []


def test_a_stream_keeps_the_accelerometer_that_its_device_or_its_recording_states():
    channels = ("ppg", "ax", "ay", "az")
    stated = StreamInfo(channels, RATE_HZ, pulse=channels[:1], accel=channels[1:])
    assert select(stated, Settings(channel=("ppg",))).accel == [1, 2, 3]
    assert select(stated, Settings(accel=("none",))).accel == []
    assert select(StreamInfo(channels, RATE_HZ, pulse=channels[:1]), Settings()).accel == []


def by_sensor(form, sensors):
    """`form` is a row's, with `time`, `name` and `value`."""
    rows = (
        form.format(time=f"{time_s:.2f}", name=name, value=values[row])
        for row, time_s in enumerate(TIMES)
        for name, values in sensors.items()
    )
    return "\n".join(rows) + "\n"


@pytest.mark.parametrize("on", ["port", "file"])
@pytest.mark.parametrize(
    ("header", "form", "names"),
    [
        ("", "{time} /board/{name}: {value}", ("emg", "bvp")),
        ("", "{name},{time},{value}", ("EDA", "PPG")),
        ("time_s,type,value\n", "{time},{name},{value}", ("resp", "pleth")),
    ],
)
def test_sensors_that_take_turns_in_one_column_are_not_merged(tmp_path, on, header, form, names):
    text = header + by_sensor(form, dict(zip(names, (NOISE, PULSE), strict=True)))
    if on == "port":
        result = Wire()
        result.send(text.encode())
        result.note("closed")
    else:
        result = read(tmp_path / "x.txt", text)
    (pulse,) = select(result.info, Settings()).pulse
    assert (result.info.channels[pulse].endswith(names[1]), result.info.rate_hz) == (True, pytest.approx(25))
    np.testing.assert_array_equal(result.values[:, pulse], PULSE)


@pytest.mark.parametrize(
    ("header", "names", "offset"), [("time_s,which,value", "AB", 50), ("time_s,sensor_id,value", "12", 0)]
)
def test_sensors_of_unknown_names_are_told_apart_and_the_signal_chooses(tmp_path, header, names, offset):
    text = by_sensor("{time},{name},{value}", {names[0]: NOISE + offset, names[1]: PULSE})
    np.testing.assert_array_equal(read(tmp_path / "x.csv", f"{header}\n{text}").pulse, PULSE)
    np.testing.assert_array_equal(read(tmp_path / "x.csv", channel="2").pulse, NOISE + offset)


def test_a_sensor_is_known_in_any_spelling_and_a_new_one_is_reported(tmp_path):
    text = by_sensor("{time},{name},{value}", {"eda": NOISE, "bvp": PULSE}).replace("9.00,bvp", "9.00,BVP.")
    result = read(tmp_path / "x.csv", text + "40.00,temp,36.5\n")
    np.testing.assert_array_equal(result.pulse, PULSE)
    assert "line 2001: '40.00,temp,36.5' is left out" in result.notices


def test_a_state_that_comes_and_goes_names_no_sensor(tmp_path):
    states = np.where(TIMES % 4 < 2, "inhale", "exhale")
    result = read(tmp_path / "x.csv", table(["time_s,phase,value"], TIMES, states, PULSE))
    np.testing.assert_array_equal(result.pulse, PULSE)
