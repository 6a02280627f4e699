"""Testing by replay, in the window."""

import pytest
from PyQt6.QtCore import Qt

from monitor.recordings.compare.inputs import load_pair
from monitor.recordings.compare.judge import Tolerances, judge
from monitor.recordings.compare.report import figures
from monitor.recordings.review.drawing import Curve
from tests.sessions import record_patient


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    record_patient(path := tmp_path_factory.mktemp("compare") / "x.pulserec", 25)
    return path


def compare(ward, first, second="", settings=""):
    ward.window.commands["compare"].trigger()
    dialog = ward.window.compare_dialog
    for line, text in ((dialog.first, first), (dialog.second, second), (dialog.settings, settings)):
        line.setText(str(text))
    ward.click(dialog.run)
    ward.settle()
    dialog.refresh()
    return dialog


def test_a_recording_agrees_with_its_replay_but_not_under_other_settings(ward, recording):
    dialog = compare(ward, recording)
    assert (dialog.verdict.text(), dialog.list.count()) == ("Within the tolerances", 0)
    compare(ward, recording, settings="heart_rate_high=60")
    assert dialog.verdict.text() == "Different"
    assert "alarms: heart_rate_high, expected none" in dialog.list.item(0).text()
    (outcome,) = judge(*load_pair(f"{recording},heart_rate_high=60", None, {}), Tolerances())
    assert dialog.figures.text().split("\n")[:2] == figures(outcome)


def test_a_key_steps_through_the_differences_and_a_tolerance_hides_the_small_ones(ward, tmp_path):
    for name, errors in (("a", {100: 1, 101: 1, 300: 9, 500: 4}), ("b", {})):
        rows = (f"{time_s},{70 + errors.get(time_s, 0)}\n" for time_s in range(600))
        (tmp_path / f"{name}.csv").write_text("time_s,heart_rate_bpm\n" + "".join(rows))
    dialog = compare(ward, tmp_path / "a.csv", tmp_path / "b.csv")
    expected, actual = [shape for shape in dialog.overlay.chart.shapes if isinstance(shape, Curve)][:2]
    assert dialog.overlay.chart.time_s(actual.x[actual.y.argmin()]) == pytest.approx(300, abs=1)
    assert set(expected.y) == {actual.y.max()}
    dialog.activateWindow()
    ward.qtbot.waitUntil(dialog.isActiveWindow, timeout=30_000)
    middles = []
    for key in (Qt.Key.Key_Down,) * 4 + (Qt.Key.Key_Up,):
        ward.qtbot.keyClick(dialog.list, key)
        middles.append(sum(dialog.overlay.span) / 2)
    assert middles == pytest.approx([100.5, 300, 500, 100.5, 500], abs=0.1)
    dialog.heart.setValue(5)
    dialog.refresh()
    assert [dialog.list.item(row).text().split("\n")[0] for row in range(dialog.list.count())] == [
        "5:00 for 1 s"
    ]


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("x.pulserec", "method=magic", "magic"),
        ("x.pulserec", "eemd", "KEY=VALUE"),
        ("no.pulserec", "", "cannot be read"),
    ],
)
def test_bad_input_gets_its_cause(ward, recording, name, settings, cause):
    assert cause in compare(ward, recording.with_name(name), settings=settings).verdict.text()


def test_a_comparison_that_is_stopped_shows_nothing(ward, recording):
    comparison = ward.window.compare_dialog.comparison
    comparison.start(str(recording), None, replay=False)
    comparison.stop()
    ward.settle()
    assert (comparison.share, comparison.outcomes, comparison.problem) == (None, [], "")
