"""Growth per pass beside its prediction. The simulator's mechanics give the measured growth."""

import numpy as np
import pytest

import rig
from gui.replay.feed import open_source
from rig.live.readouts import readouts
from rig.recording import read_info
from rig.results.campaign.present_pass import PresentPass
from tests.rig.engine.harness import (
    DUMBBELL,
    STRIP,
    cycling,
    fault,
    limits,
    run_test,
    simulated,
    table,
)
from tests.rig.engine.histories import LEVEL, playing, write_history

FAST = {"smooth": True, "self_heating": 0, "growth_factor": 8}
HEAD = STRIP + limits() + table("[record]", picture_every=25, tip_crop=0)
LAW = cycling(peak=["11 %", "13 %", "16 %"], ratio=0.3, cycles=300, growth="1.5 mm")


def recorded(folder, steps):
    return run_test(write_history(folder), HEAD + steps, simulated("camera", **FAST))


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("both"), LAW + playing(passes=20))


def test_the_law_of_the_same_test_predicts_each_pass(both):
    result = rig.analyze(both.path)
    [history] = result.histories
    assert (history.passes, history.outcome) == (20, "run-out")
    assert history.cycles_per_pass == np.count_nonzero(np.diff(np.sign(np.diff(LEVEL))) < 0)
    assert history.predicted == pytest.approx(history.growth, rel=0.2)
    assert history.growth_interval[0] < history.growth < history.growth_interval[1]
    assert np.mean([p.growth for p in history.per_pass[1:]]) == pytest.approx(history.growth, 0.05)
    assert [p.predicted for p in history.per_pass] == pytest.approx([history.growth] * 20, rel=0.2)
    assert {point.step for point in result.points} == {1, 2, 3}
    assert result.life is None and result.steps[-1].ratio is None


def test_a_campaign_lends_its_law_to_a_test_that_has_none(both, tmp_path):
    alone = recorded(tmp_path, playing(passes=12, scale=0.95))
    [history] = rig.analyze(alone.path).histories
    assert history.predicted is None and "No growth law" in history.predicted_reason
    [history] = rig.analyze([alone.path, both.path]).recordings[0].histories
    assert history.predicted == pytest.approx(history.growth, rel=0.2)


def test_the_monitor_and_info_count_passes(both):
    shown, [history] = readouts(both.engine.view.snapshot(), True), rig.analyze(both.path).histories
    assert (shown["cycle"].title, shown["cycle"].value) == ("Pass", "20 / 20")
    assert shown["rate"].unit == "mm/pass" and "energy" not in shown
    assert both.engine.view.tally.result().passes[0].rate == pytest.approx(history.growth)
    assert float(shown["peak_error"].value) < 1 and read_info(both.path).passes == 20


def test_monitor_and_replay_predict_a_pass_as_analyze_does(both):
    [history], source = rig.analyze(both.path).histories, open_source(both.path)
    live = PresentPass().with_prediction(both.engine.view.snapshot())
    with source.recording:
        first, in_law = source.snapshot(source.last_cycle - 19), source.snapshot(500)
    for snapshot, expected in ((live, history.per_pass[-1]), (first, history.per_pass[0])):
        shown = readouts(snapshot, True)["predicted"]
        assert snapshot.latest["predicted_growth"] == pytest.approx(expected.predicted, rel=0.01)
        assert shown.unit == "mm/pass"
    assert "predicted" not in readouts(in_law, False)


def test_a_dumbbell_has_its_life_in_passes_and_joins_no_woehler_curve(tmp_path, cli):
    plan = DUMBBELL + limits() + cycling(peak="5 %", cycles=20) + playing(passes=9)
    run = run_test(write_history(tmp_path), plan, simulated() + fault("sudden-break", "15 s"))
    result = cli("analyze", run.path, "--json", "--report", tmp_path / "report.html").json
    assert (result["histories"][0]["outcome"], result["histories"][0]["passes"]) == ("failed", 2)
    assert "failed after 2 whole passes" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "played a load history" in cli("fit", "sn", run.path).err
