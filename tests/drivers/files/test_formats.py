"""The formats of researchers' tools, written here by their own libraries or from their specifications."""

import io
import pickle
import struct
import sys
import tempfile
import zipfile
from datetime import datetime, timedelta

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from drivers.errors import InputError
from drivers.files import reader
from drivers.files.table import read_table
from tests.drivers.files.signals import read, table, wave

TIMES = np.arange(1000) / 25
WAVE = wave(TIMES)
NOISE = np.random.default_rng(0).normal(size=2000).round(3)


def mat(path, variables):
    savemat(path, variables, do_compression=True)


def mat73(path, variables):
    """HDF5 after a 512-byte header, with each matrix transposed and text as 16-bit codes."""

    def write(group, members):
        for name, value in members.items():
            if isinstance(value, dict):
                write(group.create_group(name), value)
            elif np.asarray(value).dtype.kind == "U":
                group[name] = np.array([[*map(ord, text)] for text in np.atleast_1d(value)], "u2").T
                group[name].attrs["MATLAB_class"] = np.bytes_("char")
            else:
                group[name] = np.atleast_2d(value).T

    with h5py.File(path, "w", userblock_size=512) as file:
        write(file, variables)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def npz(path, variables):
    def flat(prefix, members):
        for name, value in members.items():
            yield from (
                flat(f"{prefix}{name}.", value) if isinstance(value, dict) else [(prefix + name, value)]
            )

    with path.open("wb") as file:
        np.savez_compressed(file, **dict(flat("", variables)))


VARIABLES = {
    "a vector and its rate": {"x": WAVE, "Fs": 25, "heart_rate": 72, "subject": "P1"},
    "a time vector": {"t": TIMES, "y": WAVE},
    "a matrix with time first": {"data": np.column_stack([TIMES, NOISE[:1000], WAVE])},
    "channels along rows": {"data": np.array([NOISE[:1000], WAVE]), "srate": 25},
    "labels": {
        "data": np.array([WAVE[::-1], WAVE]).T,
        "labels": ["RSP", "PPG"],
        "isi": 40,
        "isi_units": "ms",
    },
    "a rate for each": {"acc": NOISE, "ppg": WAVE, "fs_acc": 50, "fs_ppg": 25},
    "the signal decides": {"a": NOISE, "b": WAVE, "fs": 25},
    "structures": {
        "signal": {"co2": {"y": NOISE}, "pleth": {"y": WAVE}},
        "param": {"samplingrate": {"co2": 50, "pleth": 25}},
    },
}


@pytest.mark.parametrize("write", [mat, mat73, npz])
@pytest.mark.parametrize("name", VARIABLES)
def test_among_a_programs_variables_the_pulse_and_its_rate_are_found(tmp_path, write, name):
    write(path := tmp_path / "x.mat", VARIABLES[name])
    result = read(path, rate=25 if (write, name) == (npz, "labels") else None)
    np.testing.assert_allclose(result.times_s, TIMES)
    np.testing.assert_array_equal(result.pulse, WAVE)


@pytest.mark.parametrize("write", [mat, mat73, npz])
def test_between_two_pulses_the_user_chooses_and_no_rate_is_borrowed(tmp_path, write):
    write(path := tmp_path / "x.mat", {"trial": {"a": WAVE, "b": WAVE[:900], "fs": 25}})
    with pytest.raises(InputError, match=r"--channel from trial.a \(1\), trial.b \(2\)"):
        _ = read(path).selection
    np.testing.assert_array_equal(read(path, channel="b").pulse, WAVE[:900])
    write(path, {"eda": NOISE, "ppg": WAVE, "fs_eda": 50})
    with pytest.raises(InputError, match="ppg: no usable sampling rate"):
        read(path)


def test_matlab_4_cells_and_labchart(tmp_path):
    savemat(path := tmp_path / "x.mat", {"x": WAVE, "fs": 25}, format="4")
    np.testing.assert_array_equal(read(path).pulse, WAVE)
    mat(path, {"trials": np.array([NOISE, WAVE], dtype=object), "fs": 25})
    assert read(path).info.pulse == ("trials.2",)
    ends = {"datastart": [[1], [2001]], "dataend": [[2000], [3000]], "samplerate": [[50], [25]]}
    mat(path, {"data": np.r_[NOISE, WAVE], "titles": ["Flow ", "Pulse"], **ends})
    result = read(path)
    assert (result.info.rate_hz, result.pulse.tolist()) == (25, WAVE.tolist())


@pytest.mark.parametrize(
    "array",
    [
        WAVE,
        WAVE[None],
        np.array([TIMES, WAVE]).T.astype(">f8"),
        np.rec.fromarrays([-WAVE, WAVE], names="resp,ppg"),
    ],
    ids=["vector", "row", "matrix", "fields"],
)
def test_a_numpy_array_is_read(tmp_path, array):
    np.save(path := tmp_path / "x.npy", array)
    np.testing.assert_array_equal(read(path, rate=25).pulse, WAVE)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was loaded",)


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(tmp_path / "x.npy", np.array([Trap()]))
    (tmp_path / "x.pkl").write_bytes(pickle.dumps([Trap(), WAVE], protocol=4))
    for name in ("x.npy", "x.pkl"):
        with pytest.raises(InputError, match="never loaded"):
            read(tmp_path / name)
    npz(tmp_path / "x.npz", {"meta": np.array([Trap()]), "ppg": WAVE, "fs": 25})
    assert "'meta' is left out" in read(tmp_path / "x.npz").notices


def workbook(path, sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


PAIRS = list(zip(TIMES[:400].tolist(), WAVE[:400].tolist(), strict=True))
SHEETS = {
    "plain": {"Data": [["time_s", "ppg"], *PAIRS]},
    "titles": {
        "Data": [
            ["Trial 4"],
            [],
            [None, "time_s", "ppg"],
            *([None, *p] for p in PAIRS),
            [],
            [None, "Total", 5],
        ]
    },
    "numbers as text": {"Data": [["time_s", "ppg"], *([f"{x}".replace(".", ",") for x in p] for p in PAIRS)]},
    "dates": {"Data": [[datetime(2025, 1, 1, 23, 59, 55) + timedelta(seconds=t), x] for t, x in PAIRS]},
    "durations": {"Data": [[timedelta(seconds=t), x] for t, x in PAIRS]},
    "pasted lines": {"Data": [[f"{t},{x}"] for t, x in PAIRS]},
    "along rows": {"Data": [["time_s", *TIMES[:400]], ["ppg", *WAVE[:400]]]},
    "other sheets": {
        "Notes": [["Subject", 4]],
        "Empty": [],
        "A": list(zip(TIMES, NOISE, strict=False)),
        "B": PAIRS,
    },
}


@pytest.mark.parametrize("name", SHEETS)
def test_a_workbook_is_read_as_tolerantly_as_text(tmp_path, name):
    result = read(workbook(tmp_path / "x.xlsx", SHEETS[name]))
    np.testing.assert_allclose(result.times_s, TIMES[:400], atol=1e-3)
    np.testing.assert_array_equal(result.pulse, WAVE[:400])


def test_a_small_table_may_be_a_workbook_too(tmp_path):
    path = workbook(
        tmp_path / "x.xlsx", {"Notes": [["id"]], "Labels": [["Study"], ["id", "label"], [7, "normal"]]}
    )
    assert read_table(path, ["id", "label"]).rows == [["7", "normal"]]


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_loaded(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "x.xlsx")
    with pytest.raises(InputError, match="reaches to XFD1048576"):
        read(tmp_path / "x.xlsx")


def xdf(*streams):
    """Each stream is its name, type, labels, stamps and rows."""

    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    data = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, labels, stamps, rows) in enumerate(streams, 1):
        text = kind == "Markers"
        channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
        header = (
            f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(labels)}</channel_count>"
            f"<nominal_srate>0</nominal_srate><channel_format>{'string' if text else 'double64'}"
            f"</channel_format><desc><channels>{channels}</channels></desc></info>"
        )
        values = [bytes([1, len(row)]) + row if text else np.float64(row).tobytes() for row in rows]
        samples = b"".join(
            struct.pack("<Bd", 8, 900 + t) + row for t, row in zip(stamps, values, strict=True)
        )
        data += chunk(2, struct.pack("<I", number) + header.encode())
        data += chunk(3, struct.pack("<IBI", number, 4, len(stamps)) + samples)
        data += chunk(4, struct.pack("<Idd", number, 900, 0))
    return data


def test_xdf_gives_the_stream_with_the_pulse_its_losses_and_the_markers(tmp_path):
    kept = np.r_[0:500, 510:1000]
    content = xdf(
        ("Muse", "EEG", ["TP9"], np.arange(2000) / 50, NOISE),
        ("Muse", "PPG", ["PPG1", "PPG2"], TIMES[kept], np.array([NOISE[kept], WAVE[kept]]).T),
        ("Task", "Markers", [""], [2.5], [b"eyes shut"]),
    )
    result = read(tmp_path / "x.xdf", content)
    assert (result.info.pulse, result.gaps) == (("PPG2",), [(20, 10)])
    np.testing.assert_array_equal(result.pulse, WAVE[kept])
    assert [(one.time_s, one.text) for one in result.events if one.kind == "marker"] == [(2.5, "eyes shut")]
    assert read(tmp_path / "x.xdf", channel="EEG TP9").info.rate_hz == 50


def acq(channels):
    """Revision 38 of the format: a graph header, one for each channel, their types, the samples."""
    data = struct.pack("<hiihhhd", 0, 38, 2976, len(channels), 0, 0, 40.0).ljust(2976, b"\0")
    for number, (name, values) in enumerate(channels.items()):
        fields = struct.pack("<ih40s22x20sidd", 262, number, name.encode(), b"Volts", len(values), 0.5, 0)
        data += fields.ljust(262, b"\0")
    data += struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * len(channels)
    return (
        data + np.array([*channels.values()], "<i2").T.tobytes() + bytes(8) + b"\x44\x33\x22\x11" + bytes(6)
    )


def test_acqknowledge_gives_names_units_scale_and_rate(tmp_path):
    result = read(tmp_path / "x.acq", acq({"RSP100C": NOISE[:1000], "PPG100C": WAVE}))
    assert (result.info.pulse, result.info.units, result.info.rate_hz) == (("PPG100C",), ("Volts",) * 2, 25)
    np.testing.assert_array_equal(result.pulse, WAVE // 1 / 2)


def zipped(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def empatica(rate_hz, *columns):
    return table([", ".join([cell] * len(columns)) for cell in ("1560279825.00", f"{rate_hz:f}")], *columns)


def emotibit(tag, values):
    header = f"LocalTimestamp,EmotiBitTimestamp,PacketNumber,DataLength,TypeTag,DataReliability,{tag}"
    constants = [[cell] * 1000 for cell in (4, tag, 100)]
    return table([header], 1.7e9 + TIMES, 1000 * TIMES, np.arange(1000) // 4, *constants, values)


ARCHIVES = {
    "one file": {"__MACOSX/._x.csv": "\0\5", "../trial/x.csv": table(["time_s,y"], TIMES, WAVE)},
    "Empatica": {
        "ACC.csv": empatica(32, *[WAVE[::-1]] * 3),
        "BVP.csv": empatica(25, WAVE),
        "EDA.csv": empatica(4, NOISE),
        "IBI.csv": "1560279825.00, IBI\n12.5,0.8\n",
        "tags.csv": "",
        "info.txt": ".csv files in this archive are in the following format",
    },
    "EmotiBit": {
        f"2025-03-14_10-20-30-123456_{tag}.csv": emotibit(tag, WAVE if tag == "PG" else WAVE[::-1])
        for tag in ("AX", "PG", "PI", "PR")
    },
}


@pytest.mark.parametrize("name", ARCHIVES)
def test_an_archive_gives_its_pulse_and_leaves_nothing_behind(tmp_path, monkeypatch, name):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    result = read(tmp_path / "x.zip", zipped(ARCHIVES[name]))
    np.testing.assert_allclose(result.times_s, TIMES, atol=1e-5)
    np.testing.assert_array_equal(result.pulse, WAVE)
    assert [path.name for path in tmp_path.iterdir()] == ["x.zip"]


def test_an_archive_of_two_recordings_asks_which(tmp_path):
    content = zipped({f"{subject}/BVP.csv": empatica(25, WAVE) for subject in ("S1", "S2")})
    with pytest.raises(InputError, match=r"S1/BVP \(1\), S2/BVP \(2\)"):
        _ = read(tmp_path / "x.zip", content).selection


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder, variables = tmp_path_factory.mktemp("formats"), {"ppg": WAVE, "fs": 25}
    for write, name in ((mat, "x.mat"), (mat73, "y.mat"), (npz, "x.npz")):
        write(folder / name, variables)
    np.save(folder / "x.npy", WAVE)
    workbook(folder / "x.xlsx", SHEETS["plain"])
    contents = {path.name: path.read_bytes() for path in folder.iterdir()}
    streams = xdf(("x", "PPG", [""], TIMES, WAVE))
    return contents | {"x.xdf": streams, "x.acq": acq({"PPG": WAVE}), "x.zip": zipped(ARCHIVES["one file"])}


NAMES = ["x.mat", "y.mat", "x.npz", "x.npy", "x.xlsx", "x.xdf", "x.acq", "x.zip"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("share", [0.05, 0.7])
def test_a_file_that_is_cut_short_is_refused_in_one_line(tmp_path, sound, name, share, capfd):
    with pytest.raises(InputError, match=rf"^.*{name}: .*(copy it again|record the stream).*\Z"):
        read(tmp_path / name, sound[name][: int(share * len(sound[name]))], rate=25)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", sorted({*NAMES} - {"x.npy", "x.zip"}))
def test_what_is_read_whole_is_refused_past_the_limit(tmp_path, sound, name, monkeypatch):
    monkeypatch.setattr(reader.check_size, "__defaults__", (7000,))
    with pytest.raises(InputError, match="the limit for this format"):
        read(tmp_path / name, sound[name])


@pytest.mark.parametrize(("name", "package"), [("y.mat", "h5py"), ("x.xdf", "pyxdf"), ("x.acq", "bioread")])
def test_a_missing_extra_gives_its_install_command(tmp_path, sound, name, package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=f"pip install {package}"):
        read(tmp_path / name, sound[name])
