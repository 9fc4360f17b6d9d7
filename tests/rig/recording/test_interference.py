"""What other programs do to the files of a running test."""

import os
import shutil
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import psutil
import pytest

from rig.recording import Recorder, RecordingError, open_recording, read_info, recover
from rig.recording.disk.sidecars import beside
from rig.recording.hdf5.writer import FileWriter
from rig.recording.journal import writer as journal_writer
from rig.recording.writing import hdf5_thread, recorder
from tests.rig.engine.harness import STRIP, cycling, limits, simulated, write_files
from tests.rig.recording import victims
from tests.rig.recording.streams import FINISHED, HEADER, check, names, submit, wait_until

posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows lets nobody move an open file")


@pytest.fixture
def live(path, quick_sync, monkeypatch):
    monkeypatch.setattr(hdf5_thread, "FLUSH_SECONDS", 0.02)
    with Recorder.create(path, HEADER) as running:
        store(running, 1, 20)
        yield running


def store(live, first, last):
    submit(live, first, last)
    wait_until(lambda: live.stored_cycles == last and not live._hdf5.lag_bytes)
    time.sleep(0.1)  # for the flush


def await_alarm(live, words):
    wait_until(lambda: any(words in text and how == "alarm" for text, how in live.take_notices()))


def finish(live, first=21):
    submit(live, first, 40)
    live.submit([FINISHED])
    live.close()


@contextmanager
def held_for_writing(path):
    script = "import h5py, sys\nwith h5py.File(sys.argv[1], 'a'): print(flush=True); input()"
    command = [sys.executable, "-c", script, path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline()
        yield
        holder.communicate(b"\n")


def test_a_program_that_has_the_file_open_for_writing_cannot_cut_it(path, live, monkeypatch):
    monkeypatch.setattr("rig.outputs.HELD_FILE_SECONDS", 0)
    with held_for_writing(path):
        if sys.platform == "win32":  # which replaces no open file, so the journal has to stay
            with pytest.raises(RecordingError, match=r"another program has it open.*recover"):
                finish(live)
        else:
            finish(live)
            assert names(path.parent) == ["test.h5"]
    assert recover(path).status == "finished"
    check(path, 40)


def replace_by_another(path):
    path.with_name("new").write_bytes(b"my notes")
    path.with_name("new").replace(path)


@pytest.mark.parametrize(
    ("harm", "kept"),
    [
        (lambda path: os.truncate(path, 0), []),
        (lambda path: path.write_bytes(b"my notes"), [b"my notes"]),
        pytest.param(replace_by_another, [b"my notes"], marks=posix),
        pytest.param(lambda path: path.unlink(), [], marks=posix),
    ],
    ids=["truncated", "written over", "replaced", "deleted"],
)
def test_a_harmed_file_is_rebuilt_while_the_test_runs(path, live, harm, kept):
    harm(path)
    await_alarm(live, "rebuilt from its journal")
    store(live, 21, 30)
    assert b"cycle 10" in path.read_bytes()
    finish(live, 31)
    assert live.problem is None
    check(path, 40)
    if sys.platform != "win32":
        assert [file.read_bytes() for file in path.parent.glob("*.displaced-*")] == kept


def test_a_writer_that_dies_raises_an_alarm_and_starts_again(path, live, monkeypatch):
    add, errors = FileWriter.add, [RuntimeError("a bug")]

    def failing(file, record):
        if errors:
            raise errors.pop()
        add(file, record)

    monkeypatch.setattr(FileWriter, "add", failing)
    submit(live, 21, 21)
    await_alarm(live, "a bug")
    store(live, 22, 30)
    assert b"cycle 30" in path.read_bytes()
    finish(live, 31)
    check(path, 40)


@posix
def test_with_everything_deleted_a_crash_still_loses_nothing(path, live, monkeypatch, tmp_path):
    monkeypatch.setattr(journal_writer, "_COPY_BYTES", 1000)
    monkeypatch.setattr(journal_writer, "_COPY_SECONDS", 0.001)
    path.parent.rename(gone := tmp_path.with_name(f"{tmp_path.name}-gone"))
    shutil.rmtree(gone, ignore_errors=True)
    submit(live, 21, 30)
    await_alarm(live, "is written again")
    wait_until(lambda: beside(live.path, "journal").exists() and read_info(live.path).cycles == 30)
    assert read_info(live.path).status == "running"
    crashed = live.path.with_name("crashed.h5")
    shutil.copy(beside(live.path, "journal"), beside(crashed, "journal"))
    assert recover(crashed).gaps == 0
    check(crashed, 30)
    finish(live, 31)
    check(live.path, 40)


@posix
def test_a_renamed_folder_is_followed(path, live, tmp_path):
    moved = tmp_path.rename(tmp_path.with_name(f"{tmp_path.name}-renamed"))
    await_alarm(live, "-renamed")
    finish(live)
    assert (live.problem, live.path, tmp_path.exists()) == (None, moved / "test.h5", False)
    assert names(moved) == ["test.h5"]
    check(live.path, 40)


@contextmanager
def frozen(live):
    """Keep the recorder from looking at its files."""
    waiting, release = threading.Event(), threading.Event()
    live._before_write = lambda: (waiting.set(), release.wait(60))
    submit(live, 21, 21)
    assert waiting.wait(60)
    try:
        yield
    finally:
        release.set()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who writes a deleted test")
@pytest.mark.parametrize("deleted", [["lock"], ["lock", "journal"]], ids="+".join)
def test_a_running_test_is_not_recovered_whatever_is_deleted(path, live, deleted):
    with frozen(live):
        for sidecar in deleted:
            beside(path, sidecar).unlink()
        with pytest.raises(RecordingError, match="still running"):
            recover(path)
        if deleted == ["lock"]:
            assert read_info(path).status == "running"
            with pytest.raises(RecordingError, match="another program"):
                Recorder.create(path, HEADER, overwrite=True)
    await_alarm(live, "was taken again")
    finish(live, 22)
    check(path, 40)
    assert names(path.parent) == ["test.h5"]


@posix
def test_a_test_that_lost_its_name_to_another_goes_on_under_a_new_one(path, live):
    with frozen(live):
        for file in path.parent.iterdir():
            file.unlink()
        second = Recorder.create(path, HEADER)
    with second:
        submit(second, 1, 5)
        await_alarm(live, "test-rescued-1.h5")
        finish(live, 22)
    check(path, 5)
    check(live.path, 40)


@pytest.mark.parametrize("size", [0, 3000])
def test_a_journal_that_is_written_over_stops_the_test_and_the_file_is_whole(path, live, size):
    os.truncate(beside(path, "journal"), size)
    wait_until(lambda: live.problem)
    assert "written over the journal" in live.problem
    finish(live)
    check(path, 40)


def test_what_both_files_lost_is_a_gap(path, live):
    with frozen(live):
        os.truncate(beside(path, "journal"), 0)
        os.truncate(path, 0)
    finish(live, 22)
    info = read_info(path)
    assert (info.cycles, info.last_cycle, info.gaps) == (20, 40, 1)


def test_a_pause_of_the_process_is_not_blamed_on_the_disk(live, monkeypatch):
    monkeypatch.setattr(recorder, "STALL_SECONDS", 0.2)
    with frozen(live):
        assert live.problem is None
        time.sleep(0.3)  # neither the recorder nor its caller runs
        assert live.problem is None


@posix
def test_the_engine_raises_the_alarm_and_goes_on(tmp_path):
    plan, rig, path = write_files(tmp_path, STRIP + limits() + cycling(cycles=150), simulated())
    command = "run", plan, "--rig", rig, "--out", path, "--headless", "--speed", 20, "--seed=0"
    with victims.started(victims.command, *command) as engine:
        wait_until(lambda: beside(path, "journal").exists() and read_info(path).cycles)
        psutil.Process(engine.pid).suspend()
        for file in tmp_path.glob(f"{path.name}*"):
            file.unlink()
        psutil.Process(engine.pid).resume()
        engine.join(120)
    with open_recording(path) as recording:
        assert (recording.ending.status, len(recording.cycles)) == ("finished", 150)
        alarms = " ".join(e.message for e in recording.events if e.severity == "alarm")
    assert all(words in alarms for words in ("The lock of", "The journal of", "rebuilt"))
