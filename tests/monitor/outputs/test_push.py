"""Push: what is sent and when, on a clock of the test's own, and its delivery by a real ntfy."""

from itertools import pairwise

import pytest

from drivers.errors import InputError
from monitor.engine.alarms import Priority
from monitor.outputs.notify.budget import DAY_MESSAGES, DAY_S
from monitor.outputs.notify.pusher import Pusher, pushers
from monitor.outputs.notify.service import Service
from monitor.outputs.notify.standing import StandingMessage
from monitor.settings.remote import PushSettings
from tests.remote import ScriptedBeds, alarm, bed, pushed, standing
from tools import servers
from tools.emulators.clock import Clock

LOST = alarm("pulse_lost")
FAST = alarm("heart_rate_high")


class Night:
    """A pusher that is stepped by hand."""

    def __init__(self, url="ntfy://127.0.0.1:1/night", silence_min=20, label="Bed 1"):
        self.clock = Clock()
        self.label = label
        self.beds = ScriptedBeds()
        self.pusher = Pusher(self.beds, url, silence_min, self.clock)

    def hold(self, seconds, *alarms, step_s=1):
        self.beds.now = [bed(*alarms, label=self.label)]
        for _ in range(0, seconds, step_s):
            self.pusher.step()
            self.clock.now += step_s


@pytest.fixture
def night(monkeypatch):
    """Its requests go into `sent`, as (time, title), and no further."""
    night = Night()
    night.sent = []
    night.titles = lambda: [title.partition(":")[0] for _, title in night.sent if title != "standing"]
    monkeypatch.setattr(Service, "send", lambda _, one: night.sent.append((night.clock.now, one.title)))
    monkeypatch.setattr(
        StandingMessage, "_request", lambda *_: night.sent.append((night.clock.now, "standing"))
    )
    return night


def url_of(ntfy):
    return f"ntfy://127.0.0.1:{ntfy.port}/night"


def test_a_medium_alarm_is_sent_once_again_when_it_becomes_high_and_once_when_over(night):
    night.hold(100, alarm("low_battery"), alarm("apnoea", audible=False))
    night.hold(100, FAST)
    night.hold(10, alarm("heart_rate_high", priority=Priority.HIGH))
    night.hold(100, alarm("heart_rate_high", priority=Priority.HIGH, acknowledged=True))
    night.hold(100)
    assert [(time_s, title) for time_s, title in night.sent if title != "standing"] == [
        (100, "MEDIUM alarm: Heart rate high (Bed 1)"),
        (200, "HIGH alarm: Heart rate high (Bed 1)"),
        (310, "Over: Heart rate high (Bed 1)"),
    ]


def test_a_high_alarm_repeats_at_growing_intervals_even_once_latched_until_it_is_acknowledged(night):
    night.hold(100, LOST)
    night.hold(900, alarm("pulse_lost", active=False))
    night.hold(7200, step_s=10)
    times = [time_s for time_s, title in night.sent if title.startswith("HIGH")]
    assert [later - earlier for earlier, later in pairwise(times)] == [30, 60, 120, 240, 480]
    assert night.titles().count("Over") == 1


@pytest.mark.parametrize("name", ["pulse_lost", "heart_rate_high"])
def test_an_alarm_that_returns_after_an_acknowledgement_is_sent_at_once_every_time(night, name):
    for _ in range(10):
        began = night.clock.now
        night.hold(5, alarm(name))
        assert [time_s for time_s, title in night.sent if "alarm:" in title][-1] == began
        night.hold(5, alarm(name, acknowledged=True))
        night.hold(20)


@pytest.mark.parametrize("period_s", [120, 1800, 3840])
@pytest.mark.parametrize("beds", [1, 4])
def test_no_flapping_and_no_repeats_use_up_the_day_so_a_new_high_alarm_gets_through(night, period_s, beds):
    while night.clock.now < 1.2 * DAY_S:
        on = night.clock.now % period_s < 60
        alarms = [FAST, LOST] if on else [alarm("pulse_lost", active=False)]
        night.beds.now = [bed(*alarms, label=f"Bed {number}") for number in range(beds)]
        night.pusher.step()
        night.clock.now += 60
    night.hold(1, alarm("apnoea"))
    assert (night.clock.now - 1, "HIGH alarm: No breathing seen (Bed 1)") in night.sent
    times = [time_s for time_s, _ in night.sent]
    assert all(last - first >= DAY_S for first, last in zip(times, times[DAY_MESSAGES - 10 :], strict=False))


def test_a_flapping_medium_alarm_costs_a_few_messages_and_is_not_called_over_while_it_flaps(night):
    for _ in range(200):
        night.hold(30, FAST, step_s=10)
        night.hold(30, step_s=10)
    assert night.titles() == ["MEDIUM alarm", "Over", "MEDIUM alarm", "Over", "MEDIUM alarm"]
    night.hold(120, step_s=10)
    assert night.titles()[5:] == ["Over"]


def test_an_alarm_that_the_budget_holds_back_is_a_problem_at_the_bedside(night):
    night.beds.now = [bed(FAST, label=str(number)) for number in range(DAY_MESSAGES)]
    night.pusher.step()
    assert "kept for new high alarms" in night.pusher.problem


def test_ntfy_gets_each_priority_and_any_label_as_text(serve):
    ntfy = serve(servers.ntfy)
    night = Night(url_of(ntfy), label="Zoë\r\nPriority: 1 <b>")
    night.hold(1, FAST)
    night.hold(1, FAST, LOST)
    night.hold(1, LOST)
    night.pusher.test()
    night.pusher.finish(clean=True)
    messages = pushed(ntfy)
    assert sorted((one["title"].partition(":")[0], one["priority"]) for one in messages) == [
        ("HIGH alarm", 5),
        ("MEDIUM alarm", 4),
        ("No longer monitored", 2),
        ("Over", 2),
        ("Test from Pulsesift", 5),
    ]
    assert "Zoë Priority: 1 <b>" in messages[0]["title"]
    assert "Heart rate 72 bpm" in messages[0]["message"]
    assert not any("icon" in one for one in messages)


def test_one_standing_message_is_renewed_outlasts_a_crash_and_is_withdrawn_by_a_clean_stop(serve):
    ntfy = serve(servers.ntfy)
    night = Night(url_of(ntfy))
    night.hold(1)
    (first,) = standing(ntfy)
    night.pusher.test()
    assert first["time"] - pushed(ntfy)[0]["time"] == pytest.approx(20 * 60, abs=60)
    night.hold(18 * 60, step_s=60)
    night.pusher.finish(clean=False)
    (renewed,) = standing(ntfy)
    assert (renewed["id"] != first["id"], renewed["priority"]) == (True, 5)

    other = Night(url_of(ntfy), label="Bed 2")
    other.hold(1)
    restarted = Night(url_of(ntfy))
    restarted.hold(1)
    assert len(standing(ntfy)) == 2
    restarted.pusher.finish(clean=True)
    (left,) = standing(ntfy)
    assert left["message"].endswith("Bed 2.")


def test_what_began_while_the_server_was_dead_arrives_once_when_it_is_back(serve):
    ntfy = serve(servers.ntfy)
    night = Night(url_of(ntfy), silence_min=0)
    ntfy.kill()
    night.hold(3, FAST, LOST)
    night.hold(12, LOST, alarm("output_failed"))
    assert "did not take" in night.pusher.problem
    assert "night" not in night.pusher.problem
    ntfy.start()
    night.hold(11, LOST)
    assert night.pusher.problem == ""
    assert sorted(one["title"] for one in pushed(ntfy)) == [
        "HIGH alarm: Pulse lost (Bed 1)",
        "Over: Heart rate high (Bed 1)",
    ]


def test_a_server_that_refuses_the_login_is_a_problem_before_any_alarm(serve, tmp_path):
    ntfy = serve(servers.ntfy, "--auth-file", str(tmp_path / "users.db"), "--auth-default-access", "deny-all")
    night = Night(f"ntfy://carer:hunter2@127.0.0.1:{ntfy.port}/night")
    night.hold(1)
    assert "HTTP 401" in night.pusher.problem
    assert "hunter2" not in night.pusher.problem


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (PushSettings(("hunter2",)), "not one that Apprise knows"),
        (PushSettings(("nonsense://hunter2",)), "not one that Apprise knows"),
        (PushSettings(("ntfy://127.0.0.1:1/hunter2/b",)), "one topic"),
        (PushSettings(("ntfy://127.0.0.1:1/hunter2",), -1), "minutes"),
        (PushSettings(("ntfy://127.0.0.1:1/hunter2",), float("nan")), "minutes"),
        (PushSettings(("ntfys://ntfy.sh/hunter2",), 5), "20 to 720 minutes"),
        (PushSettings(("ntfys://ntfy.sh/hunter2", "ntfy://hunter3")), "subscribe every phone"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_sent_without_quoting_the_url(settings, cause, caplog):
    with pytest.raises(InputError, match=cause) as refused:
        pushers(ScriptedBeds(), settings)
    assert "hunter" not in f"{refused.value} {settings} {caplog.text}"
