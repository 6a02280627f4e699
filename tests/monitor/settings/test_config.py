from pathlib import Path

import pytest

from drivers.errors import InputError
from monitor.settings import Settings
from monitor.settings.config import Config, ConfigStore, Preferences, load_config, remembered_path

VERSION_1 = Path(__file__).parent / "fixtures" / "settings-v1.toml"


def test_a_version_1_file_loads_whole():
    assert load_config(VERSION_1) == Config(
        Settings(
            rate=125.5,
            channel=("red", "ir"),
            accel=("ax", "ay", "az"),
            kind="pressure",
            invert=True,
            method="eemd",
            ensemble_size=48,
            noise_ratio=0.15,
            window_s=24,
            selection="energy",
            wavelet=True,
            seed=7,
            preset="child",
            heart_rate_low=70,
            heart_rate_high=150,
            resp_rate_low=10,
            resp_rate_high=35,
            apnoea_s=15,
        ),
        ("sim,heart_rate=90,label=Zoë", "serial:COM3,baud=9600,rate=200"),
        Preferences("signal", 12.5, 60, True, True, 0.5, "nights", ("ble:Polar",)),
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_the_file_may_be_saved_in_any_unicode_form(tmp_path, encoding, newline):
    path = tmp_path / "saved.toml"
    path.write_bytes(VERSION_1.read_text("utf-8").replace("\n", newline).encode(encoding))
    assert load_config(path) == load_config(VERSION_1)


def test_a_choice_may_be_written_as_any_kind_of_number(tmp_path):
    (tmp_path / "s.toml").write_text("[window]\ntrend_min = 15.0")
    assert repr(load_config(tmp_path / "s.toml").window.trend_min) == "15"


def test_a_code_page_is_harmless_in_a_comment_and_refused_in_a_name(tmp_path):
    path = tmp_path / "legacy.toml"
    path.write_bytes("seed = 3 # für Zoë".encode("cp1252"))
    assert load_config(path).settings.seed == 3
    path.write_bytes('channel = "grün"'.encode("cp1252"))
    with pytest.raises(InputError, match=r"channel .* UTF-8"):
        load_config(path)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("methd = 'eemd'", "methd; did you mean method"),
        ("method = 'fft'", "method must be one of"),
        ("method = eemd", "method = eemd"),
        ("heart_rate_low = 130", "heart_rate_low"),
        ("sources = 'sim'", "sources must be a list"),
        ('sources = ["C:\\Users\\x.csv"]', "single quotes"),
        ("version = 2", "version 2 is newer"),
        ("version = true", "version must be"),
        ("night = true", r"night belongs under the line \[window\]"),
        ("window = 32", "window must be a table"),
        ("[channel]", "channel must be a value"),
        ("[window]\nrate = 100", "rate is not a key of"),
        ("[window]\nvolume = 0", r"window\.volume"),
        ("[window]\nnight = 'no'", r"window\.night"),
        ("[window]\nveiw = 'signal'", r"window\.veiw"),
    ],
)
def test_errors_name_the_file_and_the_key(tmp_path, text, named):
    path = tmp_path / "bad.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=rf"bad\.toml: .*{named}"):
        load_config(path)


def test_what_is_remembered_is_a_config_file_without_any_device_s_keys(tmp_path):
    path = tmp_path / "new" / "settings.toml"
    memory = ConfigStore(path)
    memory.keep({"method": "eemd", "rate": 200, "channel": "ir", "apnoea_s": 12})
    memory.keep({"apnoea_s": None})
    memory.prefer(night=True, recent=("ble:Zoë",))
    expected = Config(Settings(method="eemd"), (), Preferences(night=True, recent=("ble:Zoë",)))
    assert memory.config == ConfigStore(path).config == load_config(path) == expected
    assert list(path.parent.iterdir()) == [path]


def test_device_keys_typed_into_the_remembered_file_are_ignored_aloud(tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text("rate = 200\nseed = 4")
    memory = ConfigStore(path)
    assert memory.config.settings == Settings(seed=4)
    assert "rate ignored" in memory.problem


def test_two_windows_keep_each_other_s_changes(tmp_path):
    first, second = ConfigStore(tmp_path / "s.toml"), ConfigStore(tmp_path / "s.toml")
    first.keep({"seed": 1})
    second.prefer(night=True)
    assert load_config(tmp_path / "s.toml") == Config(Settings(seed=1), (), Preferences(night=True))


@pytest.mark.parametrize("content", [b"method = ", b"\x00\xff\x13", b"version = 9", b"colour = 1"])
def test_a_damaged_file_gives_defaults_and_is_never_overwritten(tmp_path, content):
    path = tmp_path / "settings.toml"
    path.write_bytes(content)
    memory = ConfigStore(path)
    assert memory.config == Config()
    assert "settings.toml" in memory.problem
    memory.prefer(night=True)
    assert memory.config.window.night
    assert path.read_bytes() == content


def test_a_failed_save_is_reported_and_leaves_the_old_file(tmp_path, monkeypatch):
    memory = ConfigStore(tmp_path / "settings.toml")
    memory.keep({"seed": 1})

    def full_disk(_):
        raise OSError("No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    memory.keep({"seed": 2})
    assert "No space left" in memory.problem
    assert [load_config(path).settings.seed for path in tmp_path.iterdir()] == [1]


def test_the_environment_can_move_the_remembered_file(tmp_path, monkeypatch):
    monkeypatch.setenv("PULSESIFT_SETTINGS", str(tmp_path / "mine.toml"))
    assert remembered_path() == tmp_path / "mine.toml"
    monkeypatch.delenv("PULSESIFT_SETTINGS")
    assert remembered_path().parts[-2:] == ("pulsesift", "settings.toml")


def test_bench_mode_never_reaches_the_next_start_and_costs_no_patient_s_limits(tmp_path):
    path = tmp_path / "settings.toml"
    store = ConfigStore(path)
    store.keep({"preset": "child"})
    store.remember("ble:Cot,label=Ann,preset=newborn,heart_rate_low=110")
    store.keep({"preset": "bench", "heart_rate_low": None, "seed": 3})
    for spec in ("ble:Cot,label=Ann,preset=Bench", "serial:COM3,rate=200,preset=bench"):
        store.remember(spec)
        store.name_source(spec)
    assert "bench" not in path.read_text().lower()
    config = ConfigStore(path).config
    assert (config.settings.preset, config.settings.seed) == ("child", 3)
    assert config.window.recent == (
        "serial:COM3,rate=200",
        "ble:Cot,label=Ann,preset=newborn,heart_rate_low=110",
    )


def test_bench_mode_that_was_written_into_the_window_s_file_is_ignored(tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text('preset = "bench"\n[window]\nrecent = ["ble:Cot,preset=bench"]')
    store = ConfigStore(path)
    assert (store.config.settings.preset, store.config.window.recent) == ("adult", ("ble:Cot",))
    assert "bench is ignored" in store.problem
