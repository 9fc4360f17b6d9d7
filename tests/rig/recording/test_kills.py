import itertools
import random
import shutil
import sys
import time

import pytest

from rig.recording import Recorder, RecordingError, open_recording, read_info, recover
from rig.recording.disk.sidecars import beside
from tests.rig.recording import victims
from tests.rig.recording.streams import assert_whole, check, names, wait_until, write

pytestmark = pytest.mark.long


# Windows cannot fork, so each victim takes seconds to start.
@pytest.mark.parametrize("seed", range(6 if sys.platform == "win32" else 50))
def test_a_kill_loses_nothing_that_info_counted(path, seed):
    rng, stored = random.Random(seed), 0
    for resume in (False, True)[: 1 + (seed % 4 == 0)]:
        target = stored + rng.randrange(1, 40)
        with victims.started(victims.record_for_ever, path, resume):
            wait_until(beside(path, "journal").exists)
            wait_until(lambda target=target: read_info(path).cycles >= target)
            time.sleep(rng.uniform(0, 0.02))
            running = read_info(path)
        dead = read_info(path)
        assert (running.status, dead.status) == ("running", "interrupted")
        victims.harm(path, rng)
        after = recover(path)
        assert after.cycles >= dead.cycles >= running.cycles
        assert (after.status, after.gaps, after.needs_recovery) == ("interrupted", 0, False)
        assert "recovered" in after.reason
        check(path, after.cycles)
        stored = after.cycles


def killed_at_each_step(victim, folder, prepare):
    """Yield what a kill leaves before each step on disk, and lastly what no kill leaves."""
    for step in itertools.count():
        path = folder / str(step) / "test.h5"
        path.parent.mkdir()
        prepare(path)
        code = victims.exit_code(victim, path, step)
        assert code in (0, 9)
        yield path
        if code == 0:
            assert step > 3
            return


def test_a_kill_at_any_step_of_recovery_is_harmless(crash_remains, tmp_path):
    journal = (crash_remains / "test.h5.journal").read_bytes()

    def prepare(path):
        path.write_bytes(b"not readable")
        beside(path, "journal").write_bytes(journal + b"torn")

    for path in killed_at_each_step(victims.recover_until, tmp_path, prepare):
        assert recover(path).cycles == 100
        check(path, 100)
        kept = {file.read_bytes() for file in path.parent.glob("test.h5.*-*")}
        assert {b"not readable", b"torn"} <= kept


def test_a_kill_in_the_middle_of_rebuilding_is_harmless(crashed):
    assert victims.exit_code(victims.recover_half, crashed) == 9
    assert read_info(crashed).needs_recovery
    recover(crashed)
    check(crashed, 100)
    assert names(crashed.parent) == ["test.h5"]


def test_a_kill_while_closing_keeps_the_ending(tmp_path):
    for path in killed_at_each_step(victims.close_until, tmp_path, lambda path: None):
        after = recover(path)
        assert (after.status, after.broke) == ("finished", True)
        check(path, 20)


def test_a_revision_is_stored_whole_or_not_at_all(tmp_path):
    original, counts = write(tmp_path / "original.h5", 20), []
    for path in killed_at_each_step(
        victims.revise_until, tmp_path, lambda path: shutil.copy(original, path)
    ):
        assert recover(path).status == "finished"
        with open_recording(path) as recording:
            assert_whole(recording, 20)
            assert all(len(revision.crack) == 3000 for revision in recording.revisions)
            counts.append(len(recording.revisions))
    assert counts == sorted(counts)
    assert set(counts) == {0, 1}


def test_another_process_cannot_touch_a_running_recording(path):
    with victims.started(victims.record_for_ever, path):
        wait_until(beside(path, "journal").exists)
        for action in (Recorder.resume, recover):
            with pytest.raises(RecordingError, match="still running"):
                action(path)
        with pytest.raises(RecordingError, match="being recorded by another program"):
            write(path, 1)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_the_ending_survives_a_journal_that_cannot_grow(path):
    assert victims.exit_code(victims.record_into_size_limit, path) == 3
    before = read_info(path)
    assert before.status == "interrupted"
    assert "Cannot write" in before.reason
    after = recover(path)
    assert (after.status, after.gaps) == ("fault", 1)
    assert after.cycles >= before.cycles > 0
    with open_recording(path) as recording:
        assert_whole(recording, later_notes=True)  # the last events are saved with the ending
