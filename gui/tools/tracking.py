"""Finding the crack tips again, in a recording's pictures or in other images."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from gui.common.outputs import beside, choose_output
from gui.tools.parts.document import Block, Words
from gui.tools.parts.files import FileList
from gui.tools.parts.form import Folded, OptionsForm
from gui.tools.parts.options import in_window_words
from gui.tools.parts.tool import Tool
from rig.io.tracking.job import Outcome, TrackRequest, run_request
from rig.io.tracking.options import Click, parse_click, parse_edges, parse_region
from rig.io.tracking.results import write_tips_csv
from rig.options import Option, measure, whole_number
from rig.results.fits.reading.files import is_recording
from rig.results.sheets.sheet import Cell, Sheet


def _clicks(text: str) -> list[Click]:
    return [parse_click(part) for part in text.split(";")]


TABLE, VIDEO, REPLAY = "Save table…", "Save video…", "Replay"
_OPTIONS = (
    Option("edge", "Found; or such as left, right.", lambda text: parse_edges([text])),
    Option("start", "A tip that is not found: X,Y or X,Y@picture; X,Y", _clicks),
    Option("roi", "As recorded; or x0,y0,x1,y1 in pixels.", parse_region),
    measure("pixel_size", "length", "As recorded; or such as 60 um."),
    Option("store", "As a revision in the recording.", kind="flag", default=True),
)
_SERIES = (
    Option("cycles", "'name', a list, or a table's path."),
    Option("cycles_per_image", "Such as 1000.", whole_number),
    Option("first_cycle", "0", whole_number),
    Option("skip_unreadable", "Go on past a damaged image.", kind="flag"),
)


class TrackTool(Tool):
    def __init__(self, release: Callable[[Path], bool]) -> None:
        """`release` closes a replay of the recording, which would not show the new revision."""
        purpose = (
            "Track a recording's stored pictures again, as with another region. The result "
            "becomes a revision; what was measured live stays. Images and videos work too."
        )
        super().__init__("Track crack tips", purpose, "Track")
        self._release = release
        self._done: tuple[TrackRequest, Outcome] | None = None
        self.add_files("A recording, images or a video", FileList("All files (*)", folders=True))
        self.options, self.series = (self.watch(OptionsForm(each)) for each in (_OPTIONS, _SERIES))
        self.form.addWidget(self.options)
        self.form.addWidget(Folded("For images and videos", self.series))
        self.add_output(REPLAY, self._replay, "primary")
        self.add_output(TABLE, self._save_table)
        self.add_output(VIDEO, self._save_video)

    def begin(self) -> None:
        paths, values = self.chosen_files("a recording or images"), self.options.values()
        edges, clicks = values.pop("edge") or (), values.pop("start") or ()
        request = TrackRequest(paths, edges, clicks=clicks, **values, **self.series.values())
        if not request.store or self._release(paths[0]):
            self.run(
                "Tracking",
                lambda progress: run_request(request, progress),
                lambda outcome: self._show(request, outcome),
            )

    def offered(self, text: str) -> bool:
        return text != REPLAY or bool(self._done and is_recording(self._done[0].paths[0]))

    def _show(self, request: TrackRequest, outcome: Outcome) -> None:
        self._done = request, outcome
        blocks: list[Block] = [Words(in_window_words(note), "warning") for note in outcome.notes]
        for edge in outcome.edges:
            seen = sum(frame.view.tips[edge] is not None for frame in outcome.frames)
            count = len(outcome.frames)
            blocks.append(Words(f"From the {edge}: a tip in {seen:,} of {count:,} pictures."))
        if outcome.revision:
            stored = f"Stored as revision “{outcome.revision}”, which Replay and reports now use."
            blocks.append(Words(stored))
        self.show_result([*blocks, _tips(outcome)])

    def _replay(self) -> None:
        if self._done:
            self.replay_requested.emit(self._done[0].paths[0])

    def _save_table(self) -> None:
        if self._done and (path := self._output("_tips.csv")):
            outcome = self._done[1]
            self.run(
                f"Writing {path.name}",
                lambda _: write_tips_csv(path, outcome.frames, outcome.edges),
                lambda _: self.tell_written(path),
            )

    def _save_video(self) -> None:
        if self._done and (path := self._output("_tips.mp4")):
            request = replace(self._done[0], overlay=path, store=False)
            self.run(
                f"Writing {path.name}",
                lambda progress: run_request(request, progress),
                lambda _: self.tell_written(path),
            )

    def _output(self, ending: str) -> Path | None:
        paths = self.chosen_files("a recording or images")
        return choose_output(self, "Save", beside(paths[0], ending), paths)


def _tips(outcome: Outcome) -> Sheet:
    header = ["File", "Cycle"]
    for edge in outcome.edges:
        length = f"Length ({'mm' if outcome.scale else 'px'})"
        header += [f"{edge.capitalize()} tip (px)", length, "Confidence"]
    rows = []
    for frame in outcome.frames:
        row: list[Cell] = ["" if is_recording(frame.file) else frame.file.name, frame.cycle]
        for tip in (frame.scaled.tips[edge] for edge in outcome.edges):
            if tip is None:
                row += ["not seen", None, None]
            else:
                size = tip.length if tip.origin else None
                row += [f"{tip.x:.2f}, {tip.y:.2f}", size, f"{tip.confidence:.2f}"]
        words = dict.fromkeys([*map(frame.outcome_at, outcome.edges), *sorted(frame.view.flags)])
        rows.append([*row, "unreadable" if frame.error else " ".join(filter(None, words))])
    return Sheet("Crack tips", [*header, "Flags"], rows).without_empty_columns()
