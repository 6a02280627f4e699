"""Beds and the station on a real Mosquitto."""

import json
import subprocess
from contextlib import contextmanager

import jinja2
import pytest
import trustme
from hypothesis import given
from hypothesis import strategies as st

from drivers.errors import InputError
from monitor.engine.alarms import Priority
from monitor.outputs.beds import Acknowledgement, PulseStrip
from monitor.outputs.mqtt import station as station_module
from monitor.outputs.mqtt.connection import Broker
from monitor.outputs.mqtt.message import StateMessage
from monitor.outputs.mqtt.publisher import ECHO_S, BrokerPublisher
from monitor.outputs.mqtt.station import FORGOTTEN_S, Station
from monitor.outputs.mqtt.topics import bed_name
from tests.remote import ScriptedBeds, Subscriber, alarm, bed, running
from tests.sessions import until
from tools import servers
from tools.emulators.clock import Clock


@pytest.fixture
def url(serve):
    return f"mqtt://127.0.0.1:{serve(servers.mosquitto).port}"


@contextmanager
def station_at(url, clock):
    """With another client, once the station is known to be subscribed."""
    station = Station(url, clock)
    station.connection.open()
    try:
        with Subscriber(url) as other:
            until(lambda: other.publish("pulsesift/probe/state", "?") or station.notice)
            yield station, other
    finally:
        station.connection.close()


def shown(station):
    return {
        state.label: (
            state.values.get("heart_rate_bpm"),
            {one.name: one.acknowledged for one in state.alarms},
        )
        for state in station.states()
    }


def test_home_assistant_is_told_of_a_bed_and_its_templates_follow_the_alarms(url):
    beds = ScriptedBeds(bed(alarm("heart_rate_high"), alarm("low_battery")))
    with running(BrokerPublisher(beds, url)) as publisher, Subscriber(url) as home:
        until(lambda: home.last("pulsesift/Bed_1/availability") == "online")
        until(lambda: home.last("homeassistant/device/pulsesift_Bed_1/config"))
        config = json.loads(home.last("homeassistant/device/pulsesift_Bed_1/config"))
        parts = config["components"]
        assert config.keys() == {"device", "origin", "components"}
        assert len({part["unique_id"] for part in parts.values() if part["platform"]}) == len(parts)

        def entity(key):
            if state := home.last(parts[key]["state_topic"]):
                return jinja2.Template(parts[key]["value_template"]).render(value_json=json.loads(state))

        until(lambda: entity("alarm") == "ON")
        assert [entity(key) for key in ("high_alarm", "heart_rate_bpm", "spo2_percent")] == [
            "OFF",
            "72.0",
            "None",
        ]
        home.publish(parts["acknowledge"]["command_topic"], parts["acknowledge"]["payload_press"])
        until(lambda: beds.acknowledged == [Acknowledgement("Bed 1", None)])
        beds.now = [bed(alarm("pulse_lost", acknowledged=True), alarm("low_battery"))]
        until(lambda: entity("alarm") == "OFF")
        publisher.test()
        until(lambda: entity("high_alarm") == "ON")
        beds.now = []
        until(lambda: home.last("pulsesift/Bed_1/availability") == "offline")
    with Subscriber(url) as later:
        assert (later.last("pulsesift/Bed_1/state"), later.last("pulsesift/Bed_1/availability")) == (
            None,
            "offline",
        )


def test_no_retained_or_malformed_message_acknowledges_and_none_reaches_another_bed(url):
    beds = ScriptedBeds(bed(alarm("pulse_lost")))
    with Subscriber(url) as other:
        other.publish("pulsesift/Bed_1/acknowledge", "{}", retain=True)
        until(lambda: other.last("pulsesift/Bed_1/acknowledge"))
        with running(BrokerPublisher(beds, url)):
            until(lambda: other.last("pulsesift/Bed_1/state"))
            for payload in ("", "yes", "[" * 9000, '{"alarms": 1}', '{"label": "Bed 2", "alarms": ["x"]}'):
                other.publish("pulsesift/Bed_1/acknowledge", payload)
            until(lambda: beds.acknowledged)
    assert beds.acknowledged == [Acknowledgement("Bed 1", ["x"])]


def test_a_silent_bed_loses_its_numbers_alarms_within_15_s_and_leaves_once_acknowledged(url):
    clock = Clock()
    plain = {"label": "Ann", "heart_rate_bpm": 70, "alarms": [{"name": "apnoea", "priority": "high"}]}
    with station_at(url, clock) as (station, other):
        other.publish("pulsesift/a/availability", "online", retain=True)
        other.publish("pulsesift/a/state", json.dumps(plain))
        until(lambda: shown(station) == {"Ann": (70, {"apnoea": False})})
        station.acknowledge(Acknowledgement("Ann"))
        until(lambda: other.last("pulsesift/a/acknowledge") == '{"alarms": ["apnoea"]}')
        clock.now = 6
        assert shown(station) == {"Ann": (None, {"apnoea": False})}
        clock.now = 12
        assert shown(station) == {"Ann": (None, {"bed_silent": False, "apnoea": False})}
        station.acknowledge(Acknowledgement())
        assert shown(station) == {"Ann": (None, {"bed_silent": True, "apnoea": True})}
        other.publish("pulsesift/a/state", json.dumps(plain))
        until(lambda: shown(station) == {"Ann": (70, {"apnoea": False})})
        clock.now += 2 * FORGOTTEN_S
        assert shown(station)["Ann"][1]["bed_silent"] is False
        station.acknowledge(Acknowledgement())
        clock.now += FORGOTTEN_S + 1
        assert shown(station) == {}
        until(lambda: other.last("pulsesift/a/availability") == "")


def test_a_bed_that_died_before_the_station_started_alarms_and_its_retained_number_is_not_shown(url):
    with Subscriber(url) as other:
        other.publish("pulsesift/a/state", StateMessage(bed(label="a")).encode(), retain=True)
        other.publish("pulsesift/b/availability", "offline", retain=True)
        until(lambda: other.last("pulsesift/b/availability"))
    with station_at(url, Clock()) as (station, _):
        until(lambda: shown(station) == {"a": (None, {}), "b": (None, {"bed_silent": False})})


def test_two_monitors_with_one_label_are_an_alarm_at_both_ends_and_show_no_number(url):
    with (
        station_at(url, Clock()) as (station, _),
        running(BrokerPublisher(ScriptedBeds(bed(heart_rate=60)), url)) as first,
        running(BrokerPublisher(ScriptedBeds(bed(heart_rate=90)), url)) as second,
    ):
        until(lambda: shown(station) == {"Bed 1": (None, {"bed_shared": False})})
        until(lambda: all("its own label" in one.problem for one in (first, second)))


def test_an_acknowledgement_of_one_of_the_stations_alarms_never_covers_the_next(url):
    clock = Clock()
    with station_at(url, clock) as (station, other):
        for name in ("bed_shared", "bed_silent") * 2:
            if name == "bed_silent":
                clock.now += 12
            else:
                for sender in "aba":
                    other.publish("pulsesift/a/state", StateMessage(bed(), None, sender).encode())
                other.publish(f"pulsesift/{clock.now}/state", "?")
                until(lambda: f"from {clock.now} " in station.notice)
            assert shown(station) == {"Bed 1": (None, {name: False})}
            station.acknowledge(Acknowledgement())
            assert shown(station) == {"Bed 1": (None, {name: True})}


def test_a_flood_of_rubbish_is_bounded_and_hides_no_bed(url, monkeypatch):
    monkeypatch.setattr(station_module, "MOST_BEDS", 5)
    with station_at(url, Clock()) as (station, other):
        other.publish("pulsesift/real/state", StateMessage(bed()).encode())
        for payload in (b"\xff", "[" * 9000, "x" * 100_000, "null", '{"label": "Bed 1", "alarms": [1]}'):
            other.publish("pulsesift/real/state", payload)
        for name in ("", "x" * 500, *range(20)):
            other.publish(f"pulsesift/{name}/state", StateMessage(bed(heart_rate=50)).encode())
        other.publish("pulsesift/real/state", StateMessage(bed(alarm("apnoea"))).encode())
        until(lambda: shown(station).get("Bed 1") == (72, {"apnoea": False}))
        assert (len(shown(station)), "more than 5 beds" in station.notice) == (5, True)


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.just(10**400) | st.floats() | st.text(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("heart_rate_bpm"), inner),
    max_leaves=3,
)
ALARM_KEYS = dict.fromkeys(["priority", "acknowledged", "active", "audible", "text"], ANYTHING)
STATE_KEYS = dict.fromkeys(["time_s", "heart_rate_bpm", "spo2_percent", "notes", "words", "strip"], ANYTHING)


@given(st.fixed_dictionaries(STATE_KEYS), st.fixed_dictionaries(ALARM_KEYS))
def test_whatever_a_state_holds_its_alarm_is_kept_and_a_page_can_read_it(state, odd):
    sent = state | {"label": "a\x1b[2J", "alarms": [odd | {"name": "later"}]}
    message = StateMessage.decode(json.dumps(sent).encode())
    json.dumps([message.state.to_json(), message.strip], allow_nan=False)
    assert message.state.label.isprintable()
    assert all(0 < value <= 1000 for value in message.state.values.values())
    assert [(one.name, one.priority) for one in message.state.alarms] == [("later", Priority.HIGH)]


def test_a_state_comes_through_as_it_was_sent():
    state = bed(alarm("pulse_lost", active=False), alarm("spo2_low", acknowledged=True, audible=False))
    heard = StateMessage.decode(StateMessage(state, PulseStrip(7, "AAEC"), "me").encode().encode())
    assert (heard.state.alarms, heard.state.values, heard[1:]) == (
        state.alarms,
        state.values,
        ((7, "AAEC"), "me"),
    )


def test_every_label_has_a_topic_of_its_own_without_wildcards():
    labels = ["Bed 1", "a/b", "a+b", "a#b", "甲", "乙", "x" * 99, "x" * 100]
    names = [bed_name(label) for label in labels]
    assert (names[0], len(set(names))) == ("Bed_1", len(labels))
    assert all(name.isascii() and len(name) <= 64 and not set(name) & set("/+#") for name in names)


# paho leaves it to the garbage collector to close the socket of a handshake that failed.
@pytest.mark.filterwarnings("ignore:unclosed <ssl.SSLSocket:ResourceWarning")
def test_tls_and_a_login_work_and_each_way_of_getting_them_wrong_is_named(serve, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        pem := tmp_path / "own.pem"
    )
    if not (make_passwords := servers.find_program("mosquitto_passwd")):
        pytest.skip("mosquitto is not installed; .ci/run installs it")
    for user, more in (("carer", ["-c"]), ("reader", [])):
        subprocess.run([make_passwords, *more, "-b", tmp_path / "users", user, "hunter/2"], check=True)
    (tmp_path / "rights").write_text("user carer\ntopic #\nuser reader\ntopic read #\n")
    files = [f"password_file {tmp_path / 'users'}", f"acl_file {tmp_path / 'rights'}"]
    broker = serve(servers.mosquitto, f"certfile {pem}", f"keyfile {pem}", *files)
    right = f"mqtts://carer:hunter%2F2@127.0.0.1:{broker.port}?ca={tmp_path / 'ca.pem'}"
    beds = ScriptedBeds(bed())
    with running(BrokerPublisher(beds, right)) as publisher, Subscriber(right) as other:
        until(lambda: other.last("pulsesift/Bed_1/state"))
        assert publisher.problem == ""
    for wrong, cause in (
        (right.replace("%2F2", "3"), "user and password"),
        (right.partition("?")[0], "not trusted"),
    ):
        with pytest.raises(InputError, match=cause) as refused:
            BrokerPublisher(beds, wrong).test()
        assert "hunter" not in str(refused.value)
    clock = Clock()
    with running(BrokerPublisher(beds, right.replace("carer", "reader"), clock)) as publisher:

        def later():
            clock.now += ECHO_S
            return publisher.problem

        until(lambda: "read and write" in later())


@pytest.mark.parametrize(
    "url",
    [
        "hunter2",
        "http://a:hunter2@127.0.0.1",
        "http://a:hunter2@127.0.0.1:1",
        "mqtt://",
        "mqtt://a:hunter2/x@127.0.0.1",
        "mqtt://hunter:2#x@127.0.0.1",
        "mqtt://a:hunter2@[",
        "mqtt://127.0.0.1?ca=hunter2",
        "mqtts://127.0.0.1?ca=hunter2",
    ],
)
def test_a_bad_url_is_refused_without_being_quoted(url):
    with pytest.raises(InputError) as refused:
        Broker.parse(url)
    assert "hunter" not in str(refused.value)
