import numpy as np
import pytest

from gui.forms.draft import Draft
from gui.setup.model import standby
from gui.setup.model.histories import name_recorded_histories
from rig.engine import new_job
from rig.io.plan_histories import with_histories
from rig.plan import parse_plan
from tests.rig.engine.harness import STRIP, limits, step

PLAN = STRIP + limits() + step("history", file="road.csv", column="B", control="displacement")
TABLE = "time [s],A [mm],B [mm]\n0,0,0\n1,9,2\n2,0,0\n"


def levels(draft):
    return with_histories(parse_plan(draft.text), None).step[0].played.level.tolist()


def test_a_chosen_file_is_checked_and_drawn(set_up, until, choose_file, tmp_path):
    page = set_up("pure-shear-history")
    assert page.session.review.runnable
    page.steps.choose(("step", 1))
    assert page.steps.plot.history.curve.getData()[1].max() == pytest.approx(16)
    choose_file(tmp_path / "big.csv").write_text("t [s];e [%]\n0;0\n1;50\n2;0\n", encoding="utf-8")
    page.steps.editor(("step", 1, "file")).browse.click()
    until(lambda: page.session.settled and page.session.review.plan_problems)
    assert "at 1 s, asks for 8 mm" in page.steps.editor(("step", 1, "file")).error.text()
    assert page.steps.plot.history.curve.getData()[1].tolist() == [0, 50, 0]


def test_the_engine_finds_the_file_beside_a_saved_plan(set_up, tmp_path, monkeypatch):
    (tmp_path / "road.csv").write_text(TABLE, encoding="utf-8")
    (tmp_path / "plan.toml").write_text(PLAN, encoding="utf-8")
    reviewed = set_up(tmp_path / "plan.toml").session.review
    assert reviewed.runnable
    monkeypatch.setattr(standby, "start_engine", lambda plan, rig, out, *_: new_job(plan, rig, out))
    waiting = standby.Standby(reviewed)
    waiting.drop_copies()
    assert waiting.engine.plan.step[0].played.high == 2 and not waiting.engine.plan.model.material


def test_run_again_plays_the_copy_in_the_recording():
    recorded = [(np.array([0, 0.5, 1]), np.array([0, 1 / 3, 0]), "mm")]
    name_recorded_histories(draft := Draft(PLAN, "plan"), recorded)
    assert levels(draft) == [0, 1 / 3, 0]
