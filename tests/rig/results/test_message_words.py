"""What messages call a plan's keys and a history's passes."""

import shutil

from rig.recording import Recorder, recover
from rig.records import Command, Rows
from rig.results.campaign import campaign_of
from rig.results.report.contents import contents_of
from rig.results.summary import summarize, summary_json
from tests.rig.engine.harness import DUMBBELL, cycling, limits, prepare, run_test, simulated
from tests.rig.engine.histories import playing, write_history
from tests.rig.recording.streams import wait_until


def test_a_report_uses_the_words_of_the_form_and_json_the_keys(tmp_path):
    run = prepare(tmp_path, DUMBBELL + limits(force="20 N") + cycling(), simulated())
    run.engine.send(Command("note", "my own force_max note"))
    run.engine.run()
    summary = summarize(run.path)
    sections = contents_of(campaign_of([summary])).sections
    cells = [str(cell) for s in sections for sheet in s.sheets for r in sheet.rows for cell in r]
    warnings = [warning for section in sections for warning in section.warnings]
    assert {text for text in cells + warnings if "force_max" in text} == {"my own force_max note"}
    assert any("“Upper force limit”" in warning for warning in warnings)
    assert "force_max" in summary_json(summary)["reason"]


def test_recovery_counts_passes_apart_from_cycles(tmp_path, monkeypatch):
    monkeypatch.setattr("rig.recording.writing.recorder.SYNC_SECONDS", 0.005)
    plan = DUMBBELL + limits() + cycling(peak="5 %", cycles=20) + playing(passes=2)
    run = run_test(write_history(tmp_path), plan, simulated())
    with Recorder.create(tmp_path / "live.h5", run.read(lambda r: r.header)) as recorder:
        recorder.submit([Rows("cycles", run.table("cycles"))])
        wait_until(lambda: recorder.stored_cycles == 22)
        shutil.copy(tmp_path / "live.h5.journal", tmp_path / "crashed.h5.journal")
    assert "interrupted after 20 cycles and 2 passes," in recover(tmp_path / "crashed.h5").reason
