"""The Replay page."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtGui import QCloseEvent, QHideEvent
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from gui.common import Card, Label, Notice, button, row, run_task, show_error
from gui.common.errors import ask
from gui.common.simulation import SimulationStripe
from gui.common.widgets import column
from gui.dashboard import Dashboard
from gui.replay.analysis_panel import AnalysisPanel
from gui.replay.feed import ReplayFeed, ReplayMoment, open_source
from gui.replay.reading import (
    ReplaySource,
    corrected_tip,
    followed_tip,
    save_options,
    toggled_strike,
)
from gui.replay.timeline import Transport
from rig.errors import InputError
from rig.live.wording import message_text
from rig.recording import Recording, open_recording
from rig.records.readings import reading_keys, reading_name
from rig.results.growth import GrowthOptions
from rig.results.summary.validity import standing_of

RECORDINGS = "Recordings (*.h5 *.hdf5);;All files (*)"
SIDE_WIDTH = 264


class ReplayPage(QWidget):
    report_requested = Signal(Path)
    export_requested = Signal(Path)
    revise_requested = Signal(Path)
    run_again_requested = Signal(Path)

    def __init__(self, source: ReplaySource) -> None:
        super().__init__()
        self.recording = recording = source.recording
        self.path = recording.path
        name = recording.header.name
        self.title = self.path.name if name == self.path.stem else f"{name} · {self.path.name}"
        self.feed = ReplayFeed(source)
        self.board = Dashboard(_absent_views(recording), live=False)
        self.transport = Transport(recording, source.first_cycle, source.last_cycle)
        self.stripe, self.standing, self.notice = SimulationStripe(), Notice(), Notice()
        self.analysis: AnalysisPanel | None = None
        self._overlaid: list[object] = []
        layout = column(self)
        layout.addWidget(self.stripe)
        layout.addWidget(self.standing)
        layout.addWidget(self.notice)
        layout.addWidget(self.board, 1)
        layout.addWidget(self.transport)
        self.transport.setVisible(source.last_cycle > source.first_cycle)
        self.stripe.show_header(recording.header)
        self.standing.tell(" ".join(standing_of(recording)), "warning")
        self.board.add_beside(self._side_card(source))
        self.feed.updated.connect(self._show)
        self.feed.failed.connect(self._fail)
        self.transport.moved.connect(self._go_to)
        self.board.events.picked.connect(self.transport.go_to)
        self.board.trends.picked.connect(self._pick)
        self.board.trends.range_changed.connect(self._zoom)
        self.feed.request(self.feed.wish)

    def _side_card(self, source: ReplaySource) -> Card:
        recording, card = self.recording, Card()
        card.setFixedWidth(SIDE_WIDTH)
        card.body.setContentsMargins(10, 8, 10, 8)
        card.body.setSpacing(6)
        if recording.plan is not None and recording.plan.convention and len(recording.crack):
            has_pictures = bool(len(recording.pictures("crack")))
            self.analysis = panel = AnalysisPanel(recording.plan, source.options, has_pictures)
            panel.changed.connect(self._analyse)
            panel.save_requested.connect(self.save)
            panel.tip_chosen.connect(self._await_tip)
            self.board.paris.point_clicked.connect(panel.toggle_point)
            panel.reading_stepped.connect(self._step_reading)
            panel.strike_requested.connect(self._toggle_strike)
            self.board.crack.clicked.connect(self._set_tip)
            card.body.addWidget(Label("Law of the whole test", "muted"))
            card.body.addWidget(panel, 1)
        else:
            for name, text in _facts(recording).items():
                card.body.addWidget(Label(name, "muted"))
                card.body.addWidget(Label(text[:300], wrap=True))
            card.body.addStretch()
        self.overlay_button = button("Overlay", role="small")
        menu = QMenu(self.overlay_button)
        menu.addAction("Add recordings…", self._choose_overlays)
        menu.addAction("Remove all", self.clear_overlays)
        self.overlay_button.setMenu(menu)
        self.overlay_button.setMinimumWidth(80)
        self.export_button = button("Export…", lambda: self._hand_over(False), "small")
        self.report_button = button("Report…", lambda: self._hand_over(True), "small")
        card.body.addLayout(row(self.overlay_button, self.export_button, self.report_button))
        self.revise_button = button(
            "Revise…", lambda: self.revise_requested.emit(self.path), "small"
        )
        self.again_button = button(
            "Run again", lambda: self.run_again_requested.emit(self.path), "small"
        )
        self.again_button.setEnabled(bool(recording.plan) and not recording.header.imported_from)
        card.body.addLayout(row(self.revise_button, self.again_button))
        return card

    @property
    def paths(self) -> list[Path]:
        """The recording, and those that are laid over it."""
        return [self.path, *(other.recording.path for other in self.feed.wish.overlays)]

    def add_overlay(self, path: Path) -> None:
        def add(other: ReplaySource) -> None:
            self.feed.request(replace(self.feed.wish, overlays=(*self.feed.wish.overlays, other)))

        run_task(self, f"Opening {path.name}", lambda progress: open_source(path), add)

    def clear_overlays(self) -> None:
        removed = self.feed.wish.overlays
        self.feed.request(replace(self.feed.wish, overlays=()))
        for other in removed:
            self.feed.run(other.recording.close)

    def save(self) -> bool:
        """Store the choices as a revision. That is small, and done when this returns."""
        panel = self.analysis
        if panel is None or not panel.unsaved:
            return True
        options, note = panel.options, panel.changes
        try:
            self.feed.run(lambda: save_options(self.recording, options, note)).result()
        except (InputError, OSError) as error:
            show_error(self, error, "The revision was not saved")
            return False
        panel.mark_saved(options)
        return True

    def may_close(self) -> bool:
        if self.analysis is None or not self.analysis.unsaved:
            return True
        question = f"Save your changes to the analysis of {self.path.name}, as a revision?"
        answer = ask(self, question, "Save", "Discard")
        return answer == "Discard" or (answer == "Save" and self.save())

    def closeEvent(self, event: QCloseEvent) -> None:
        self.transport.halt()
        self.board.save_layout()
        self.feed.close()

    def hideEvent(self, event: QHideEvent) -> None:
        self.transport.halt()

    def _show(self, frame: ReplayMoment) -> None:
        board, status = self.board, frame.snapshot.status
        parts = [part for o in frame.overlays for part in (o.history, o.growth)]
        if list(map(id, parts)) != list(map(id, self._overlaid)):
            self._overlaid = list(parts)
            board.trends.overlays = [(o.name, o.history) for o in frame.overlays]
            board.paris.overlays = [(o.name, o.growth) for o in frame.overlays]
        if frame.overlays or board.loop.overlays:
            board.loop.overlays = [(o.name, o.loop) for o in frame.overlays]
        board.loop.own_name = board.trends.own_name = board.paris.own_name = frame.own_name
        board.paris.whole_test = frame.whole_test
        board.show_snapshot(frame.snapshot)
        board.trends.set_cursor(status.cycle, status.time)
        if frame.wish is self.feed.wish:
            self.transport.show_cycle(status.cycle)
        if self.analysis is not None:
            self.analysis.show_growth(frame.whole_test)
            self.analysis.show_reading(frame.snapshot.reading or {})

    def _fail(self, error: Exception) -> None:
        self.transport.halt()
        show_error(self, error, f"{self.path.name} cannot be read")

    def _go_to(self, cycle: int) -> None:
        self.feed.request(replace(self.feed.wish, cycle=cycle, time=None))

    def _pick(self, column: str, value: float) -> None:
        if column == "cycle":
            self.transport.go_to(value + 0.5)
        else:
            self.feed.request(replace(self.feed.wish, time=value))

    def _zoom(self) -> None:
        self.feed.request(replace(self.feed.wish, zoom=self.board.trends.visible_range))

    def _analyse(self) -> None:
        if self.analysis is not None:
            self.feed.request(replace(self.feed.wish, options=self.analysis.options))

    def _await_tip(self, side: str) -> None:
        self.board.crack.await_click(side)
        hint = f"Click the {side} tip in the picture. Turn the wheel to zoom in." if side else ""
        self.notice.tell(hint)
        if side:
            self.transport.halt()
            self.board.bring_up("crack")

    def _set_tip(self, key: float, x: float, y: float) -> None:
        panel, recording = self.analysis, self.recording
        if panel is None or not (side := panel.chosen_tip):
            return
        options, follow = panel.options, panel.follow.isChecked()

        def work(progress: Callable[[float, float], None]) -> GrowthOptions:
            # With a file of its own, since the views go on reading theirs meanwhile.
            with open_recording(self.path) as own:
                return followed_tip(own, options, key, side, (x, y), progress)

        def take(changed: GrowthOptions) -> None:
            panel.choose_tip("")
            what = "followed from" if follow else "corrected at"
            panel.change(changed, f"{side} tip {what} {reading_name(key)}")

        if follow:
            run_task(self, "Following the tip", work, take)
            return
        try:
            take(corrected_tip(recording, options, key, side, x, y))
        except InputError as error:
            show_error(self, error, "The tip was not changed")

    def _step_reading(self, later: bool) -> None:
        self.transport.halt()
        if self.feed.frame is not None:
            cycle = self.feed.wish.cycle or self.feed.frame.snapshot.status.cycle
            cycle, time = self.feed.source.reading_beside(cycle, later, self.feed.wish.time)
            if time is None and self.feed.wish.time is None:
                self.transport.go_to(cycle)
            else:
                self.feed.request(replace(self.feed.wish, cycle=cycle, time=time))

    def _toggle_strike(self) -> None:
        panel, frame = self.analysis, self.feed.frame
        if panel is not None and frame is not None and (reading := frame.snapshot.reading):
            key, verb = float(reading_keys(reading)), panel.strike.text().lower()
            options = toggled_strike(self.recording, panel.options, key)
            panel.change(options, f"{verb} the reading of {reading_name(key)}")

    def _choose_overlays(self) -> None:
        names, _ = QFileDialog.getOpenFileNames(self, "Overlay", str(self.path.parent), RECORDINGS)
        for name in names:
            self.add_overlay(Path(name))

    def may_hand_over(self) -> bool:
        """A tool reads the file, and so sees only what has been saved."""
        if self.analysis is None or not self.analysis.unsaved:
            return True
        question = "Your changes to the analysis count only once they are saved as a revision."
        answer = ask(self, question, "Save", "Go on without them")
        return answer is not None and (answer != "Save" or self.save())

    def _hand_over(self, report: bool) -> None:
        if self.may_hand_over():
            (self.report_requested if report else self.export_requested).emit(self.path)


def _absent_views(recording: Recording) -> list[str]:
    signals = len(recording.loops) or len(recording.samples)
    present = {
        "loop": signals,
        "signals": signals,
        "trends": len(recording.cycles) or len(recording.crack) or len(recording.temperature),
        "crack": len(recording.pictures("crack")),
        "thermal": len(recording.pictures("thermal")),
        "paris": recording.plan is not None and recording.plan.convention and len(recording.crack),
    }
    return [name for name, there in present.items() if not there]


def _facts(recording: Recording) -> dict[str, str]:
    header, plan = recording.header, recording.plan
    specimen = "Not described: no stress, strain or tearing energy."
    if plan is not None:
        parts = plan.specimen.kind, plan.specimen.material, plan.specimen.label
        specimen = ", ".join(filter(None, parts))
    if header.imported_from:
        # Let a long name break at its separators.
        name = re.sub(r"([._-])", "\\1\u200b", header.imported_from)
        return {"Specimen": specimen, "Imported from": name}
    started = header.started[:16].replace("T", " ")
    ending = f"{recording.ending.status.capitalize()}. {message_text(recording.ending.reason)}"
    return {"Specimen": specimen, "Started (UTC)": started, "Outcome": ending}
