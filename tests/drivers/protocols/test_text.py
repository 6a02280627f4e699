import numpy as np
import pytest

from drivers.errors import InputError
from drivers.stream import StreamInfo
from tests.links import Wire

WAVE = [500 + round(200 * np.sin(number / 9)) for number in range(200)]


def heard(form, options="", rate_hz=100, before=b"", between=b""):
    wire = Wire(options, rate_hz)
    lines = [
        form.format(v=value, n=number, ms=5000 + 8 * number, us=8000 * number, s=number / 125).encode()
        for number, value in enumerate(WAVE)
    ]
    wire.send(before + b"".join(lines[:100]) + between + b"".join(lines[100:]))
    wire.note("closed")
    return wire


def pulse(wire):
    (name,) = wire.info.pulse
    return wire.values[:, wire.info.channels.index(name)].tolist()


@pytest.mark.parametrize(
    ("form", "channels", "rate_hz"),
    [
        ("{v}\n", ("1",), 100),
        ("{v}\r", ("1",), 100),
        ("  {v}.0 ,\r\n\r\n", ("1",), 100),
        ("{v}e0\n", ("1",), 100),
        ("{v} mV\n", ("1",), 100),
        ("{ms} ms,{v},finger on\n", ("1", "2", "3"), 125),
        ("ppg:{v},temp:36.5\n", ("ppg", "temp"), 100),
        ("ppg: {v}\ttemp: 36.5\n", ("ppg", "temp"), 100),
        ("IR={v}, BPM=0.00, Avg BPM=0\n", ("IR", "BPM", "Avg BPM"), 100),
        ("Pressure: {v} mmHg\n", ("Pressure",), 100),
        ("ppg:{v}\nvolts:3\n", ("ppg", "volts"), 100),
        ("Signal {v}\r\n", ("Signal",), 100),
        ("S{v}\r\n", ("S",), 100),
        ("72,833,{v}\r\n", ("bpm", "ibi", "signal"), 100),
        (">ppg:{v}|np\n>state:on|t\n>path:1:2|xy\n>3D|cube:S:cube\n", ("ppg",), 100),
        (">ppg:{ms}:{v}§mV\n>temp:{ms}:36\n", ("ppg", "temp"), 125),
        ("{ms},{v}\n", ("1", "2"), 125),
        ("{us} {v}\n", ("1", "2"), 125),
        ("{s};{v}\n", ("1", "2"), 125),
        ("{n},{v}\n", ("1", "2"), 100),
        ("value:{v} millis:{ms}\n", ("value", "millis"), 125),
        (" temp[7] IR[{v}]\r\n", ("temp", "IR"), 100),
        ("({v}.0,)\r\n", ("1",), 100),
        ("\x1b[0;32mppg:{v}\x1b[0m\n", ("ppg",), 100),
        ("[{ms}, {v}]\n", ("1", "2"), 125),
        ("IR={v}, BPM=0.00, Avg BPM=0 No finger?\r\n", ("IR", "BPM", "Avg BPM"), 100),
        ('{{"t": {ms}, "ppg": {v}, "state": "ok", "sqi": null}}\n', ("t", "ppg", "sqi"), 125),
        (
            '{{"pleth": {{"raw": "{v}"}}, "acc": [0, 1, 9.8]}}\n',
            ("pleth.raw", "acc.x", "acc.y", "acc.z"),
            100,
        ),
        ("{{'ppg': {v}, 'temp': 3}}\n", ("ppg", "temp"), 100),
        (">ppg:{v}\n>ax:1\n>ax:2\n>ax:3\n", ("ppg",), 100),
        ("p:{v},ax:0,ay:1,az:9.8\n", ("p", "ax", "ay", "az"), 100),
    ],
)
def test_each_form_gives_the_wave_despite_messages(form, channels, rate_hz):
    boot = (
        b"\xfe\x00rst:0x1 (POWERON_RESET),boot:0x13\r\nload:0x4007,len:1216\r\nVersion 2\r\nSensor ready\r\n"
    )
    wire = heard(form, before=boot, between=b"Found sensor at 87\r\ngain: 4\r\n3 sensors\r\nHello, 5\r\n")
    assert (wire.info.channels, pulse(wire)) == (channels, WAVE)
    assert wire.times == pytest.approx(np.arange(200) / rate_hz)
    assert wire.receiver.link().corrupt_frames == 0


@pytest.mark.parametrize("header", ["Time (ms),ppg", "time ppg", "t:\tppg:", '\ufeff"t";"ppg"', "# t, ppg"])
def test_a_header_names_the_columns(header):
    assert heard("{ms},{v}\n", before=f"{header}\n".encode()).info.channels[1] == "ppg"


def test_a_boards_title_does_not_name_a_lone_column():
    assert heard("{v}\n", before=b"MAX30102 oximeter\n").info.channels == ("1",)


def test_a_wave_that_is_called_finger_is_no_word_on_contact():
    wire = heard("finger:{v},ear:3\n", between=b"finger:0,ear:3\n")
    assert 0 not in [event.value for event in wire.events("contact")]


def test_letters_name_several_sensors():
    assert heard("a{v}\nb{v}\n").info.channels == ("a", "b")


@pytest.mark.parametrize(
    ("form", "fused"),
    [
        ("red={v}, ir={v}\r\n", ("red", "ir")),
        (" R[{v}] IR[{v}] G[0]\r\n", ("R", "IR")),
        ('{{"ppg_ir": {v}, "ppg_red": {v}, "ambient": 3}}\n', ("ppg_ir", "ppg_red")),
    ],
)
def test_red_and_infrared_are_views_of_one_pulse(form, fused):
    assert heard(form).info.pulse == fused


def test_blanks_and_commas_may_both_part_the_columns():
    assert (
        heard("{v},{v} 7\n").values[5].tolist() == heard("{v}, {v} 7\n").values[5].tolist() == [605, 605, 7]
    )


def test_a_json_list_is_a_batch_of_samples():
    wire = Wire(rate_hz=100)
    wire.send("".join(f'{{"ppg": {WAVE[at : at + 4]}, "bpm": 61}}\n' for at in range(0, 200, 4)).encode())
    wire.note("closed")
    assert (pulse(wire), wire.events("device_heart_rate")[-1].value) == (WAVE, 61)


@pytest.mark.parametrize("before", [b"", b"red=1, ir=2\n" * 100], ids=["as columns", "added later"])
@pytest.mark.parametrize(("valid", "values"), [(1, (72, 97)), (0, (None, None))])
def test_a_sketchs_own_numbers_count_only_while_it_calls_them_valid(before, valid, values):
    wire = heard(f"red={{v}}, ir={{v}}, HR=72, HRvalid={valid}, SPO2=97, SPO2Valid={valid}\n", before=before)
    assert (wire.events("device_heart_rate")[-1].value, wire.events("device_spo2")[-1].value) == values
    assert wire.info.pulse == ("red", "ir")


@pytest.mark.parametrize(
    ("on", "off"),
    [
        ("IR={}, BPM=0.00, Avg BPM=0", "IR={}, BPM=0.00, Avg BPM=0 No finger?"),
        ("{}", "{} no finger"),
        ("{}", "{}\nFinger not detected"),
        ("{}", "No finger (IR=905)"),
        ("{}", "Please place your finger on the sensor"),
        ('{{"ppg": {}, "finger": true}}', '{{"ppg": {}, "finger": false}}'),
    ],
)
def test_a_sketchs_word_on_the_finger_is_passed_on_at_each_change(on, off):
    wire = Wire(rate_hz=50)
    for form in (off, on, off, on):
        for value in WAVE:
            wire.send(f"{form.format(value)}\r\n".encode(), 0.02)
    events = wire.events("contact")
    assert [event.value for event in events] == [0, 1, 0, 1]
    assert events[3].time_s - events[2].time_s == pytest.approx(4, abs=0.3)
    assert len({info.channels for info in wire.of(StreamInfo)}) == 1


def test_decimal_commas_and_missing_values():
    assert heard("{v},5;1,25\n").values[0].tolist() == [500.5, 1.25]
    assert heard("1.{ms};{v},5\n").values[0].tolist() == [1.5, 500.5]
    assert np.isnan(heard("{v},,ovf,nan\n").values[:, 1:]).all()


def test_teleplot_batches_keep_their_stamps_and_units():
    wire = Wire()
    for start in range(0, 200, 4):
        for name in ("ppg", "z"):
            points = ";".join(f"{10 * n}:{WAVE[n]}" for n in range(start, start + 4))
            wire.send(f">{name}:{points}§V\n".encode())
    assert wire.values.T.tolist() == [WAVE, WAVE]
    assert (wire.info.units, wire.info.rate_hz) == (("V", "V"), pytest.approx(100))


def test_pulsesensors_own_numbers_are_passed_on():
    for wire in (heard("S{v}\n", between=b"B72\nQ833\n"), heard("72,833,{v}\n")):
        assert wire.events("device_heart_rate")[-1].value == 72
        assert wire.events("device_interval")[-1].value == 833


def test_a_line_that_was_joined_in_the_middle_is_no_sample():
    assert pulse(heard("{v}\n", before=b"12\n")) == WAVE
    wire = heard("{v}\n", between=b"")
    wire.note("lost unplugged")
    wire.send(b"12\n512\n", 3)
    wire.note("closed")
    assert pulse(wire) == [*WAVE, 512]


@pytest.mark.parametrize(("line", "lost"), [(b"5\xb12\n", 1), (b"5,2\n", 1), (b"\x00\xfe\x9a\x80\x11\n", 0)])
def test_a_spoilt_sample_keeps_its_place_and_noise_takes_none(line, lost):
    wire = heard("{v}\n", between=line)
    assert (pulse(wire), wire.lost, wire.receiver.link().corrupt_frames) == (WAVE, lost, 1)
    assert wire.times[-1] == pytest.approx((199 + lost) / 100)


def test_the_time_column_can_be_named_or_refused():
    assert heard("{v},{ms}\n", ",time=2").info.rate_hz == pytest.approx(125)
    assert heard("{n},{v}\n", ",time_unit=ms").info.rate_hz == pytest.approx(1000)
    assert heard("{ms},{v}\n", ",time=none").info.rate_hz == 100
    assert "not among the columns" in heard("{ms},{v}\n", ",time=when").notices
    assert "ticks too slowly" in heard("7,{v}\n", ",time=1").notices


def test_a_wave_that_began_like_a_clock_is_set_free():
    wire = Wire(rate_hz=1000)
    wire.send(b"".join(b"%d,7\n" % (3 * abs((n + 200) % 400 - 200)) for n in range(3000)))
    wire.note("closed")
    assert "runs backward" in wire.notices
    assert wire.info.rate_hz == 1000


def test_another_sketch_is_learnt_afresh():
    wire = heard("{v}\n")
    wire.send(b"\n" + b"ppg:1,temp:2\n" * 600, 5)
    assert wire.info.channels == ("ppg", "temp")
    assert wire.items[-1].values.shape == (600, 2)


def test_too_many_columns_are_named_as_the_cause():
    wire = heard("{v}," * 65 + "\n")
    assert "the limit is 64" in wire.receiver.complaint()


def test_utf_16_is_named_as_the_cause():
    wire = Wire()
    wire.send(("512\r\n" * 100).encode("utf-16"))
    assert "UTF-16" in wire.receiver.complaint()


def test_scale_offset_and_unit():
    wire = heard("{ms},{v}\n", ",scale=0.5,offset=-100,unit=kPa")
    assert wire.values[0].tolist() == [5000, 150]
    assert (wire.info.units, wire.info.kind) == (("", "kPa"), "pressure")
    assert heard("{v},{v}\n", ",scale=1,2").values[0].tolist() == [500, 1000]
    with pytest.raises(InputError, match="has 2 values"):
        heard("{v}\n", ",scale=1,5")
