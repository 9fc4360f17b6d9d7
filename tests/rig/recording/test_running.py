"""Reading a test while it runs."""

import os
import shutil
import tempfile
import threading

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig.errors import RecordingError
from rig.recording import Recorder, one_moment, open_recording, read_info, recover, running
from rig.recording.disk import lock
from rig.recording.disk.sharing import open_shared
from rig.recording.disk.sidecars import beside
from rig.recording.journal.routine import RoutineEntries
from rig.records import Checkpoint, Ending, Event, Rows
from rig.records.codec import encode
from tests.rig.recording.streams import (
    FINISHED,
    HEADER,
    assert_whole,
    names,
    submit,
    wait_until,
    write,
)

pytestmark = pytest.mark.usefixtures("quick_sync")


@pytest.fixture(autouse=True)
def scratch(tmp_path_factory, monkeypatch):
    """The folder for temporary files, in which nothing may be left."""
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    assert names(folder) == []


def store(recorder, first, last):
    submit(recorder, first, last)
    wait_until(lambda: recorder.stored_cycles == last)


@pytest.fixture
def live(path):
    with Recorder.create(path, HEADER) as recorder:
        store(recorder, 1, 30)
        yield recorder


def test_it_is_read_from_its_journal_up_to_the_last_sync(live, path, monkeypatch):
    opened, plain = [], h5py.File.__init__

    def noting(self, name, *arguments, **options):
        if threading.current_thread() is threading.main_thread():
            opened.append(str(getattr(name, "name", name)))
        plain(self, name, *arguments, **options)

    with monkeypatch.context() as patched:
        patched.setattr(h5py.File, "__init__", noting)
        with open_recording(path) as recording:
            store(live, 31, 40)
            assert_whole(recording, 30)
            assert (recording.path, recording.revisions, recording.verify()) == (path, [], True)
            assert recording.ending.status == "running"
            assert "up to cycle 30." in recording.ending.reason
    assert opened
    assert str(path) not in opened
    latest = {"force_max": 20, "length_left": 0.4, "surface_temperature": 60}
    assert read_info(path).latest == latest


def test_one_moment_is_kept_even_if_the_test_ends(live, path):
    with one_moment():
        open_recording(path).close()
        store(live, 31, 40)
        live.close()
        with open_recording(path) as recording:
            assert_whole(recording, 30)


def test_a_resumed_test_is_running_although_its_journal_holds_an_ending(path):
    write(path, 20, Ending(20.0, "stopped", "By the operator.", broke=True))
    with Recorder.resume(path) as recorder:
        with open_recording(path) as recording:
            assert (recording.ending.status, recording.ending.broke) == ("running", False)
        store(recorder, 21, 30)
        with open_recording(path) as recording:
            assert_whole(recording, 30)


def test_a_torn_last_entry_is_passed_over(crashed):
    with beside(crashed, "journal").open("r+b") as journal:
        start = journal.read(200)
        journal.seek(0, os.SEEK_END)
        journal.write(start)
    with lock.WriterLock(crashed, "recorded"), open_recording(crashed) as recording:
        assert_whole(recording, 100)
        assert "gap" not in {event.kind for event in recording.events}


@pytest.mark.parametrize("resumed", [False, True])
def test_a_test_may_end_while_its_journal_is_open_for_reading(live, path, monkeypatch, resumed):
    """Under Windows' rules the close would fail if the reader did not share the journal."""
    opens, again = [], []

    def ending_meanwhile(journal):
        file = open_shared(journal)
        opens.append(journal)
        if len(opens) == 2:
            store(live, 31, 40)
            live.submit([FINISHED])
            live.close()
        return file

    def resuming(folder, spare):
        if len(opens) == 2 and resumed:
            again.append(Recorder.resume(path))

    monkeypatch.setattr(running, "_PIECE_BYTES", 1024)
    monkeypatch.setattr(running, "open_shared", ending_meanwhile)
    monkeypatch.setattr(running, "_require_room", resuming)
    with open_recording(path) as recording:
        assert_whole(recording, 40)
        assert recording.ending.status == ("running" if resumed else "finished")
    for recorder in again:
        recorder.close()
    assert names(path.parent) == [path.name]


def test_the_copy_leaves_the_test_room_on_their_disk(live, path, monkeypatch):
    monkeypatch.setattr(running, "LEFT_FOR_THE_TEST", shutil.disk_usage(path.parent).total)
    with pytest.raises(RecordingError, match=r"the test needs the last .* TMPDIR"):
        open_recording(path)


def test_the_copy_of_a_killed_reader_is_removed_and_one_in_use_is_not(live, path, scratch):
    with open_recording(path):
        [in_use] = scratch.iterdir()
        abandoned = shutil.copytree(in_use, f"{in_use}x", ignore=shutil.ignore_patterns("*.lock"))
        for folder in (in_use, abandoned):
            os.utime(folder, (0, 0))
        open_recording(path).close()
        assert list(scratch.iterdir()) == [in_use]


def test_a_share_that_shows_no_lock_does_not_make_it_interrupted(live, path, monkeypatch):
    done = threading.Event()

    def go_on():
        while not done.wait(0.01):
            live.submit([Checkpoint("after 30")])

    monkeypatch.setattr(lock, "_is_locked", lambda file: False)
    monkeypatch.setattr(lock, "on_network", lambda path: True)
    engine = threading.Thread(target=go_on)
    engine.start()
    try:
        assert read_info(path).status == "running"
        with pytest.raises(RecordingError, match="still running"):
            recover(path)
    finally:
        done.set()
        engine.join()


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 1)), min_size=1, max_size=40))
def test_routine_entries_in_bulk_give_their_rows_in_order(counts):
    routine, totals = RoutineEntries(), {"cycles": 0, "temperature": 0}
    for number, entry in enumerate(counts):
        records = []
        for table, count in zip(totals, entry, strict=True):
            cycle = totals[table] + np.arange(count)
            records += [Rows.of(table, cycle=cycle, time=cycle / 3)] if count else []
            totals[table] += count
        state = Checkpoint(f'{number}"}}],["Checkpoint",')
        assert routine.take(encode([*records, state]))
    for other in ([Event(0.0, 0, "note", ""), state], [state, FINISHED], records):
        assert not routine.take(encode(other))
    *found, last = routine.records()
    assert last == state
    for table, total in totals.items():
        times = [t for r in found if isinstance(r, Rows) and r.table == table for t in r["time"]]
        assert times == [cycle / 3 for cycle in range(total)]
