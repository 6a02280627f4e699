from dataclasses import replace

import pytest
from typer.testing import CliRunner

from drivers.errors import InputError
from dsp import VitalsEstimator
from monitor.cli.commands import app
from monitor.engine.row import Row
from monitor.outputs.rows import RowWriter
from monitor.testing import assert_vitals_match
from tests.sessions import Bench, record_patient


def compare(*arguments):
    result = CliRunner().invoke(app, ["compare", *map(str, arguments)], catch_exceptions=False)
    return result.exit_code, result.stdout


def vitals(path, changes=None, source="bed"):
    """20 s at 70 bpm with an alarm from 10 to 14 s, and these changes by time. None drops a row."""
    rows = {t: Row(t, source, 70.0, 15.0, 0.9, "ok", "apnoea" * (10 <= t < 15)) for t in range(1, 21)}
    for time_s, change in (changes or {}).items():
        rows[time_s] = change and rows[time_s]._replace(**change)
    with path.open("w", encoding="utf-8", newline="") as file:
        RowWriter(file).write([row for row in rows.values() if row])
    return path


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    path = tmp_path_factory.mktemp("compare") / "night.pulserec"
    record_patient(path, 20, heart_rate=122)
    return path


@pytest.fixture
def regression(monkeypatch):
    """From now on the estimator says 5 bpm too few."""
    push = VitalsEstimator.push

    def slow(*arguments, **more):
        found = push(*arguments, **more)
        return [replace(one, heart_rate_bpm=one.heart_rate_bpm and one.heart_rate_bpm - 5) for one in found]

    monkeypatch.setattr(VitalsEstimator, "push", slow)


def test_a_recording_agrees_with_its_replay(night):
    status, text = compare(night)
    assert status == 0
    assert "20 rows in common" in text
    assert "heart_rate_bpm: mean error 0.00" in text
    assert_vitals_match(night)


def test_a_regression_in_rates_or_alarms_is_found(night, regression):
    status, text = compare(night)
    assert status == 1
    assert "mean error 5.00, largest 5.00, bias -5.00" in text
    status, text = compare(night, "--heart-tolerance", 5)
    assert status == 1
    assert "alarms: none, expected heart_rate_high" in text
    assert "heart_rate_bpm is off" not in text
    with pytest.raises(AssertionError, match="first differences"):
        assert_vitals_match(night)


def test_two_files_are_taken_as_stored_unless_a_replay_is_asked_for(night, regression):
    assert compare(night, night)[0] == 0
    assert compare(night, night, "--replay")[0] == 1
    assert compare(f"{night},seed=0", night)[0] == 1


FASTER = {5: {"heart_rate_bpm": 72.0}}
WITHHELD = {5: {"heart_rate_bpm": None}}
LATE_ALARM = {10: {"alarms": ""}, 11: {"alarms": ""}}


@pytest.mark.parametrize(
    ("changes", "options", "status"),
    [
        ({}, "", 0),
        ({5: {"heart_rate_bpm": 70.01}}, "", 1),
        ({5: {"quality": 0.8}}, "", 1),
        ({5: {"status": "motion"}}, "", 1),
        ({5: {"quality": 0.8}}, "--heart-tolerance 0", 0),
        ({20: None}, "", 1),
        ({20: None}, "--heart-tolerance 9", 1),
        (FASTER, "--heart-tolerance 2", 0),
        (FASTER, "--heart-tolerance 1.99", 1),
        (FASTER, "--heart-tolerance 0.1 --mean", 0),
        (FASTER, "--heart-tolerance 0.09 --mean", 1),
        (FASTER, "--resp-tolerance 1", 0),
        (FASTER, "--alarm-tolerance 1", 1),
        ({5: {"resp_rate_per_min": 17.0}}, "--resp-tolerance 1", 1),
        (WITHHELD, "--heart-tolerance 9", 1),
        (WITHHELD, "--heart-tolerance 9 --min-coverage 0.94", 0),
        (WITHHELD, "--min-coverage 0.96", 1),
        (LATE_ALARM, "--heart-tolerance 9", 1),
        (LATE_ALARM, "--alarm-tolerance 1", 1),
        (LATE_ALARM, "--alarm-tolerance 2", 0),
        ({3: {"alarms": "pulse_lost"}}, "--alarm-tolerance 60", 1),
    ],
)
def test_each_tolerance_passes_up_to_its_limit_in_both_directions(tmp_path, changes, options, status):
    one, other = vitals(tmp_path / "a.csv", changes, "x"), vitals(tmp_path / "b.csv")
    assert compare(one, other, *options.split())[0] == status
    assert compare(other, one, *options.split())[0] == status


@pytest.mark.parametrize(
    "content",
    [
        b"time_s,heart_rate_bpm,resp_rate_per_min\n4,71.5,\n6,,15\n8,69.5,\n30,70,\n",
        "Référence\r\nTime;HR\r\n4,1;71,5\r\n\r\n7,9;69,5\r\n30;70\r\n".encode("utf-16"),
    ],
)
def test_reference_rates_are_judged_where_they_have_a_value(tmp_path, content):
    ours, reference = vitals(tmp_path / "a.csv"), tmp_path / "a.ref.csv"
    reference.write_bytes(content)
    status, text = compare(ours, reference, "--heart-tolerance", 2)
    assert status == 1
    assert "mean error 1.00, largest 1.50, bias -0.50 (95 % limits -3.27 to +2.27), coverage 66.7 %" in text
    assert "30 s  heart_rate_bpm: none, expected 70" in text
    assert compare(reference, ours, "--heart-tolerance", 2) == (status, text)
    assert_vitals_match(ours, reference, heart_tolerance=1.5, min_coverage=0.6)


def test_withholding_everything_never_passes(tmp_path):
    silent = vitals(tmp_path / "a.csv", dict.fromkeys(range(1, 21), WITHHELD[5]))
    assert compare(silent, vitals(tmp_path / "b.csv"), "--heart-tolerance", 9, "--min-coverage", 0)[0] == 1


def test_sources_are_paired_by_label_or_chosen(tmp_path):
    bench = Bench()
    bench.device("bed")
    bench.device("cot")
    bench.record(tmp_path / "ward.pulserec")
    bench.run(3)
    bench.finish()
    record_patient(tmp_path / "bed.pulserec", 3)
    assert compare(tmp_path / "ward.pulserec")[1].count("3 rows in common") == 2
    assert compare(tmp_path / "bed.pulserec", tmp_path / "ward.pulserec")[0] == 1
    assert compare(tmp_path / "bed.pulserec", f"{tmp_path / 'ward.pulserec'},source=bed")[0] == 0
    with pytest.raises(InputError, match="choose from bed, cot"):
        compare(tmp_path / "ward.pulserec", vitals(tmp_path / "a.csv", source="x"))


def test_a_source_that_was_closed_and_opened_again_is_compared_part_by_part(tmp_path):
    bench = Bench()
    bench.record(tmp_path / "x.pulserec")
    for seconds in (3, 2):
        track = bench.device()
        bench.run(seconds)
        bench.session.remove(track)
    bench.finish()
    status, text = compare(tmp_path / "x.pulserec")
    assert (status, "3 rows in common" in text, "2 rows in common" in text) == (0, True, True)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("time_s,ppg\n1,2\n", "", "needs the columns"),
        ("time_s,hr\n", "", "no rows"),
        ("time_s,hr\n1,\n", "", "no rates"),
        ("time_s,hr,rr\n1,70,\n", "--resp-tolerance 1", "no rates under resp"),
        ("time_s,hr\n1,fast\n", "", "line 2"),
        ("time_s,hr\n,70\n", "", "line 2 has no time_s"),
        ("time_s,rr\n1,850\n", "", "not a rate"),
        ("time_s,hr\n1,70\n1,80\n", "", "line 3 repeats"),
        ("time_s,hr\n500,70\n", "", "no second in common"),
        ("time_s,hr\n1,70\n", "--resp-tolerance 1", "not both sides"),
        ("time_s,hr\n1,70\n", "--heart-tolerance nan", "from 0 up"),
        ("time_s,hr\n1,70\n", "--min-coverage 90", "from 0 to 1"),
        ("time_s,hr\n1,70\n", "--replay", "only to recordings"),
    ],
)
def test_bad_input_is_an_error_and_not_a_verdict(tmp_path, content, options, cause):
    (tmp_path / "b.csv").write_text(content)
    with pytest.raises(InputError, match=cause):
        compare(vitals(tmp_path / "a.csv"), tmp_path / "b.csv", *options.split())


def test_the_plot_shows_both_sides(qapp, tmp_path):
    from PyQt6.QtGui import QImage

    one = vitals(tmp_path / "a.csv", {t: {"heart_rate_bpm": 70.0 + t} for t in range(1, 21)}, "<b>")
    assert compare(one, vitals(tmp_path / "b.csv"), "--plot", tmp_path / "x.png")[0] == 1
    image = QImage(str(tmp_path / "x.png"))
    pixels = [image.pixelColor(image.width() // 2, y) for y in range(image.height() // 4)]
    blue, orange = ([y for y, c in enumerate(pixels) if sign * (c.blue() - c.red()) > 50] for sign in (1, -1))
    assert blue
    assert max(blue) < min(orange)
