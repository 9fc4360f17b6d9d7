import logging
import math
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QWidget

from gui.common import run_task, show_error
from gui.common.simulation import SimulationStripe
from gui.common.theme import THEMES
from gui.plots.pictures import to_image
from gui.plots.ticks import tick_texts, tick_values
from rig.errors import InputError
from rig.live.formats import duration, number, scientific
from tests.rig.live.streams import HEADER


@pytest.fixture
def parent(qtbot):
    qtbot.addWidget(widget := QWidget())
    return widget


def test_a_task_can_be_cancelled(parent, qtbot, dialogs):
    def work(progress):
        while True:
            progress(1, 4)
            time.sleep(0.005)

    ended = []
    task = run_task(parent, "Waiting", work, ended.append, lambda: ended.append("not done"))
    qtbot.waitUntil(task.isVisible, timeout=60_000)
    assert not task.isModal()
    task.cancel_button.click()
    qtbot.waitUntil(lambda: ended == ["not done"], timeout=60_000)
    assert not any("Waiting" in text for text in dialogs.errors)


def test_an_error_is_one_dialog_and_one_log_line(parent, dialogs, caplog):
    with caplog.at_level(logging.ERROR):
        for _ in range(2):
            show_error(parent, InputError("a.csv, line 3: <b> is no number."), "Import failed")
    assert dialogs.errors.count("Import failed\n\na.csv, line 3: <b> is no number.") == 1
    assert caplog.messages == ["Import failed: a.csv, line 3: <b> is no number."]


def test_a_real_frame_is_never_called_simulated(qtbot):
    qtbot.addWidget(stripe := SimulationStripe())
    rig = '[frame]\ndriver = "ni"\n[camera]\ndriver = "simulated"'
    stripe.show_header(replace(HEADER, rig=rig))
    assert stripe.text() == "PARTLY SIMULATED: camera  ·  REAL: frame  ·  seed 0"


@pytest.mark.parametrize("look", THEMES.values(), ids=THEMES)
def test_text_meets_the_wcag_contrast_of_four_and_a_half(look):
    def light(colour):
        rgb = np.array(QColor(colour).getRgbF()[:3])
        linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
        return linear @ [0.2126, 0.7152, 0.0722] + 0.05

    for ink in (look.text, look.muted, look.accent, look.good, look.warning, look.danger):
        ratio = light(ink) / light(look.surface)
        assert max(ratio, 1 / ratio) >= 4.5, ink


def test_numbers_read_well():
    assert [number(v) for v in (1234.56, -0.0001, -46.571, math.nan)] == [
        "1,235",
        "0.000",
        "−46.57",
        "–",
    ]
    assert scientific(9.996e-5) == "1.00×10⁻⁴"
    assert [duration(s) for s in (3725, 21 * 86400 + 7200)] == ["1:02:05", "21 d 2 h"]


@given(st.floats(-9, 7), st.floats(0.01, 8), st.integers(1, 12), st.booleans())
def test_an_axis_has_distinct_numbers_that_give_it_a_scale(low, width, count, log):
    ticks = tick_values(low, low + width, count, log)
    assert 2 <= len(ticks) <= 2 * count + 6
    assert len(set(tick_texts(ticks, log))) == len(ticks)


def test_twelve_bit_and_colour_pictures_are_shown_rightly(qapp):
    assert to_image(np.full((3, 5), 4095, np.uint16)).pixelColor(4, 2) == QColor("white")
    assert to_image(np.full((3, 5, 3), (255, 0, 0), np.uint8)).pixelColor(4, 2) == QColor("blue")
