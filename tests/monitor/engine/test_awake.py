"""Keeping the computer awake, against a session manager on a private bus."""

import shutil
import subprocess
import sys
import threading

import pytest

from monitor.engine.opened import Opened
from monitor.engine.session import Session
from monitor.engine.warmup import WarmUp
from tests.sessions import QUICK, Silent, until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere it would ask the real system")


@pytest.fixture
def session(monkeypatch):
    monkeypatch.setattr(WarmUp, "start", lambda self: self.ready.set())
    session = Session()
    session.start()
    yield session
    session.close()


@pytest.fixture
def desktop(tmp_path, monkeypatch):
    """The names of the methods that were called on it."""
    from jeepney import MessageType, new_method_return
    from jeepney.bus_messages import message_bus
    from jeepney.io.blocking import open_dbus_connection
    from jeepney.low_level import HeaderFields

    if not shutil.which("dbus-daemon"):
        pytest.skip("dbus-daemon is not installed")
    command = ["dbus-daemon", "--session", "--nofork", "--print-address", f"--address=unix:dir={tmp_path}"]
    calls = []

    def serve(bus):
        while "Uninhibit" not in calls:
            if (call := bus.receive(timeout=60)).header.message_type == MessageType.method_call:
                name = call.header.fields[HeaderFields.member]
                bus.send(new_method_return(call, "u", (7,)) if name == "Inhibit" else new_method_return(call))
                calls.append(name)

    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as daemon:
        try:
            monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", address := daemon.stdout.readline().strip())
            with open_dbus_connection(address) as bus:
                bus.send_and_get_reply(message_bus.RequestName("org.gnome.SessionManager"))
                (server := threading.Thread(target=serve, args=(bus,), daemon=True)).start()
                yield calls
                server.join(10)
        finally:
            daemon.terminate()


def test_sleep_is_held_off_while_a_device_is_open_and_no_longer(desktop, session):
    track = session.add(Opened("bed", Silent(), QUICK))
    until(lambda: desktop)
    assert (desktop, session.awake.failed) == (["Inhibit"], False)
    session.remove(track)
    until(lambda: desktop == ["Inhibit", "Uninhibit"])


def test_a_desktop_that_cannot_be_asked_is_said_to_sleep(session, caplog):
    track = session.add(Opened("bed", Silent(), QUICK))
    until(lambda: "could not be kept awake" in caplog.text)
    assert session.awake.failed
    session.remove(track)
    until(lambda: not session.awake.failed)
