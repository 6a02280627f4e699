"""The page's server, as a program and a careless or hostile client meet it."""

import base64
import os
import socket
import stat
from contextlib import ExitStack, suppress

import pytest
import requests
import trustme

from drivers.errors import InputError
from monitor.outputs.session_beds import SessionBeds
from monitor.outputs.web.access import MOST_WRONG_TRIES, TRIES_PERIOD_S
from monitor.outputs.web.connections import IDLE_S, MOST_CONNECTIONS
from monitor.outputs.web.server import PageServer
from monitor.outputs.web.trends import SLOT_S, SLOTS, LastHour
from monitor.settings.remote import PageSettings, secret_path
from tests.remote import ScriptedBeds, alarm, alarms_at, api, bed, running, sources
from tests.sessions import Bench, until
from tools.emulators.clock import Clock
from tools.servers import free_port


@pytest.fixture
def beds():
    return ScriptedBeds(bed(alarm("pulse_lost")))


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def page(beds, clock):
    with running(PageServer(beds, PageSettings("0"), clock)) as page:
        yield page


def is_closed(client):
    client.setblocking(False)
    try:
        while client.recv(1 << 20):
            pass
    except BlockingIOError:
        return False
    except ConnectionError:
        pass
    return True


def test_a_session_is_shown_acknowledged_bed_by_bed_and_withheld_when_its_thread_stops():
    bench = Bench()
    bench.device("a", heart_rate=135)
    bench.device("b", heart_rate=135)
    bench.run(20)
    with running(PageServer(SessionBeds(bench.session), PageSettings("0"))) as page:
        assert page.link.startswith("http://127.0.0.1:")
        state = api(page.link, "state").json()
        first = state["sources"][0]
        assert (state["version"], first["label"], first["spo2_percent"]) == (1, "a", None)
        assert first["time_s"] == bench.rows[-1].time_s
        assert first["heart_rate_bpm"] == pytest.approx(135, abs=5)
        assert [(one["name"], one["priority"]) for one in first["alarms"]] == [("heart_rate_high", "medium")]
        api(page.link, "acknowledge", "POST", json={"label": "b", "alarms": ["pulse_lost"]})
        api(page.link, "acknowledge", "POST", json={"label": "a"})
        assert alarms_at(page.link) == {("a", "heart_rate_high"): True, ("b", "heart_rate_high"): False}
        assert [one["label"] for one in sources(page.link)] == ["b", "a"]
        api(page.link, "acknowledge", "POST")
        assert all(alarms_at(page.link).values())
        bench.run(6, step=False)
        assert [one["heart_rate_bpm"] for one in sources(page.link)] == [None, None]
        assert alarms_at(page.link)["a", "processing_stopped"] is False


def test_noise_after_a_lost_pulse_is_not_drawn_as_tall_as_a_pulse():
    bench = Bench()
    bench.device("a")
    beds = SessionBeds(bench.session)

    def height_after(seconds):
        for _ in range(seconds):
            bench.run(1)
            points = base64.b64decode(beds.strip("a").points).replace(b"\0", b"")
        return max(points) - min(points)

    assert height_after(15) > 200
    bench.devices[0].become(heart_rate=0, resp_rate=0)
    assert height_after(60) < 60


@pytest.mark.parametrize("token", ["", "wrong", "é"])
def test_no_route_but_the_static_page_answers_without_the_token(page, beds, token):
    for route in ("state", "frame", "trends", "other", f"state?token={page.token.text}"):
        assert api(page.link, route, token=token).status_code == 401
    assert api(page.link, "acknowledge", "POST", token=token).status_code == 401
    assert beds.acknowledged == []
    static = requests.get(page.link, timeout=60)
    assert (static.status_code, "Bed 1" in static.text) == (200, False)
    assert "frame-ancestors 'none'" in static.headers["Content-Security-Policy"]


def test_another_site_can_neither_read_nor_acknowledge(page, beds):
    foreign = {"Origin": "http://elsewhere.invalid"}
    for route, method in (("state", "GET"), ("acknowledge", "POST"), ("acknowledge", "OPTIONS")):
        answer = api(page.link, route, method, headers=foreign)
        assert (answer.status_code, "Access-Control-Allow-Origin" in answer.headers) == (403, False)
    assert beds.acknowledged == []


def test_a_request_that_is_not_understood_acknowledges_nothing(page, beds):
    bodies = [
        b"{",
        b"[]",
        b"null",
        b'{"bed": "x"}',
        b'{"label": 1}',
        b'{"alarms": "x"}',
        b"\xff",
        b"[" * 4000,
    ]
    assert {api(page.link, "acknowledge", "POST", data=body).status_code for body in bodies} == {400}
    assert api(page.link, "acknowledge?label=x", "POST").status_code == 400
    assert api(page.link, "acknowledge", "POST", json={"label": "x"}).status_code == 404
    assert api(page.link, "acknowledge", "POST", data=b" " * 5000).status_code == 413
    assert beds.acknowledged == []


def test_wrong_tries_are_limited_but_never_shut_out_the_right_token(page, clock):
    answers = [api(page.link, "state", token="wrong").status_code for _ in range(MOST_WRONG_TRIES + 1)]
    assert answers == [401] * MOST_WRONG_TRIES + [429]
    assert api(page.link, "state").status_code == 200
    clock.now += TRIES_PERIOD_S + 1
    assert api(page.link, "state", token="wrong").status_code == 401


def test_idle_strangers_are_limited_and_keep_no_page_out(page):
    with ExitStack() as stack:
        address = ("127.0.0.1", page.port)
        idle = [stack.enter_context(socket.create_connection(address)) for _ in range(MOST_CONNECTIONS + 20)]
        assert api(page.link, "frame").json()["sources"][0]["label"] == "Bed 1"
        until(lambda: sum(map(is_closed, idle)) > 20)


def test_a_client_that_never_reads_holds_up_no_other_and_is_dropped(page, clock):
    with socket.create_connection(("127.0.0.1", page.port)) as deaf:
        deaf.sendall(b"GET /medium.wav HTTP/1.1\r\nHost: x\r\n\r\n" * 200)
        for _ in range(3):
            assert api(page.link, "frame").ok
        clock.now += IDLE_S + 1
        until(lambda: is_closed(deaf))


def test_a_bad_request_is_not_logged_with_its_token(page, caplog):
    with socket.create_connection(("127.0.0.1", page.port)) as client, suppress(ConnectionError):
        client.sendall(f"GET / HTTP/1.1\r\nAuthorization : Bearer {page.token.text}\r\n\r\n".encode())
        assert b" 400 " in client.recv(100)
    assert page.token.text not in caplog.text


def test_a_link_outlasts_a_restart_until_it_is_renewed_and_only_its_owner_can_read_it(beds):
    settings = PageSettings(str(free_port()))
    with running(PageServer(beds, settings)) as page:
        link = page.link
    with running(PageServer(beds, settings)) as page:
        assert api(link, "state").ok
        page.token.renew()
        assert (api(link, "state").status_code, api(page.link, "state").status_code) == (401, 200)
    if os.name == "posix":
        assert stat.S_IMODE(secret_path(f"page-{page.port}.token").stat().st_mode) == 0o600


def test_with_a_certificate_the_page_is_served_over_https(beds, tmp_path):
    authority = trustme.CA()
    issued = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    issued.cert_chain_pems[0].write_to_path(tmp_path / "cert.pem")
    issued.private_key_pem.write_to_path(tmp_path / "key.pem")
    with pytest.raises(InputError, match="belong together"):
        PageServer(beds, PageSettings("0", str(tmp_path / "ca.pem"), str(tmp_path / "key.pem")))
    settings = PageSettings("0", str(tmp_path / "cert.pem"), str(tmp_path / "key.pem"))
    with running(PageServer(beds, settings)) as page:
        with pytest.raises(requests.ConnectionError):
            api(page.link.replace("https", "http", 1), "state")
        assert api(page.link, "state", verify=str(tmp_path / "ca.pem")).json()["version"] == 1


def test_an_address_that_cannot_be_served_is_named(page, beds):
    for address in ("eighty", "70000", "a b:80", ":80", "127.0.0.1:"):
        with pytest.raises(InputError, match="PORT or HOST:PORT"):
            PageServer(beds, PageSettings(address))
    with pytest.raises(InputError, match="choose another port"):
        PageServer(beds, PageSettings(str(page.port)))


def test_the_last_hour_keeps_a_short_dip_leaves_gaps_and_forgets_what_is_older():
    trends = LastHour()
    for second, rate in enumerate([70, 35, 72]):
        trends.add([bed(alarm("heart_rate_low"), heart_rate=rate)], second)
    trends.add([bed(heart_rate=80)], 2 * SLOT_S)
    (hour,) = trends.to_json()
    assert hour["lows"]["heart_rate_bpm"][-3:] == [35, None, 80]
    assert hour["highs"]["heart_rate_bpm"][-3:] == [72, None, 80]
    assert hour["priorities"][-3:] == [2, None, None]
    trends.add([bed(heart_rate=60)], 9000)
    assert trends.to_json()[0]["lows"]["heart_rate_bpm"] == [None] * (SLOTS - 1) + [60]
