import pytest


@pytest.fixture(autouse=True)
def _quick_looks(monkeypatch):
    """The page, push and MQTT look at the beds more often, so that each wait is short."""
    monkeypatch.setattr("monitor.outputs.worker.LOOK_S", 0.02)
    monkeypatch.setattr("monitor.outputs.web.server.LOOK_S", 0.05)
