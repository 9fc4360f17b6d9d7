from dataclasses import replace

import numpy as np
import pytest

from gui.replay.reading import ReplaySource, corrected_tip, newest_options, save_options
from rig.engine.progress import Progress
from rig.errors import InputError
from rig.live import LiveView
from rig.plan.templates import template_text
from rig.recording import open_recording, write_recording
from rig.records import Checkpoint, CrackFlag, Ending, Header, Rows, Status, StepStart
from rig.results.growth import GrowthOptions
from tests.rig.live.streams import HEADER, PIXEL, PLAN, cycle_rows, records


@pytest.fixture
def opened(tmp_path):
    def make(stream, header=HEADER):
        with write_recording(tmp_path / "t.h5", header) as writer:
            for record in stream:
                writer.add(record)
        return open_recording(tmp_path / "t.h5")

    return make


def test_steps_that_have_not_begun_are_counted(opened):
    first = next(record for record in records() if isinstance(record, StepStart))
    checkpoint = Checkpoint(Progress(step=first.number, begun=True).to_text())
    header = replace(HEADER, plan=template_text("pure-shear-steps"))  # a preload and five levels
    with opened([first, checkpoint, Ending(1.0, "stopped", "Stopped.")], header) as recording:
        status = ReplaySource(recording).snapshot().status
    assert (status.step, status.step_count) == (1, 6)


def test_replay_shows_what_was_shown_live_at_that_cycle(opened):
    view = LiveView(HEADER, PLAN)
    for record in records():
        view.add(record)
        if isinstance(record, Rows) and record.table == "crack" and record["cycle"][0] == 3500:
            break
    view.set_status(Status(cycle=3500))
    live = view.snapshot()
    with opened(records()) as recording:
        replayed = ReplaySource(recording).snapshot(3500)
    assert replayed.latest == pytest.approx(live.latest)
    assert replayed.growth.paris.m == live.growth.paris.m
    assert replayed.forecast.cycle == pytest.approx(live.forecast.cycle)
    assert (replayed.status.step, replayed.loop.cycle, replayed.ending) == (4, 3500, None)
    assert replayed.crack.picture.image[0, 0] == 4
    assert replayed.crack.row["x_left"] == live.crack.row["x_left"]


def test_a_resumed_view_starts_with_the_recordings_history_and_law(opened):
    view = LiveView(HEADER, PLAN)
    with opened(records()) as recording:
        view.preload(recording)
    snapshot = view.snapshot()
    assert snapshot.growth.paris.m == pytest.approx(2, abs=1e-3)
    assert snapshot.history["length_left"].cycle[[0, -1]].tolist() == [100, 4000]


def test_a_spike_shows_zoomed_out_and_has_its_own_cycle_zoomed_in(opened):
    rows = cycle_rows(np.arange(1, 200_001))
    rows["force_max"][77_776] = 600
    with opened([rows]) as recording:
        source = ReplaySource(recording)
        assert source.history["force_max"].value.max() == 600
        assert source.history["stiffness"].value.max() == 300
        assert len(source.history["force_max"].value) < 2500
        source.set_zoom(("cycle", 77_700, 77_900))
        force = source.history["force_max"]
    assert force.cycle[force.value.argmax()] == 77_777


def test_the_end_shows_the_last_cycle_before_the_fade_and_says_so(opened):
    rows = cycle_rows(np.arange(1, 101))
    rows["displacement_max"][-3:] = 1.5, 1.0, 0.5
    view = LiveView(HEADER, PLAN)
    view.add(rows)
    view.add(Ending(25, "finished", ""))
    with opened([rows]) as recording:
        source = ReplaySource(recording)
        assert source.snapshot(99).latest["displacement_max"] == 1
        for latest in (source.snapshot().latest, view.snapshot().latest):
            assert (latest["displacement_max"], latest["peaks_cycle"]) == (2, 97)


def test_samples_alone_give_a_curve(opened):
    time = np.linspace(0, 10, 500)
    pull = Rows.of("samples", time=time, force=3 * time, displacement=time)
    with opened([pull], Header("Pull", "", "")) as recording:
        snapshot = ReplaySource(recording).snapshot()
    assert snapshot.loop.force.max() == 30
    assert snapshot.growth is None and snapshot.crack is None


@pytest.mark.parametrize(("side", "pixels"), [("left", 2), ("right", -2)])
def test_a_tip_moved_inwards_lengthens_its_crack_beside_the_raw_data(opened, side, pixels):
    with opened(records()) as recording:
        before = ReplaySource(recording).snapshot(2000).crack.row
        options = corrected_tip(
            recording, GrowthOptions(), 2000, side, before[f"x_{side}"] + pixels, 20
        )
        save_options(recording, options, "")
        after = ReplaySource(recording, newest_options(recording)).snapshot(2000).crack.row
        assert recording.crack[f"length_{side}"][19] == before[f"length_{side}"]
    assert after[f"length_{side}"] == pytest.approx(before[f"length_{side}"] + 2 * PIXEL)


def test_a_lost_tip_can_be_set_but_not_beyond_the_other(opened):
    stream = list(records())
    row = [r for r in stream if isinstance(r, Rows) and r.table == "crack"][19]
    row["length_left"][:], row["x_left"][:], row["flags"][:] = np.nan, np.nan, CrackFlag.LOST
    with opened(stream) as recording:
        found = corrected_tip(recording, GrowthOptions(), 2000, "left", 440, 20).corrections
        with pytest.raises(InputError, match="beyond the other tip"):
            corrected_tip(recording, GrowthOptions(), 2000, "left", 1900, 20)
    assert found["length_left"][0] == pytest.approx(440 * PIXEL, abs=1e-4)
    assert found["flags"][0] == 0
