"""Setting up the page, push and MQTT in the window."""

import os
import socket
import stat

import pytest
import segno
from PyQt6.QtCore import Qt

from monitor.settings.remote import (
    BrokerSettings,
    PageSettings,
    PushSettings,
    RemoteSettings,
    load_remote,
    save_remote,
)
from monitor.ui.widgets.qr_code import QUIET_ZONE, SIDE
from tests.remote import api, pushed, standing
from tests.sessions import until
from tools import servers

VERSION_1 = """\
version = 1

[web]
address = "0.0.0.0:8080"
certificate = ""
key = ""

[notify]
urls = ["ntfy://127.0.0.1/a"]
silence_min = 30.0

[mqtt]
url = "mqtt://127.0.0.1"
"""


@pytest.fixture
def ward(ward):
    yield ward
    ward.controller.remote.close(clean=True)


def open_tab(ward, way):
    ward.window.commands["remote"].trigger()
    dialog = ward.window.remote_dialog
    dialog.pages.setCurrentWidget(dialog.tabs[way])
    return dialog.tabs[way]


def press(ward, button):
    ward.click(button)
    ward.settle()


def restart(ward):
    ward.controller.remote.close(clean=True)
    ward.restart()
    ward.controller.resume_remote()
    ward.settle()


def test_the_page_is_turned_on_shown_as_a_code_renewed_and_remembered(ward):
    assert ward.controller.remote.page is None
    ward.key(Qt.Key.Key_O)
    panel = ward.window.remote_dialog.link
    tab = open_tab(ward, "web")
    tab.form.port.setValue(servers.free_port())
    press(ward, tab.apply)
    first = panel.link.text()
    press(ward, tab.test)
    assert "No page is open" in tab.outcome.text()
    press(ward, panel.renew)
    link = panel.link.text()
    assert (api(first, "state").status_code, api(link, "frame").status_code) == (401, 200)
    press(ward, tab.test)
    assert api(link, "frame").json()["test"]

    wanted = [list(row) for row in segno.make_qr(link).matrix_iter(border=QUIET_ZONE)]
    image = panel.code.grab().toImage()
    module = SIDE // len(wanted)
    centres = range(module // 2, module * len(wanted), module)
    assert [[int(image.pixelColor(x, y).black() > 127) for x in centres] for y in centres] == wanted

    restart(ward)
    assert api(link, "state").ok
    press(ward, open_tab(ward, "web").turn_off)
    restart(ward)
    assert ward.controller.remote.page is None


def test_push_and_mqtt_are_tested_and_their_secrets_are_kept_apart_for_the_owner(ward, serve):
    ntfy = serve(servers.ntfy)
    broker = serve(servers.mosquitto)
    ward.device()
    tab = open_tab(ward, "notify")
    tab.form.urls.setText("nonsense")
    press(ward, tab.apply)
    assert ("Apprise" in tab.outcome.text(), tab.state.text()) == (True, "It is off.")
    tab.form.urls.setText(f"ntfy://127.0.0.1:{ntfy.port}/hunter2")
    press(ward, tab.apply)
    press(ward, tab.test)
    assert [one["title"] for one in pushed(ntfy, "hunter2")] == ["Test from Pulsesift"]
    until(lambda: standing(ntfy, "hunter2"))
    tab.form.silence.setValue(30)
    press(ward, tab.test)
    assert "Apply first" in tab.outcome.text()
    assert ward.window.status.other_rooms.text() == "Other rooms: Push"

    tab = open_tab(ward, "mqtt")
    tab.form.address.setText(f"127.0.0.1:{broker.port}")
    tab.form.user.setText("carer")
    tab.form.password.setText("hunter/3@")
    press(ward, tab.apply)
    press(ward, tab.test)
    assert "high alarm on the broker" in tab.outcome.text()

    restart(ward)
    assert standing(ntfy, "hunter2") == []
    assert open_tab(ward, "mqtt").form.password.text() == "hunter/3@"
    assert "hunter" not in ward.settings_path.read_text()
    if os.name == "posix":
        assert stat.S_IMODE(ward.settings_path.with_name("remote.toml").stat().st_mode) == 0o600


def test_a_remembered_page_that_cannot_start_is_an_alarm_with_its_cause(ward):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        save_remote(
            ward.settings_path.with_name("remote.toml"), web=PageSettings(str(taken.getsockname()[1]))
        )
        restart(ward)
    ward.device()
    ward.run(8)
    assert [one.alarm.name for one in ward.controller.annunciator.shown] == ["output_failed"]
    assert "choose another port" in ward.window.notices.words.text()
    press(ward, open_tab(ward, "web").apply)
    ward.run(3)
    assert ward.controller.annunciator.shown == ()


@pytest.mark.parametrize("damage", [('"mqtt://127.0.0.1"', "hunter2"), ("30.0", '"hunter2"'), ("= 1", "= 2")])
def test_a_damaged_file_is_a_problem_that_quotes_none_of_it_and_is_left_alone(ward, damage):
    path = ward.settings_path.with_name("remote.toml")
    path.write_text(VERSION_1.replace(*damage))
    ward.controller.resume_remote()
    (problem,) = ward.controller.remote.problems
    assert ("remote.toml" in problem, "hunter" in problem) == (True, False)
    press(ward, open_tab(ward, "notify").turn_off)
    assert path.read_text() == VERSION_1.replace(*damage)


def test_version_1_of_the_file_opens(tmp_path):
    (tmp_path / "remote.toml").write_text(VERSION_1)
    assert load_remote(tmp_path / "remote.toml") == RemoteSettings(
        PageSettings("0.0.0.0:8080"),
        PushSettings(("ntfy://127.0.0.1/a",), 30),
        BrokerSettings("mqtt://127.0.0.1"),
    )
