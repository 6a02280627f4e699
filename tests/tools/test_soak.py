import pytest

from monitor.settings import Settings
from tests.links import needs_bus


@needs_bus
@pytest.mark.parametrize(("devices", "seconds"), [(("binary", "verity"), 500), (("pc60fw", "o2ring"), 250)])
def test_a_short_soak_loses_nothing_and_replays_exactly(tmp_path, devices, seconds):
    from tools.benchmarks.soak import soak

    path, settings = tmp_path / "soak.pulserec", Settings(ensemble_size=8)
    assert soak(path, seconds, calm_s=25, settings=settings, devices=devices) == []
