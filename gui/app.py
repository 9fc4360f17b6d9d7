"""`python -m gui [attach F.h5 | replay F.h5 [--screenshot P.png]]`"""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QBuffer, QEventLoop, QIODevice, QLoggingCategory, QTimer
from PySide6.QtWidgets import QApplication

from gui.common.errors import message_for, show_uncaught
from gui.replay import open_source
from gui.shell import MainWindow
from gui.shell.garbage import collect_on_this_thread
from rig.home import any_home
from rig.logs import logging_to_file, unblocked_output

BAD_INPUT = 2
SCREENSHOT_SIZE = 1600, 900


def main(arguments: Sequence[str]) -> int:
    options = _parser().parse_args(arguments)
    if options.screenshot:
        draw_without_a_display()
    app = QApplication(["fatigue-rig"])
    collect_on_this_thread(app)
    if options.screenshot:
        try:
            with any_home():
                save_screenshot(options.recording, options.screenshot, options.overwrite)
        except (ValueError, OSError) as error:
            if (message := message_for(error)) is None:
                raise
            print(f"Error: {message}", file=sys.stderr)
            return BAD_INPUT
        return 0
    sys.excepthook = show_uncaught
    # Qt's loop would swallow Ctrl-C. The window holds nothing that a test needs.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # A blocked terminal must not freeze the window, and STOP with it.
    with logging_to_file("window"), unblocked_output():
        window = MainWindow()
        window.show_as_remembered()
        if options.command == "attach":
            window.attach(options.recording)
        elif options.command == "replay":
            window.open_recording(options.recording, attach=False)
        return app.exec()


def save_screenshot(recording: Path, picture: Path, overwrite: bool = False) -> None:
    """Save the recording's last state, as the Replay page shows it."""
    source = open_source(recording)
    source.snapshot()  # so that an unreadable file raises here, and not in a dialog
    window = MainWindow(remembering=False)
    window.resize(*SCREENSHOT_SIZE)
    window.show()
    page = window.show_replay(source)
    while not page.feed.settled:
        _let_qt_work(10)
    _let_qt_work(100)
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    window.grab().save(buffer, "JPG" if picture.suffix.lower() in (".jpg", ".jpeg") else "PNG")
    window.close()
    with picture.open("wb" if overwrite else "xb") as file:
        file.write(buffer.data().data())


def _let_qt_work(milliseconds: int) -> None:
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def draw_without_a_display() -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    # That platform remarks on each thing that it cannot do for a window on a desktop.
    QLoggingCategory.setFilterRules("default.warning=false")
    if sys.platform == "win32":  # there the offscreen platform finds no fonts by itself
        os.environ.setdefault("QT_QPA_FONTDIR", str(Path(os.environ["WINDIR"], "Fonts")))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m gui", description="The fatigue-rig window.")
    parser.set_defaults(screenshot=None)
    commands = parser.add_subparsers(dest="command")
    commands.add_parser("attach").add_argument("recording", type=Path)
    replay = commands.add_parser("replay")
    replay.add_argument("recording", type=Path)
    replay.add_argument("--screenshot", type=Path)
    replay.add_argument("--overwrite", action="store_true")
    return parser
