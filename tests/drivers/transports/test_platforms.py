"""What Windows and macOS need, as far as another system can show it."""

import os
import sys
from contextlib import closing

import pytest

from drivers.errors import InputError
from drivers.private import create_private
from drivers.recording.writer import RecordingWriter
from drivers.transports import serial_port
from drivers.transports.ble import errors as ble_errors


@pytest.mark.parametrize("name", ["night 22:30.pulserec", "nul.pulserec", "COM3.csv"])
def test_a_name_that_windows_would_take_for_a_stream_or_a_device_is_refused(tmp_path, monkeypatch, name):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        with pytest.raises(InputError, match="Windows"):
            create_private(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_commit_asks_macos_to_empty_the_disks_own_cache(tmp_path):
    with closing(RecordingWriter(tmp_path / "x.pulserec")) as writer:
        assert writer._database.execute("PRAGMA fullfsync").fetchone() == (1,)


def test_a_com_port_is_not_resolved_as_a_path_which_would_open_it(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.delattr(os.path, "realpath")
        kinds = [serial_port.is_virtual(address) for address in ("COM3", r"\\.\COM12", "socket://host:1")]
    assert kinds == [False, False, True]


@pytest.mark.parametrize("platform", ["win32", "darwin"])
@pytest.mark.parametrize("error", [FileNotFoundError(2, "not found"), PermissionError(13, "denied")])
def test_only_linux_is_given_linuxs_remedies(monkeypatch, platform, error):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        advice = f"{ble_errors.explain(error)} {serial_port.explain(error, 'COM3')}"
    assert not any(word in advice for word in ("BlueZ", "group", "sudo"))
