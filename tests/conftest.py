import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["QT_QPA_PLATFORM"] = "offscreen"
# Only the private bus that a test starts may be reached, never the machine's own.
os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = os.environ["DBUS_SESSION_BUS_ADDRESS"] = "unix:path=/nonexistent/bus"
# No test may reach the developer's own phone or broker.
os.environ.pop("PULSESIFT_NOTIFY", None)
os.environ.pop("PULSESIFT_MQTT", None)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public recordings that docs/accuracy.md lists; they may not be redistributed."""
    folder = Path(os.environ.get("PULSESIFT_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public reference recordings are absent; set PULSESIFT_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def scripted_night(tmp_path_factory):
    """Twelve minutes with each kind of alarm. Copy it before adding notes or damage."""
    from tools.scripted_night import write_night

    write_night(path := tmp_path_factory.mktemp("night") / "night.pulserec", 720)
    return path


@pytest.fixture(autouse=True)
def _own_settings(tmp_path_factory, monkeypatch):
    """Keep the window's remembered settings away from the real user's."""
    monkeypatch.setenv("PULSESIFT_SETTINGS", str(tmp_path_factory.mktemp("settings") / "settings.toml"))


@pytest.fixture
def serve(tmp_path):
    """Start `servers.mosquitto` or `servers.ntfy` for this test, which is skipped without the program."""
    from tools.servers import find_program

    started = []

    def start(server, *settings):
        if not find_program(server.__name__):
            pytest.skip(f"{server.__name__} is not installed; .ci/run installs it")
        started.append(server(tmp_path, *settings))
        return started[-1]

    yield start
    for server in started:
        server.kill()
