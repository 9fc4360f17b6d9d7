"""The main window."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent

from gui.common import Task, run_task, settings, show_error
from gui.common.errors import ask
from gui.common.settings import remember_file
from gui.library import RevisedTest, RevisionsDialog, StartPage, read_revised
from gui.monitor import LiveFeed, MonitorPage
from gui.replay import ReplayPage, open_source
from gui.replay.reading import ReplaySource
from gui.series import SeriesPage, choose_series, last_series, new_series, open_series
from gui.setup import SetupPage, open_session
from gui.shell.menus import add_entry, add_help_menu, add_tools_menu, add_view_menu
from gui.shell.pages import LEAVE, PagedWindow
from gui.shell.top_bar import state_word
from gui.tools import ToolsPage
from rig.engine.job import recorded_speed
from rig.live.launch import DetachedProcess, resume_engine
from rig.live.link import LinkClient
from rig.recording import Info, read_info, recover
from rig.results.fits.reading.files import is_recording
from rig.series.file import SpecimenSeries, is_series_file

STOP = "Stop the test"


class MainWindow(PagedWindow):
    """It makes the pages, and leads from one to the next."""

    new_test_requested = Signal(object)  # a template's name, or the Path of a plan
    import_requested = Signal(Path)  # a dropped file that is neither a recording nor a plan
    report_requested = Signal(Path)
    export_requested = Signal(Path)

    def __init__(self, *, remembering: bool = True) -> None:
        """Unless `remembering`, the window leaves no trace, and ignores running tests."""
        super().__init__(remembering)
        self._close_when_stopped = False
        self.lookout_bar.open_requested.connect(self.attach)
        self.start = StartPage()
        if not remembering:
            self.start.finder.close()
        self.start.new_test_requested.connect(self.new_test_requested)
        self.start.open_requested.connect(self.open_recording)
        self.start.recover_requested.connect(self.recover)
        self.start.resume_requested.connect(self.resume)
        self.start.revise_requested.connect(self.revise)
        self.start.compare_requested.connect(self.compare)
        self.start.report_requested.connect(lambda paths: self._report_on(*paths))
        self.tools = ToolsPage(self.release)
        self.set_page("tools", self.tools, show=False)
        self.set_page("start", self.start)
        self.tools.replay_requested.connect(self.open_recording)
        self.new_test_requested.connect(self._set_up)
        self.import_requested.connect(partial(self._show_tool, "import"))
        self.export_requested.connect(partial(self._show_tool, "export"))
        self.report_requested.connect(self._report_on)
        self.start.new_test.series_requested.connect(self._new_series)
        self._show_series(last_series() if remembering else None, show=False)
        self._add_menus()
        self.setAcceptDrops(True)

    def _add_menus(self) -> None:
        bar = self.menuBar()
        file = bar.addMenu("&File")
        add_entry(file, "&New test…", lambda: self.show_page("start"), "Ctrl+N")
        add_entry(file, "Open a &plan…", self.start.new_test.choose_plan)
        add_entry(file, "Open a &series…", lambda: self._show_series(choose_series(self)))
        add_entry(file, "&Open a recording…", self.start.choose_recording, "Ctrl+O")
        add_entry(file, "Add a &folder of tests…", self.start.choose_folder)
        add_entry(file, "&Close the recording", self.close_replay, "Ctrl+W")
        file.addSeparator()
        add_entry(file, "&Quit", self.close, "Ctrl+Q")
        add_view_menu(bar, self.large_readouts, lambda: self.board)
        add_tools_menu(bar, self._choose_tool)
        add_help_menu(bar)

    @property
    def setup(self) -> SetupPage | None:
        page = self.pages.get("setup")
        return page if isinstance(page, SetupPage) else None

    @property
    def series(self) -> SeriesPage | None:
        page = self.pages.get("series")
        return page if isinstance(page, SeriesPage) else None

    def attach(self, path: Path, process: DetachedProcess | None = None) -> None:
        """Show a running test on the Monitor page."""
        feed = self.feed
        if feed is None or feed.path != path.resolve() or not feed.active or process:
            if process is None and not self.may_leave_test():
                return
            self.watch(feed := LiveFeed(path, process))
        remember_file(path)
        if self.monitor is not None:
            self.show_page("monitor")
            return
        page = MonitorPage(feed)
        page.replay_requested.connect(self.open_recording)
        page.report_requested.connect(self.report_requested)
        page.revise_requested.connect(self.revise)
        page.recover_requested.connect(self.recover)
        page.resume_requested.connect(self.resume)
        self.set_page("monitor", page)

    def open_recording(self, path: Path, *, attach: bool = True) -> None:
        """Replay it; or attach if it is running, or offer recovery if it was interrupted."""

        def look() -> Info | ReplaySource | None:
            if attach and LinkClient(path).engine_running:
                return None
            info = read_info(path)
            return info if info.needs_recovery else open_source(path)

        def show(found: Info | ReplaySource | None) -> None:
            if found is None:
                self.attach(path)
            elif isinstance(found, ReplaySource):
                self.show_replay(found)
            elif ask(self, f"{path.name} was interrupted. Make it whole?", "Recover"):
                self.recover(path)

        if self.replay is None or self.replay.may_close():
            run_task(self, f"Opening {path.name}", lambda progress: look(), show)

    def compare(self, paths: list[Path], *, show: bool = True) -> None:
        """Replay the first recording, with the others laid over it."""

        def replay(source: ReplaySource) -> None:
            page = self.show_replay(source, show=show)
            for other in paths[1:]:
                page.add_overlay(other)

        if self.replay is None or self.replay.may_close():
            run_task(self, f"Opening {paths[0].name}", lambda _: open_source(paths[0]), replay)

    def revise(self, path: Path) -> None:
        def stored(changes_results: bool) -> None:
            self.start.finder.refresh()
            replayed = self.replay.paths if self.replay else []
            if changes_results and path.resolve() in map(Path.resolve, replayed):
                self.compare(replayed, show=self.page_name == "replay")

        def show(test: RevisedTest) -> None:
            dialog = RevisionsDialog(self, path, test)
            dialog.stored.connect(stored)
            dialog.show()

        run_task(self, f"Opening {path.name}", lambda progress: read_revised(path), show)

    def show_replay(self, source: ReplaySource, *, show: bool = True) -> ReplayPage:
        page = ReplayPage(source)
        page.report_requested.connect(self.report_requested)
        page.export_requested.connect(self.export_requested)
        page.revise_requested.connect(self.revise)
        page.run_again_requested.connect(self.new_test_requested)
        page.board.remembering = self._remembering
        self.set_page("replay", page, show=show or self.page_name == "replay")
        if self._remembering:
            remember_file(page.path)
        return page

    def close_replay(self) -> bool:
        if self.replay is not None and not self.replay.may_close():
            return False
        self.set_page("replay", None)
        return True

    def release(self, path: Path) -> bool:
        """Close the replay of a recording that is about to change, if the operator agrees."""
        shown = self.replay is not None and self.replay.path.resolve() == path.resolve()
        return not shown or self.close_replay()

    def recover(self, path: Path, then: Callable[[], object] | None = None) -> None:
        def done(info: Info) -> None:
            self.lookout.acknowledge(path.resolve())
            if self.feed is not None and self.feed.path == path.resolve() and not self.feed.active:
                self.watch(None)
            if info.kept:
                kept = ", ".join(file.name for file in info.kept)
                show_error(self, f"What could not be read is kept in {kept}.", "Recovered in part")
            (then or (lambda: self.open_recording(path)))()

        run_task(self, f"Recovering {path.name}", lambda progress: recover(path, progress), done)

    def resume(self, path: Path) -> None:
        """Start an engine on the recording. It waits for Arm and Start on the Monitor page."""
        if self.series is not None:
            self.series.connection.disconnect_rig()  # which the new engine needs
        if self.may_leave_test() and self.release(path):
            self.recover(path, lambda: self.attach(path, resume_engine(path, recorded_speed(path))))

    def open_file(self, path: Path) -> None:
        if is_recording(path):
            self.open_recording(path)
        elif path.suffix.lower() == ".toml":
            self.new_test_requested.emit(path)
        else:
            self.import_requested.emit(path)

    def _new_series(self, plan: str | Path, rig: Path | None = None) -> None:
        self._show_series(new_series(self, plan, rig))

    def _show_series(self, series: SpecimenSeries | None, *, show: bool = True) -> None:
        if series is not None:
            self.set_page("series", page := SeriesPage(self, series), show=show)
            page.plan_requested.connect(self.new_test_requested)
            page.report_requested.connect(lambda paths: self._report_on(*paths))
            page.close_requested.connect(lambda: self.set_page("series", None))

    def _set_up(self, chosen: str | Path) -> None:
        if isinstance(chosen, Path) and is_series_file(chosen):
            self._show_series(open_series(self, chosen))
            return
        session = open_session(self, chosen, self.setup)
        if self.setup is not None and session is self.setup.session:
            self.show_page("setup")
        elif session is not None:
            self.set_page("setup", page := SetupPage(self, session))
            page.series_requested.connect(self._new_series)

    def _show_tool(self, name: str, *files: Path) -> None:
        self.tools.show_tool(name, files)
        self.show_page("tools")

    def _report_on(self, *paths: Path) -> None:
        self.tools.report_on(*paths)
        self.show_page("tools")

    def _choose_tool(self, name: str) -> None:
        """From Replay, a tool starts with the recordings in sight."""
        replay = self.replay
        if replay is None or self.page_name != "replay" or name in ("import", "life"):
            self._show_tool(name)
        elif replay.may_hand_over():
            self._show_tool(name, *replay.paths[: None if name in ("report", "fit") else 1])

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        event.acceptProposedAction()
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        if self.page_name == "tools" and self.tools.take(paths):
            return
        if len(paths) > 1 and all(map(is_recording, paths)):
            self.show_page("tools")
            self.tools.show_tool("report", paths)
        elif len(paths) > 1:
            show_error(self, "Drop one file at a time, or several recordings for a campaign.")
        elif paths:
            self.open_file(paths[0])

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._may_close():
            event.ignore()
            return
        if self._remembering:
            settings().setValue("geometry", self.saveGeometry())
        for task in self.findChildren(Task):
            task.reject()
        self.lookout.close()
        self.start.finder.close()
        self.watch(None)
        for name in [name for name in self.pages if name not in ("start", "tools")]:
            self.set_page(name, None)

    def _may_close(self) -> bool:
        if not all(dialog.close() for dialog in self.findChildren(RevisionsDialog)):
            return False
        if self.tools.busy and not ask(self, "A tool is still at work.", "End it and close"):
            return False
        if any(page is not None and not page.may_close() for page in (self.replay, self.setup)):
            return False
        if self.series is not None:
            self.series.connection.cancel()
        feed = self.feed  # only now: Set-up or Series has just ended an engine that was standing by
        if feed is None or not feed.active:
            return True
        question = (
            f"The test is {state_word(feed)}. It goes on without this window, "
            "and a new window can attach to it."
        )
        answer = ask(self, question, LEAVE, STOP)
        if answer == STOP and feed.active:
            # Stay until the engine has stopped, in case it does not.
            self._close_when_stopped = True
            self.stop_test()
            return False
        return answer is not None

    def _feed_updated(self) -> None:
        super()._feed_updated()
        feed = self.feed
        if feed is None or feed.active:
            return
        if self._close_when_stopped:
            self._close_when_stopped = False
            if state_word(feed) in ("stopped", "finished"):
                self.close()
        elif self.monitor and feed.snapshot is None and feed.info and not feed.problem:
            # The test was over before the window could attach.
            self.watch(None)
            self.open_recording(feed.path)
