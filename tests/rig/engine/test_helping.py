"""The operator helps the tracker during a test, and every reading can be checked afterwards."""

import math

import numpy as np
import pytest

from rig.engine import resumed_job
from rig.engine.dry_run import forecast
from rig.live import LiveView
from rig.live.link import LinkServer
from rig.plan import parse_plan, parse_rig
from rig.records import DECLINING_RULES, Command, CrackFlag, Guidance
from rig.results.growth import analyze_growth, growth_json
from tests.rig.engine.harness import (
    STRIP,
    cycling,
    fault,
    limits,
    prepare,
    prepare_job,
    scripted,
    simulated,
    table,
)
from tests.rig.engine.test_growth_law import law
from tests.rig.live.streams import HEADER

PLAN = STRIP + limits() + table("[record]", picture_every=20) + cycling(cycles=400)
RIG = simulated("camera", camera={"size": [900, 256]}, **law(3, 2e-3))


def run_with(run, commands):
    """Send each command, which is a function of the run, once that many cycles are done."""
    due = sorted(commands.items())

    def send():
        while due and due[0][0] <= run.engine._job.progress.cycle:
            run.engine.send(due.pop(0)[1](run))

    return scripted(run, [], send)


def click_left(run):
    x, y = run.engine.view.snapshot().crack.row["x_left"], 125
    return Command("tip", "left", x=x + 6, y=y)


@pytest.fixture(scope="module")
def helped(tmp_path_factory):
    """A test with a click, a covered crack and a struck-out reading, stopped and resumed."""
    rig = RIG + fault("crack-hidden", "42 s", duration="15 s")
    first = run_with(
        prepare(tmp_path_factory.mktemp("helped"), PLAN, rig),
        {
            70: click_left,
            71: lambda run: Command("tip", "right", x=900, y=10),
            72: lambda run: Command("tip", "middle", x=9, y=10),
            130: lambda run: Command("strike-out", value=100),
            131: lambda run: Command("strike-out", value=63),
            290: lambda run: Command("stop"),
        },
    )
    resumed = prepare_job(resumed_job(first.path, speed=math.inf))
    return run_with(resumed, {330: lambda run: Command("strike-out", value=120)})


def test_a_clicked_tip_is_marked_from_then_on_and_after_a_resume(helped):
    crack = helped.table("crack")
    clicked = helped.events("tip")[0].cycle
    seen = np.isfinite(crack["length_left"])
    assert not crack["guided_left"][crack["cycle"] < clicked].any()
    later = seen & (crack["cycle"] > clicked + 20)
    assert set(crack["guided_left"][later]) == {Guidance.FOLLOWED}
    assert crack["cycle"][later][-1] > 350
    assert not crack["guided_right"].any()
    assert crack["length_left"][later][-1] == pytest.approx(helped.truth.length_left, abs=0.15)
    history = helped.engine.view.snapshot().history
    assert history["clicked_left"].cycle[0] >= clicked and "clicked_right" not in history


def test_what_cannot_be_done_is_refused_with_the_cause(helped):
    said = [event.message for event in helped.events("warning")]
    assert "Cannot set the tip: 900, 10 is outside the picture of 900 × 256 pixels." in said
    assert "Cannot set the tip: the specimen has no middle notch." in said
    nearest = "cycle 63 has none. The nearest is at cycle 60"
    assert f"Cannot strike out the reading: {nearest}." in said
    assert helped.ending.status == "finished"


def test_a_struck_out_reading_leaves_the_live_law_and_every_later_one(helped, cli, tmp_path):
    crack = helped.table("crack")
    assert crack["cycle"][crack["flags"] & CrackFlag.STRUCK_OUT != 0].tolist() == [100, 120]
    snapshot = helped.engine.view.snapshot()
    [point] = snapshot.growth.points
    assert point.pictures == np.count_nonzero(crack["flags"] == 0)
    assert not {100, 120} & set(snapshot.history["length_left"].cycle)
    assert growth_json(helped.read(analyze_growth)) == growth_json(snapshot.growth)
    assert cli("export", helped.path, "--out", tmp_path / "out").code == 0
    refitted = cli("fit", "rate", tmp_path / "out" / "crack.csv", "--json").json
    assert refitted["points"][0]["rate"] == pytest.approx(point.rate, rel=1e-4)
    listed = (tmp_path / "out" / "tip_left_crops.csv").read_text("utf-8-sig").splitlines()
    assert len(listed) == 1 + len(crack["cycle"])


def test_a_declined_picture_names_its_rule_and_what_to_do(helped):
    from vision.crack.problems import PROBLEMS

    crack = helped.table("crack")
    lost = np.isnan(crack["length_right"])
    assert lost.sum() >= 3
    np.testing.assert_array_equal(crack["declined_right"] != 0, lost)
    problem = PROBLEMS[DECLINING_RULES[crack["declined_right"][lost][0]]]
    told = f"No right tip ({problem.rule}): {problem.reason} {problem.advice}"
    assert [event.message for event in helped.events("declined")].count(told) == 1
    assert problem.advice in helped.events("crack-lost")[0].message
    assert set(PROBLEMS) - set(DECLINING_RULES) <= {"no-edge", "dim", "blurred", "narrow"}


def test_every_reading_keeps_the_pixels_around_its_tips(helped):
    crack = helped.table("crack")
    whole = {picture.cycle: picture.image for picture in helped.read(lambda r: r.pictures()[:])}
    assert len(whole) < len(crack["cycle"])
    for side in ("left", "right"):
        crops = helped.read(lambda r, side=side: r.pictures(f"tip_{side}")[:])
        assert [crop.cycle for crop in crops] == crack["cycle"].tolist()
        for crop, x in zip(crops, crack[f"x_{side}"], strict=True):
            assert math.isnan(x) or x - crop.x0 == pytest.approx(24, abs=0.5)
            if crop.cycle in whole:
                part = whole[crop.cycle][crop.y0 : crop.y0 + 48, crop.x0 : crop.x0 + 48]
                np.testing.assert_array_equal(crop.image, part)
    assert helped.read(lambda recording: recording.verify())


def test_the_report_says_what_the_operator_did(helped, cli, tmp_path):
    assert cli("analyze", helped.path, "--report", tmp_path / "r.html").code == 0
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "struck out (2)" in page and "Crack readings that rest on an operator" in page


def test_tracking_the_recording_again_keeps_the_operators_help(helped, cli):
    frames = cli("track", helped.path, "--no-store", "--json").json["frames"]
    assert [frames[at]["tips"]["left"]["guided"] for at in (0, -1)] == [False, True]


def test_a_reading_that_is_too_old_is_left_for_replay(tmp_path, monkeypatch):
    monkeypatch.setattr("rig.live.tally.REVOCABLE", 2)
    commands = {
        170: lambda run: Command("strike-out", value=20),
        171: lambda run: Command("strike-out", value=160),
        172: lambda run: Command("stop"),
    }
    run = run_with(prepare(tmp_path, PLAN, RIG), commands)
    assert "Strike it out in Replay" in run.events("warning")[-1].message
    assert [event.cycle for event in run.events("strike-out")] == [160]
    crack = run.table("crack")
    assert run.engine._job.progress.left == crack["length_left"][crack["flags"] == 0][-1]
    assert growth_json(run.read(analyze_growth)) == growth_json(run.engine.view.snapshot().growth)


def test_control_sends_a_tip_and_a_strike_out(tmp_path, cli):
    heard, path = [], tmp_path / "t.h5"
    with LinkServer(LiveView(HEADER, None), path, heard.append):
        assert cli("control", "tip", path, "--side", "right", "--at", "41.5,7").code == 0
        assert cli("control", "strike-out", path, "--cycle", "300").code == 0
        assert cli("control", "tip", path, "--at", "41,7").code == 2
        assert cli("control", "strike-out", path).code == 2
        assert cli("control", "strike-out", path, "--time", "54.5", "--cycle", "3").code == 2
        assert cli("control", "strike-out", path, "--time", "54.5").code == 0
    assert heard == [
        Command("tip", "right", x=41.5, y=7),
        Command("strike-out", value=300),
        Command("strike-out", "time", 54.5),
    ]


def test_the_disk_forecast_counts_the_crops():
    def needed(size):
        plan = STRIP + limits() + table("[record]", tip_crop=size) + cycling(cycles=1_000_000)
        return forecast(parse_plan(plan, "plan"), parse_rig(RIG, "rig")).disk_bytes

    # 10,000 pictures with two tips, in the file and in its journal.
    assert needed(100) - needed(0) == pytest.approx(2 * 10_000 * 2 * 100**2, rel=0.1)
