import shutil

import pytest

from monitor.recordings.space import RESERVE_BYTES, SpaceForecast


@pytest.mark.parametrize(
    ("bytes_per_s", "elapsed_h", "room_h", "warned"),
    [
        (20_000, 0, 11, True),
        (20_000, 0, 13, False),
        (100, 0, 13, False),
        (5000, 20, 1.5, True),
        (5000, 20, 3, False),
    ],
)
def test_the_forecast_goes_by_the_file_s_growth(
    tmp_path, monkeypatch, bytes_per_s, elapsed_h, room_h, warned
):
    usage = shutil.disk_usage(tmp_path)._replace(free=RESERVE_BYTES + bytes_per_s * room_h * 3600)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    forecast = SpaceForecast(path := tmp_path / "x.pulserec")
    for passed_s in (0, 30):
        path.write_bytes(bytes(1000 + bytes_per_s * passed_s))
        warning = forecast.warning(3600 * elapsed_h + passed_s)
    assert f"about {room_h:.1f} more hours" in warning if warned else warning is None
