"""Checking, striking out and following single readings in Replay."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt

from gui.replay import open_source
from gui.replay.reading import followed_tip
from gui.setup.model.optics import judge_picture
from rig.recording import open_recording
from rig.records import CrackFlag, Guidance
from tests.rig.engine.harness import STRIP, cycling, fault, limits, run_test, table
from tests.rig.engine.test_helping import RIG


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    plan = STRIP + limits() + table("[record]", picture_every=20) + cycling(cycles=300)
    rig = RIG + fault("crack-hidden", "60 s", duration="8 s")
    return run_test(tmp_path_factory.mktemp("replayed"), plan, rig)


@pytest.fixture
def page(window, recorded, tmp_path, until):
    page = window.show_replay(open_source(shutil.copy(recorded.path, tmp_path / "own.h5")))

    def go_to(cycle=None):
        if cycle:
            page.transport.go_to(cycle)
        until(lambda: page.feed.settled)
        return page.feed.frame.snapshot

    page.go_to = go_to
    go_to()
    return page


def click(qtbot, canvas, x, y):
    qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=canvas.position_of(x, y).toPoint())


def test_a_reading_is_found_struck_out_and_saved(page, cli):
    panel, before = page.analysis, page.feed.frame.whole_test.points[0].pictures
    page.go_to(150)
    panel.later.click()
    assert page.go_to().crops["left"].cycle == 160
    panel.strike.click()
    assert 160 not in page.go_to().history["length_left"].cycle
    assert "struck out" in page.board.crack.crop_caption.text()
    assert "length_left" not in page.go_to().latest
    assert page.save()
    assert cli("analyze", page.path, "--json").json["points"][0]["pictures"] == before - 1
    panel.strike.click()
    assert page.go_to().reading["flags"] == 0
    assert page.feed.frame.whole_test.points[0].pictures == before


def test_a_declined_reading_says_why_and_takes_a_tip_in_its_crop(page, recorded, qtbot):
    crack, view = recorded.table("crack"), page.board.crack
    lost = int(crack["cycle"][crack["flags"] & CrackFlag.LOST != 0][0])
    crop = page.go_to(lost).crops["left"]
    assert view.declined.isVisible() and view.declined.text().startswith("No ")
    page.analysis.tips["left"].click()
    qtbot.wait(20)
    click(qtbot, view.crops["left"], 30, 24)
    reading = page.go_to().reading
    assert reading["x_left"] == pytest.approx(crop.x0 + 30, abs=1)
    assert (reading["guided_left"], reading["declined_left"]) == (Guidance.PLACED, 0)
    assert view.declined.text().startswith("No right tip")


def test_a_click_is_followed_through_the_later_pictures(page, qtbot, until):
    with open_recording(page.path) as recording:
        stored = recording.pictures().cycle
    row, panel = page.go_to(stored[2]).crack.row, page.analysis
    panel.follow.setChecked(True)
    panel.tips["right"].click()
    qtbot.wait(20)
    click(qtbot, page.board.crack.canvas, row["x_right"] + 8, row["y_right"])
    until(lambda: panel.unsaved)
    rows = panel.options.corrections
    assert (rows["cycle"][0], rows["cycle"][-1]) == (stored[2], stored[-1])
    assert set(rows["guided_right"]) == {Guidance.FOLLOWED} and not rows["guided_left"].any()
    assert rows["length_right"][0] == pytest.approx(row["length_right"], abs=0.05)
    page.go_to()
    until(lambda: len(page.board.trends.charts["crack"].clicked_tips.data) == len(rows))
    left = row["x_left"], row["y_left"]
    both = followed_tip(page.recording, panel.options, stored[2], "left", left).corrections
    assert both["guided_left"].all() and both["guided_right"].all()


def test_the_set_up_learns_of_a_turned_camera_and_of_no_light(recorded):
    image = recorded.read(lambda recording: recording.pictures()[2].image)
    assert judge_picture(image, ["left", "right"], None, seek=False).problems == ()
    turned = judge_picture(np.ascontiguousarray(image.T), ["left", "right"], None, seek=True)
    assert turned.problems and turned.other_edges == ("top", "bottom")
    dark = judge_picture(image // 100, ["left"], None, seek=False)
    assert dark.quality.advice.startswith("Too dark")
    assert (
        judge_picture(image, ["left"], (2000, 0, 2100, 90), seek=False).problems[0].rule == "region"
    )


def test_a_tall_picture_has_its_crops_beside_it_and_so_all_the_height(page, until):
    view, wide = page.board.crack, page.go_to()
    height, picture = view.canvas.height(), wide.crack.picture
    tall = replace(wide.crack, picture=replace(picture, image=picture.image.T.copy()))
    view.draw(replace(wide, crack=tall))
    until(lambda: view.canvas.height() > 1.8 * height)
    view.draw(wide)
    until(lambda: view.canvas.height() == height)
