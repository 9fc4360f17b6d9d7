"""Crack length over the cycles: of each tip of one specimen, or of many specimens together."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes

from rig.recording import Recording, open_recording
from rig.recording.derive import SIDES
from rig.records import Rows
from rig.records.readings import is_held
from rig.results.growth import crack_blocks
from rig.results.report.figures import canvas
from rig.results.report.figures.canvas import COLOURS, GREY, WIDE, ReportFigure
from rig.results.summary import RecordingResults

_MAX_READINGS = 1500
_SPECIMENS_PER_CHART = 7
_START = "start left out"


def crack_chart(recording: Recording, summary: RecordingResults) -> ReportFigure | None:
    rows, every = _readings(recording, summary, _MAX_READINGS)
    figure, axes = canvas.new_axes("Cycle", "Crack length (mm)", WIDE)
    good, shown = rows["flags"] == 0, []
    for side, colour in zip(SIDES, COLOURS, strict=False):
        length = rows[f"length_{side}"]
        if (length > 0).any():
            axes.plot(rows["cycle"][good], length[good], ".", color=colour, ms=2.5, label=side)
            shown.append(length[~good])
    if not shown:
        return None
    if np.isfinite(shown).any():
        cycles = np.tile(rows["cycle"][~good], len(shown))
        axes.plot(cycles, np.ravel(shown), "x", color=GREY, ms=3, mew=0.6, label="flagged")
    lengths = np.ravel([rows[f"length_{side}"] for side in SIDES])
    if (guided := np.ravel([good & (rows[f"guided_{side}"] != 0) for side in SIDES])).any():
        cycles = np.tile(rows["cycle"], len(SIDES))[guided]
        axes.plot(
            cycles, lengths[guided], "o", color=GREY, mfc="none", mew=0.4, ms=5, label="guided"
        )
    for number, span in enumerate(_skipped(summary)):
        axes.axvspan(*span, color=GREY, alpha=0.2, linewidth=0, label=None if number else _START)
    canvas.count_cycles(axes)
    canvas.add_legend(figure, axes)
    thinned = f" One reading in {every} is drawn." if every > 1 else ""
    caption = f"Crack length from the edge, notch included.{thinned}"
    return ReportFigure("crack-length", caption, figure)


def campaign_crack_charts(
    summaries: Sequence[RecordingResults], names: canvas.SpecimenKey
) -> Iterator[ReportFigure]:
    """Draw a(N) of every specimen whose crack was measured, each with its own symbol."""
    cracked = [summary for summary in summaries if summary.growth.points]
    for number, start in enumerate(range(0, len(cracked), _SPECIMENS_PER_CHART), start=1):
        own = cracked[start : start + _SPECIMENS_PER_CHART]
        figure, axes = canvas.new_axes("Cycle", "Crack growth (mm)", WIDE)
        shaded = [
            _draw_specimen(axes, each, names, at) for each, at in zip(own, COLOURS, strict=False)
        ]
        if any(shaded):
            axes.plot([], [], color=GREY, alpha=0.3, linewidth=7, label=_START)
        canvas.count_cycles(axes)
        canvas.add_legend(figure, axes, outside=True)
        caption = "Crack length a(N) of each specimen, as the growth of its tips together."
        chart = ReportFigure(f"crack-lengths-{number}", caption, figure)
        yield chart.marked_simulated() if any(each.header.simulated for each in own) else chart


def _draw_specimen(
    axes: Axes, summary: RecordingResults, names: canvas.SpecimenKey, colour: str
) -> bool:
    """Return whether the start of any step is shaded."""
    with open_recording(summary.path) as recording:
        rows, _ = _readings(recording, summary, _MAX_READINGS // 3)
    length = rows["length_left"] + rows["length_right"]
    good = (rows["flags"] == 0) & np.isfinite(length)
    if not good.any():
        return False
    cycle, grown = rows["cycle"][good], length[good] - length[good][0]
    name, marker = names[summary.path]
    every = max(len(cycle) // 8, 1)
    axes.plot(cycle, grown, color=colour, lw=1, marker=marker, ms=4, markevery=every, label=name)
    spans = _skipped(summary)
    for span in spans:
        along = np.linspace(*span, 20)
        shade = np.interp(along, cycle, grown)
        axes.plot(along, shade, color=GREY, alpha=0.3, linewidth=7, solid_capstyle="butt")
    return bool(spans)


def _readings(recording: Recording, summary: RecordingResults, most: int) -> tuple[Rows, int]:
    every = len(recording.crack) // most + 1
    blocks = [
        block.chosen(np.flatnonzero(~is_held(block))[::every])
        for block in crack_blocks(recording, summary.options)
    ]
    return Rows.joined(blocks), every


def _skipped(summary: RecordingResults) -> list[tuple[float, float]]:
    points = summary.growth.points
    return sorted({(point.skipped_from, point.skipped_until) for point in points if point.skipped})
