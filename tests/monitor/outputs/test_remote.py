"""The ways out of the room together: the alarm for one that fails, and the real commands."""

import math
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest

from drivers.errors import InputError
from monitor.engine.alarms import Priority
from monitor.outputs.remote import RemoteOutputs
from monitor.outputs.session_beds import SessionBeds
from monitor.recordings.compare.releases import had_alarm
from monitor.settings.remote import PageSettings, PushSettings
from tests.remote import Subscriber, alarms_at, api, pushed, sources, standing
from tests.sessions import QUICK, Bench, replayed, until
from tests.support import COMMAND, pulsesift, rows_of
from tools import servers


def test_an_output_that_fails_is_a_medium_alarm_for_as_long_as_it_does_and_replays(tmp_path, caplog):
    bench = Bench()
    bench.device(settings=QUICK.updated({"escalation_s": 30}))
    bench.record(tmp_path / "night.pulserec")
    outputs = RemoteOutputs(bench.session, bench.clock)
    outputs.change("notify", PushSettings((f"ntfy://127.0.0.1:{servers.free_port()}/hunter2",)))
    until(lambda: outputs.problems)
    bench.run(2)
    assert bench.rows[-1].alarms == ""
    bench.run(45)
    (shown,) = bench.session.annunciator.shown
    assert (shown.alarm.name, shown.alarm.priority) == ("output_failed", Priority.MEDIUM)
    assert shown.alarm.technical
    outputs.change("notify", PushSettings())
    bench.run(3)
    assert bench.rows[-1].alarms == ""
    assert bench.finish() == replayed(tmp_path / "night.pulserec")
    assert ("ntfy cannot be reached" in caplog.text, "hunter2" in caplog.text) == (True, False)
    assert not any(had_alarm(release, "output_failed") for release in ("0.1.0", "0.2.0"))


def test_a_fault_in_an_output_is_a_problem_without_its_text_and_the_output_carries_on(monkeypatch):
    outputs = RemoteOutputs(Bench().session)
    outputs.change("web", PageSettings("0"))
    with monkeypatch.context() as patch:
        patch.setattr(SessionBeds, "states", lambda _: float("hunter2"))
        until(lambda: outputs.problems == ["Page: a fault in Pulsesift (ValueError)"])
    until(lambda: not outputs.problems)
    outputs.close(clean=True)


def test_a_change_that_is_refused_leaves_the_page_as_it_was():
    outputs = RemoteOutputs(Bench().session)
    outputs.change("web", PageSettings(str(servers.free_port())))
    link = outputs.page.link
    with pytest.raises(InputError, match="no such file"):
        outputs.change("web", PageSettings("0", "absent.pem"))
    assert (api(link, "state").ok, outputs.problems) == (True, [])
    outputs.close(clean=True)


def test_a_replay_beside_a_device_calls_nobody(scripted_night):
    bench = Bench()
    (track,) = bench.replay(scripted_night, math.inf)
    beds = SessionBeds(bench.session)
    until(lambda: bench.session.step() and any(alarm.calling for alarm in beds.states()[0].alarms))
    bench.device()
    (replay,) = (state for state in beds.states() if state.label == track.label)
    assert (replay.not_live, any(alarm.calling for alarm in replay.alarms)) == ("REPLAY", False)
    bench.session.close()


class Commands(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder

    def start(self, name, *arguments):
        """Returns the process and its page's link. Its streams go to NAME.out and NAME.err."""
        out, err = (self.enter_context((self.folder / f"{name}.{end}").open("w")) for end in ("out", "err"))
        process = subprocess.Popen([COMMAND, name, *map(str, arguments)], stdout=out, stderr=err)
        self.callback(process.wait)
        self.callback(process.kill)
        until(lambda: "#" in self.text(f"{name}.err") or process.poll() is not None)
        return process, self.text(f"{name}.err").splitlines()[0]

    def text(self, name):
        return (self.folder / name).read_text(encoding="utf-8")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_whatever_is_killed_in_mid_alarm_no_row_is_lost_and_no_secret_is_kept(serve, tmp_path):
    broker = serve(servers.mosquitto)
    ntfy = serve(servers.ntfy)
    mqtt = f"mqtt://carer:hunter2@127.0.0.1:{broker.port}"
    recording = tmp_path / "night.pulserec"
    with Commands(tmp_path) as commands:
        station, desk = commands.start("station", mqtt, "--web", 0)
        monitor, link = commands.start(
            "monitor",
            *("sim,label=Ann,heart_rate=130,ensemble_size=4", "--headless", "--speed", 4),
            *("--record", recording, "--web", 0, "--mqtt", mqtt),
            *("--notify", f"ntfy://127.0.0.1:{ntfy.port}/hunter3"),
        )
        deaf = commands.enter_context(
            socket.create_connection(("127.0.0.1", int(link.split(":")[2].split("/")[0])))
        )
        deaf.sendall(b"GET /medium.wav HTTP/1.1\r\nHost: x\r\n\r\n" * 200)
        until(lambda: pushed(ntfy, "hunter3") and alarms_at(desk).get(("Ann", "heart_rate_high")) is False)

        broker.kill()
        ntfy.kill()
        until(lambda: ("Ann", "output_failed") in alarms_at(link))
        broker.start()
        ntfy.start()
        until(lambda: ("Ann", "output_failed") not in alarms_at(link))
        until(lambda: api(desk, "acknowledge", "POST") and alarms_at(link)["Ann", "heart_rate_high"])

        reached_s = sources(link)[0]["time_s"]
        until(lambda: sources(link)[0]["time_s"] > reached_s + 8)
        monitor.kill()
        until(lambda: alarms_at(desk).get(("Ann", "bed_silent")) is False)
        with Subscriber(mqtt) as later:
            until(lambda: later.last("pulsesift/Ann/availability") == "offline")
        assert len(standing(ntfy, "hunter3")) == 1
        station.send_signal(signal.SIGTERM)
        assert station.wait(60) == 0

    for times in (
        [int(row["time_s"]) for row in rows_of(commands.text("monitor.out"))],
        [row.time_s for row in replayed(recording)],
    ):
        assert times[: int(reached_s)] == list(range(1, int(reached_s) + 1))
    kept = b"".join(path.read_bytes() for path in tmp_path.glob("night.pulserec*"))
    logs = "".join(commands.text(f"{name}.err").partition("\n")[2] for name in ("monitor", "station"))
    for secret in ("hunter2", "hunter3", link.partition("#")[2]):
        assert secret.encode() not in kept
        assert secret not in logs


def test_a_station_that_the_broker_refuses_says_so_in_one_line(serve):
    broker = serve(servers.mosquitto, "allow_anonymous false")
    done = pulsesift("station", f"mqtt://127.0.0.1:{broker.port}", "--web", 0)
    assert (done.returncode, done.stderr.count("\n"), "user and password" in done.stderr) == (2, 1, True)
