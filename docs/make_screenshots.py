"""Make the pictures in docs/images again: `python docs/make_screenshots.py [FOLDER]`.

It runs the demonstration and some dumbbell tests on the simulator, and needs no display.
To check a high-DPI screen, set QT_SCALE_FACTOR=2 and name another folder.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import chdir, suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil
from PIL import Image
from PySide6.QtCore import QEvent, QEventLoop, QSignalBlocker, QTimer
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QFileDialog

from gui.app import draw_without_a_display
from gui.common import themes
from gui.common.theme import THEMES
from gui.shell import MainWindow
from gui.shell.garbage import collect_on_this_thread
from rig.live.launch import module_command

DEMO = Path("demo.h5")


def wait(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 120
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the window did not get there in two minutes")
        wait(0.02)


class Tour:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.window = MainWindow()
        self.window.show()

    def save(self, name: str) -> None:
        wait(0.3)
        image = self.window.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
        picture = Image.frombytes("RGBX", image.size().toTuple(), bytes(image.constBits()))
        # The octree keeps small marks in their colours; a median cut spends all on the greys.
        picture = picture.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
        picture.save(self.folder / f"{name}.png", optimize=True)

    def shoot(self, name: str) -> None:
        for look in sorted(THEMES, key=lambda look: look != themes.current.name):
            themes.apply(look)
            self.save(f"{name}-{look}")
        print(name, flush=True)

    def set_up(self, template: str, out: Path, speed: str):
        self.window.new_test_requested.emit(template)
        page = self.window.setup
        page.run.output.setText(str(out.absolute()))
        with QSignalBlocker(page.run.output):  # show no folder of this computer
            page.run.output.setText(out.name)
        page.run.speed.setCurrentText(speed)
        page.run.seed.setText("0")
        return page

    def connect(self) -> None:
        page = self.window.setup
        until(page.connect_button.isEnabled)
        page.connect_button.click()
        until(lambda: page.connection.state == "idle")

    def start(self) -> None:
        page = self.window.setup
        page.show_section("run")
        for button in (page.run.arm, page.run.start):
            until(button.isEnabled)
            button.click()
        until(lambda: self.window.board)

    def setting_up(self) -> None:
        page = self.set_up("pure-shear-steps", Path("strip-7.h5"), "Real time")
        self.connect()
        until(lambda: page.connection.snapshot.crack)
        until(lambda: "surface" in page.connection.snapshot.status.readings)
        page.steps.choose(("step", 1))
        for name in ("rig", "specimen", "steps", "limits", "calibration"):
            page.show_section(name)
            self.shoot(f"setup-{name}")
        page.show_section("run")
        page.run.jog.size_choice.setCurrentIndex(3)
        for button in (page.run.arm, page.run.jog.pull):  # which opens the notches
            until(button.isEnabled)
            button.click()
        until(lambda: page.connection.snapshot.status.readings["displacement"].value > 0.95)
        for name in ("run", "camera"):
            page.show_section(name)
            wait(1)
            self.shoot(f"setup-{name}")
        page.connection.close()
        until(lambda: page.connection.rig_is_free)

    def demonstration(self) -> None:
        window = self.window
        self.set_up("demo", DEMO, "1,000 ×")
        self.connect()
        self.start()
        for name, cycle in (("readouts", 38_000), ("monitor", 56_000)):
            window.large_readouts.setChecked(name == "readouts")
            until(lambda cycle=cycle: window.feed.snapshot.status.cycle > cycle)
            window.feed.blockSignals(True)  # the window keeps this moment while the test goes on
            self.shoot(name)
            if name == "monitor":
                themes.apply("dark")
                self.save("demo")
            window.feed.blockSignals(False)
        until(lambda: window.feed.phase == "gone")

    def limit(self) -> None:
        page = self.set_up("round-dumbbell", Path("dumbbell-3.h5"), "Fastest")
        page.field("limits", "temperature_max").input.setText("45")
        page.field("record", "picture_every").input.setText("10")
        self.connect()
        self.start()
        until(lambda: self.window.feed.phase == "gone")
        self.window.board.bring_up("events")
        self.shoot("alarm")
        self.window.watch(None)
        self.window.set_page("setup", None)

    def replay(self) -> None:
        window = self.window
        window.open_recording(DEMO)
        until(lambda: window.replay and window.replay.feed.settled)
        window.replay.transport.go_to(44_000)
        until(lambda: window.replay.feed.settled)
        self.shoot("replay")
        window.show_page("start")
        until(lambda: len(window.start.table.rows) > 1)
        window.start.table.selectAll()  # a single row would show its folder
        self.shoot("start")

    def series(self) -> None:
        window, levels = self.window, (175, 150, 125, 175, 150, 125)
        rows = (f"A{n + 1},{level},{2 + (n % 4 - 2) / 50}\n" for n, level in enumerate(levels))
        Path("rows.csv").write_text("label,level [%],thickness [mm]\n" + "".join(rows))
        for words in (
            "new flat-dumbbell --out dumbbell.toml",
            "series new life.toml --plan dumbbell.toml --table rows.csv",
            "series run life.toml A1 A2 A3 A4 --speed max --seed 0",
        ):
            subprocess.run(module_command("rig", words.split()), check=True, capture_output=True)
        window.open_file(Path("life.toml"))
        until(lambda: window.series and len(window.series.curve.scatter.data))
        window.series.files.setStyleSheet("color: transparent")  # show no folder of this computer
        self.shoot("series")

    def tools(self) -> None:
        tools = self.window.tools
        self.window.open_file(write_export(Path("other-machine.csv")))
        until(lambda: tools.tool.preview)
        self.shoot("import")
        for name in ("report", "export", "track", "fit"):
            tools.show_tool(name, [DEMO])
            if name == "export":
                tools.tool.options.fill({"xlsx": False})
            with patch.object(QFileDialog, "getSaveFileName", return_value=("demo_export", "")):
                self.work(name)
        tools.tool.buttons["Predict a life"].click()
        tools.tool.fill({"strain": "30 %", "energy_density": "0.3 MPa", "flaw": "40 um; 80 um"})
        self.work("life")

    def work(self, name: str) -> None:
        tool = self.window.tools.tool
        tool.go.click()
        until(lambda: not tool.busy)
        self.shoot(name)


def write_export(path: Path) -> Path:
    seconds = np.arange(2000) / 200
    phase = 4 * np.pi * seconds
    columns = seconds, 1 - np.cos(phase), 0.2 - 0.18 * np.cos(phase + 0.1), 0 * phase + 23.4
    header = "Time (s);Stroke (mm);Load (kN);Temperature (C)"
    np.savetxt(path, np.column_stack(columns), "%.4f", ";", header=header, comments="")
    return path


def main() -> None:
    folder = Path(sys.argv[1] if sys.argv[1:] else Path(__file__).with_name("images")).resolve()
    folder.mkdir(exist_ok=True)
    draw_without_a_display()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as home, chdir(home):
        os.environ["FATIGUE_RIG_HOME"] = home
        collect_on_this_thread(QApplication([]))
        tour = Tour(folder)
        try:
            for part in (tour.setting_up, tour.demonstration, tour.limit, tour.replay, tour.tools):
                part()
            tour.series()
            tour.window.close()
        finally:
            for engine in psutil.Process().children():
                with suppress(psutil.Error):
                    engine.kill()


if __name__ == "__main__":
    main()
