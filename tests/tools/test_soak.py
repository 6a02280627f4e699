from monitor.settings import Settings
from tests.links import needs_bus


@needs_bus
def test_a_short_soak_loses_nothing_and_replays_exactly(tmp_path):
    from tools.benchmarks.soak import soak

    assert soak(tmp_path / "soak.pulserec", 500, calm_s=25, settings=Settings(ensemble_size=8)) == []
