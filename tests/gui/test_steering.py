"""Changes from the Monitor page, with a real engine on a thread."""

from dataclasses import replace

from rig.engine import resumed_job
from rig.live.link import LinkClient
from rig.records import Command
from tests.rig.engine.harness import (
    STRIP,
    cycling,
    in_background,
    limits,
    prepare_job,
    run_test,
    simulated,
)


def test_a_tripped_test_is_changed_as_it_waits_and_again_as_it_runs(window, tmp_path, until):
    def review(**typed):
        until(lambda: window.monitor.change_dialog.fields)
        dialog = window.monitor.change_dialog
        for key, text in typed.items():
            dialog.fields[key].setText(text)
        assert not dialog.confirm.isEnabled()
        dialog.check.click()
        until(lambda: dialog.verdict.property("role") != "muted")
        return dialog

    steps = cycling(cycles=20, peak="5 %") + cycling(cycles=None, peak="25 %") + cycling(cycles=8)
    first = run_test(tmp_path, STRIP + 'label = "A-3"\n' + limits("200 N") + steps, simulated())
    assert first.ending.status == "limit"
    job = replace(resumed_job(first.path), speed=10)
    with in_background(prepare_job(job, wait=True)) as run:
        until(lambda: LinkClient(run.path).engine_running)
        window.attach(run.path)
        until(lambda: window.board and "Change…" in window.monitor.notice.buttons)
        page = window.monitor
        assert window.bar.title.text().startswith("A-3")
        assert window.feed.snapshot.status.stored_cycles == len(first.table("cycles")["cycle"])
        page.notice.buttons["Change…"].click()
        dialog = review(peak="90 %")
        assert "“Upper displacement limit” is 5 mm" in dialog.verdict.text()
        bottom = dialog.screen().availableGeometry().bottom()
        dialog.move(0, bottom - dialog.frameGeometry().height())
        review(peak="", force_max="1 MN")
        assert "beyond what the frame" in dialog.verdict.text() and not dialog.confirm.isEnabled()
        review(force_max="2 kN", frequency="10 Hz")
        assert "Upper force limit: 200 N → 2000 N" in dialog.verdict.text()
        until(lambda: dialog.frameGeometry().bottom() <= bottom)
        assert dialog.height() >= dialog.sizeHint().height()
        dialog.who.setText("Ada")
        dialog.confirm.click()
        until(lambda: page.limits.labels["force_max"].text().startswith("Force ≤ 2,000 N · margin"))
        window.feed.send(Command("arm"))
        window.feed.send(Command("start"))
        until(lambda: window.feed.snapshot.status.cycle > 60)
        assert run.bench.frame.sample_rate(1) == 1000
        page.next_step.click()
        until(page.change_dialog.confirm.isEnabled)
        page.change_dialog.confirm.click()
        until(lambda: run.ending)
    assert run.ending.status == "finished"
    assert [event.message.endswith("by Ada.") for event in run.events("change")] == [True, False]
