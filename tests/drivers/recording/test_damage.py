"""Damage costs only what it touches, and a file is never changed by reading."""

import json
import os
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.recording.codec import encode
from drivers.recording.database import Database
from drivers.recording.format import PAGE_SIZE, VERSION, Entry
from drivers.recording.reader import Recording
from drivers.recording.writer import RecordingWriter
from drivers.stream import Event, Samples, StreamInfo
from tests.sessions import record_patient

# The header, the meta table, and the first two pages and the top page of each other table.
FIRST_PAGES = 11


def content(path):
    found = []
    for source in Recording(path).sources:
        found += [source.label, source.settings, source.rows(), source.end_s]
        for item in (*source.items(), *source.items_near(50)):
            found.append(
                item.times_s.tobytes() + item.values.tobytes() if isinstance(item, Samples) else item
            )
    return found


def entries(path):
    return [entry for _, entry in Database(path).entries() if entry.source]


def alter(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    path = tmp_path_factory.mktemp("good") / "good.pulserec"
    record_patient(path, 55, heart_rate=130)
    return path


@pytest.fixture(scope="module")
def unfinished(good):
    path = shutil.copy(good, good.with_name("unfinished.pulserec"))
    alter(path, "DELETE FROM meta WHERE key = 'entries'")
    return path


def write_long(path, finish):
    """Ten minutes: a slow, flat sensor, which packs tightly, and a late one that swaps its channels."""
    random, queued = np.random.default_rng(0), []
    for second in range(600):
        for source, start, rate_hz in ((1, 0, 10), (2, 400, 100))[: 1 + (second >= 400)]:
            time_s = second - start
            if time_s == 0:
                queued += [Entry(source, 0, "source", f"bed {source}"), Entry(source, 0, "settings", "{}")]
            if time_s % 90 == 0:
                queued.append((source, StreamInfo(("red", "ir")[:: -1 if time_s % 180 else 1], rate_hz)))
            values = random.integers(0, 1000 * source - 999, (rate_hz, 2)).astype(float)
            row = {"source": f"bed {source}", "heart_rate_bpm": 60 + second / 10, "status": "ok"}
            queued.append((source, Samples(time_s + np.arange(rate_hz) / rate_hz, values)))
            queued.append(Entry(source, time_s + 1, "row", json.dumps(row)))
            if time_s % 10 == 9:
                queued.append(Entry(source, time_s + 1, "state", "{}".ljust(500)))
                queued.append((source, Event(time_s + 1, "marker", f"at {time_s}")))
    with closing(RecordingWriter(path)) as writer:
        writer.append(encode(queued))
        if finish:
            writer.finish()
    return path


def signal(recording):
    """Each second's samples with all that gives them their meaning, and how long they last."""
    found = {}
    for source in recording.sources:
        for item in source.items():
            if isinstance(item, StreamInfo):
                info = item
            elif isinstance(item, Samples):
                key = source.label, info, item.times_s.tobytes(), item.values.tobytes()
                found[key] = len(item.times_s) / info.rate_hz
    return found


def vitals(recording):
    return {tuple(row.items()) for one in recording.sources for row in one.rows() if row["status"] != "gap"}


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    paths = [write_long(folder / f"{finish}.pulserec", finish) for finish in (True, False)]
    paths.append(Path(__file__).parent / "fixtures" / "version-1.pulserec")
    return folder, [(one.read_bytes(), signal(Recording(one)), vitals(Recording(one))) for one in paths]


def spoil(data, harms):
    """The damaged file, and the pages that the damage touches."""
    spoiled, size, touched = bytearray(data), len(data), set()
    pages = size // PAGE_SIZE
    for kind, page, offset, bit in harms:
        start = page % pages * PAGE_SIZE
        touched.add(page % pages)
        if kind == "cut":
            size = min(size, start + offset)
            touched.update(range(page % pages, pages))
        elif kind == "zero":
            spoiled[start : start + PAGE_SIZE] = bytes(PAGE_SIZE)
        else:
            spoiled[start + offset] ^= 1 << bit
    return bytes(spoiled[:size]), touched


HARMS = st.lists(
    st.tuples(
        st.sampled_from(["flip", "flip", "zero", "zero", "cut"]),
        st.integers(-6, 200),
        # A page has its structure at the start, and its rows at the end.
        st.integers(0, 60) | st.integers(0, PAGE_SIZE - 1),
        st.integers(0, 7),
    ),
    min_size=1,
    max_size=3,
)


def check_damage(originals, which, harms):
    folder, (whole, samples, rows) = originals[0], originals[1][which]
    path, (data, touched) = folder / "bad.pulserec", spoil(whole, harms)
    path.write_bytes(data)
    before = sorted(folder.iterdir())
    try:
        recording = Recording(path)
    except InputError as error:
        recording, message = None, str(error)
    assert (path.read_bytes(), sorted(folder.iterdir())) == (data, before)
    if recording is None:
        assert min(touched) < FIRST_PAGES
        assert re.fullmatch(r".*bad\.pulserec.*", message)
        return
    found = signal(recording)
    assert {key[2:] for key in found} <= {key[2:] for key in samples}
    assert vitals(recording) <= rows
    for source in recording.sources:
        list(source.items_near(50))
    if min(touched) >= FIRST_PAGES:
        lost_s = sum(samples.values()) - sum(found.values())
        assert lost_s <= 30 * len(touched)
        # The file of release 0.1 has no backups, so it may lose a name, and take a silence for a loss.
        assert found.keys() <= samples.keys() or (which == 2 and "lost their names" in recording.damage)
        if which == 0 and "at the end" not in recording.damage:
            said = [loss for one in recording.sources for loss in one.lost if loss.what == "signal"]
            assert sum(loss.end_s - loss.start_s for loss in said) == pytest.approx(lost_s, abs=1.01)
        assert lost_s < 1e-6 or recording.notices


@pytest.fixture(scope="module")
def check(originals):
    """Hypothesis prints a failing test's arguments, and the originals are megabytes."""
    return lambda which, harms: check_damage(originals, which, harms)


# Set PULSESIFT_FUZZ for a longer search.
@settings(max_examples=int(os.environ.get("PULSESIFT_FUZZ", "40")))
@given(which=st.integers(0, 2), harms=HARMS)
def test_damage_gives_no_wrong_sample_and_costs_at_most_30_s_a_page(check, which, harms):
    check(which, harms)


def test_the_page_with_a_late_source_and_its_channels_costs_no_signal_and_no_marker(originals, tmp_path):
    whole, samples, _ = originals[1][0]
    page = whole.index(b"sourcebed 2") // PAGE_SIZE
    (tmp_path / "x.pulserec").write_bytes(spoil(whole, [("zero", page, 0, 0)])[0])
    recording = Recording(tmp_path / "x.pulserec")
    assert signal(recording) == samples
    assert [len(source.events("marker")) for source in recording.sources] == [60, 20]
    assert "no signal and no vitals are lost" in recording.notices[0]


def test_the_tightest_page_holds_less_than_30_s(originals):
    whole = originals[1][0][0]
    pages = [whole[at : at + PAGE_SIZE] for at in range(0, len(whole), PAGE_SIZE)]
    assert 20 < max(page.count(b"samples") for page in pages) <= 25


@pytest.mark.parametrize("share", [0.5, 0.995])
def test_a_cut_file_says_about_how_much_is_missing(good, tmp_path, share):
    path = tmp_path / "x.pulserec"
    path.write_bytes(good.read_bytes()[: int(share * good.stat().st_size)])
    recording = Recording(path)
    (source,), beyond = recording.sources, re.search(r"about (\d+) s more", recording.notices[0])
    assert source.end_s + (int(beyond[1]) if beyond else 0) == pytest.approx(55, abs=8)
    assert [row["time_s"] for row in source.rows()][:-1] == list(range(1, len(source.rows())))


def test_without_backups_a_source_that_lost_its_first_entries_keeps_its_samples(good, tmp_path):
    path = shutil.copy(good, tmp_path / "x.pulserec")
    alter(path, "UPDATE signal SET crc = 0 WHERE kind = 'backup'")
    alter(path, "UPDATE events SET crc = 0")
    recording = Recording(path)
    assert [key[2:] for key in signal(recording)] == [key[2:] for key in signal(Recording(good))]
    assert re.search("settings of source 1 are lost.* are numbered", recording.notices[0])


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda data: data[:63] + bytes([VERSION + 1]) + data[64:], "newer Pulsesift"),
        (lambda data: b"", "is empty"),
        (lambda data: data[:5000], "cut short"),
        (lambda data: b"time,ppg\n" * 3000, "not a Pulsesift recording"),
    ],
)
def test_a_file_of_which_nothing_can_be_made_is_refused(good, tmp_path, harm, cause):
    (tmp_path / "x.pulserec").write_bytes(harm(good.read_bytes()))
    with pytest.raises(InputError, match=cause):
        Recording(tmp_path / "x.pulserec")


@pytest.mark.parametrize("kind", ["samples", "raw", "stream", "row", "settings", "description"])
def test_an_entry_that_makes_no_sense_is_refused(tmp_path, kind):
    with closing(RecordingWriter(tmp_path / "x.pulserec")) as writer:
        writer.append([Entry(1, 0, "source", "bed"), Entry(1, 1, kind, "7", 1, b"nonsense")])
    with pytest.raises(InputError, match="makes no sense"):
        content(tmp_path / "x.pulserec")


def cut_off_commits(before, after):
    """The file after each page of a commit, which SQLite writes in the order of their numbers."""
    for end in range(PAGE_SIZE, len(after), PAGE_SIZE):
        if after[end - PAGE_SIZE : end] != before[end - PAGE_SIZE : end]:
            yield after[:end] + before[end:]


def test_the_file_alone_keeps_all_earlier_commits_wherever_a_commit_is_cut_off(tmp_path):
    """Also the rare commit in which a table grows another level, which rewrites its top page."""
    path, alone, random = tmp_path / "x.pulserec", tmp_path / "alone.pulserec", np.random.default_rng(0)
    written, tried, top_pages = [], 0, []

    def commit(sizes):
        batch = [Entry(1, len(written), "battery", data=random.bytes(size)) for size in sizes]
        batch += [Entry(1, len(written), "alarms", "x" * 150), Entry(1, 0.5, "marker", "é" * 400, -3)]
        before, count = path.read_bytes(), len(written)
        writer.append(batch)
        written.extend(batch)
        after = path.read_bytes()
        # The fourth page is the top of `signal`; how many pages it points to falls when it is split.
        top_pages.append(int.from_bytes(after[3 * PAGE_SIZE + 3 : 3 * PAGE_SIZE + 5]))
        return count, cut_off_commits(before, after)

    def check(count, states):
        for state in states:
            alone.write_bytes(state)
            assert entries(alone)[:count] == written[:count]
            yield

    with closing(RecordingWriter(path)) as writer:
        written.append(Entry(1, 0, "source", "bed"))
        writer.append(written)
        for sizes in ([10], [900], [900], [3000, 3000], [10], [9000], [10]):
            tried += len(list(check(*commit(sizes))))
        commit([3000] * 480)
        while top_pages[-1] >= top_pages[-2]:
            latest = commit([3000] * 4)
        tried += len(list(check(*latest)))
    assert tried > 30


def test_a_journal_left_by_a_power_cut_is_used_without_touching_the_files(unfinished, tmp_path):
    working = shutil.copy(unfinished, tmp_path / "working")
    with closing(sqlite3.connect(working, isolation_level=None)) as database:
        # With so small a cache the changes spill into the file before the commit.
        for statement in ("PRAGMA cache_size=1", "BEGIN", "UPDATE signal SET data = zeroblob(length(data))"):
            database.execute(statement)
        path = shutil.copy(working, tmp_path / "x.pulserec")
        journal = shutil.copy(f"{working}-journal", tmp_path / "x.pulserec-journal")
    files = path.read_bytes(), journal.read_bytes()
    assert files[0] != unfinished.read_bytes()
    assert content(path) == content(unfinished)
    assert (path.read_bytes(), journal.read_bytes()) == files
