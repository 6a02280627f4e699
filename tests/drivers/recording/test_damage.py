"""A file is read rightly or refused clearly, and is never changed by reading."""

import os
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.errors import InputError
from drivers.recording.database import Database
from drivers.recording.format import PAGE_SIZE, VERSION, Entry
from drivers.recording.reader import Recording
from drivers.recording.writer import RecordingWriter
from drivers.stream import Samples
from tests.sessions import record_patient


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
    return [entry for _, entry in Database(path).entries() if entry.kind != "padding"]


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


def spoil(data, harms):
    data = bytearray(data)
    for kind, page, offset, filler in harms:
        at = (page * PAGE_SIZE + offset) % max(1, len(data))
        if kind == "cut":
            del data[at:]
        elif kind == "zero":
            data[at : at + PAGE_SIZE] = bytes(PAGE_SIZE)
        else:
            data[at : at + len(filler) * (kind == "overwrite")] = filler
    return bytes(data)


HARMS = st.lists(
    st.tuples(
        st.sampled_from(["overwrite", "overwrite", "overwrite", "insert", "zero", "cut"]),
        st.integers(0, 60),
        # A page has its structure at the start, and its rows at the end.
        st.integers(0, 110) | st.integers(PAGE_SIZE - 1500, PAGE_SIZE - 1),
        st.binary(min_size=1, max_size=8),
    ),
    min_size=1,
    max_size=3,
)
# Set PULSESIFT_FUZZ for a longer search.
EXAMPLES = int(os.environ.get("PULSESIFT_FUZZ", "50"))


@settings(max_examples=EXAMPLES)
@given(harms=HARMS)
def test_a_damaged_file_gives_the_original_content_or_a_message(good, harms):
    path, data = good.with_name("bad.pulserec"), spoil(good.read_bytes(), harms)
    path.write_bytes(data)
    before = sorted(path.parent.iterdir())
    try:
        outcome = content(path)
    except InputError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert "bad.pulserec" in outcome
        assert "\n" not in outcome
    elif Recording(path).finished:
        assert outcome == content(good)
    else:
        assert entries(path) == entries(good)[: len(entries(path))]
    assert (path.read_bytes(), sorted(path.parent.iterdir())) == (data, before)


@settings(max_examples=EXAMPLES)
@given(harms=HARMS)
def test_a_damaged_unfinished_file_gives_a_true_beginning_or_a_message(unfinished, harms):
    path = unfinished.with_name("worse.pulserec")
    path.write_bytes(spoil(unfinished.read_bytes(), harms))
    try:
        content(path)
        found = entries(path)
    except InputError:
        return
    assert found == entries(unfinished)[: len(found)]
    assert Recording(path).notices


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        (f"PRAGMA user_version={VERSION + 1}", "newer Pulsesift"),
        ("PRAGMA application_id=0", "not a Pulsesift recording"),
        ("DROP TABLE results", "a table is missing"),
        ("DELETE FROM signal WHERE id IN (SELECT id FROM signal LIMIT 1 OFFSET 9)", "missing or altered"),
        ("DELETE FROM results WHERE time_s > 50", "of its|missing or altered"),
        ("UPDATE results SET text = replace(text, 'ok', 'no')", "missing or altered"),
    ],
)
def test_a_newer_or_altered_file_is_refused_and_left_alone(good, tmp_path, statement, cause):
    path = shutil.copy(good, tmp_path / "x.pulserec")
    alter(path, statement)
    data = path.read_bytes()
    with pytest.raises(InputError, match=cause):
        content(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (data, [path])


@pytest.mark.parametrize("kind", ["source", "settings", "row"])
@pytest.mark.parametrize("change", ["kind = 'padding'", "source = 9", "source = 0"])
def test_damage_cannot_hide_an_entry_from_the_stored_rows(good, tmp_path, kind, change):
    path = shutil.copy(good, tmp_path / "x.pulserec")
    alter(path, f"UPDATE {'results' if kind == 'row' else 'events'} SET {change} WHERE kind = '{kind}'")
    with pytest.raises(InputError, match="altered"):
        [source.rows() for source in Recording(path).sources]


@pytest.mark.parametrize(("share", "cause"), [(0, "is empty"), (0.001, "damaged"), (0.5, "cut short")])
def test_a_truncated_file_is_refused(good, tmp_path, share, cause):
    (tmp_path / "x.pulserec").write_bytes(good.read_bytes()[: int(share * good.stat().st_size)])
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
        batch = [Entry(1, len(written), "samples", data=random.bytes(size)) for size in sizes]
        batch += [Entry(1, len(written), "row", "x" * 150), Entry(1, 0.5, "marker", "é" * 400, -3)]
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
            found = entries(alone)
            assert len(found) >= count
            assert found == written[: len(found)]
            yield

    with closing(RecordingWriter(path)) as writer:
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
