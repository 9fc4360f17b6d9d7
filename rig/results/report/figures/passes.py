"""A history step: its load, its peak errors, and its growth beside the prediction."""

from collections.abc import Iterator

import numpy as np
from matplotlib.ticker import MaxNLocator

from rig.results.report.figures import canvas
from rig.results.report.figures.canvas import COLOURS, WIDE, ReportFigure
from rig.results.summary import RecordingResults
from rig.results.summary.passes import HistoryResult

_MOST_STEPS = 4


def pass_charts(summary: RecordingResults, suffix: str = "") -> Iterator[ReportFigure]:
    controls = {step.number: step.control for step in summary.steps}
    for history in [each for each in summary.histories if each.per_pass][:_MOST_STEPS]:
        name = f"step-{history.step}{suffix}"
        load = _load(history, controls[history.step], name)
        for chart in filter(None, (load, _growth(history, name), _errors(history, name))):
            yield chart.marked_simulated() if summary.header.simulated else chart


def _load(history: HistoryResult, control: str, name: str) -> ReportFigure:
    level = "Force (N)" if control == "force" else "Displacement (mm)"
    figure, axes = canvas.new_axes("Time (s)", level, (WIDE[0], 2.4))
    axes.plot(*history.played.thinned(), color=COLOURS[0], linewidth=0.8)
    caption = f"One pass of step {history.step}, as it was asked of the frame: {history.label}."
    return ReportFigure(f"history-{name}", caption, figure)


def _growth(history: HistoryResult, name: str) -> ReportFigure | None:
    number, length, predicted = np.array(
        [(each.number, each.length, each.predicted) for each in history.per_pass]
    ).T
    if len(seen := np.flatnonzero(np.isfinite(length))) < 2:
        return None
    figure, axes = canvas.new_axes("Pass", "Crack growth (mm)")
    axes.plot(number, length - length[seen[0]], ".", color=COLOURS[0], ms=3, label="measured")
    if np.isfinite(predicted).all():
        summed = np.cumsum(predicted * np.diff(number, prepend=0))
        axes.plot(number, summed - summed[seen[0]], color=COLOURS[1], label="predicted")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    canvas.add_legend(figure, axes)
    caption = f"Growth in step {history.step}, from the pictures at each pass's highest peak."
    return ReportFigure(f"growth-per-pass-{name}", caption, figure)


def _errors(history: HistoryResult, name: str) -> ReportFigure:
    number, error = np.array([(each.number, each.peak_error) for each in history.per_pass]).T
    figure, axes = canvas.new_axes("Pass", "Peak error (% of the range)")
    axes.semilogx(number, 100 * error, ".-", color=COLOURS[0], ms=4, linewidth=0.6)
    axes.set_ylim(bottom=0)
    canvas.plain_log_ticks(axes.xaxis)
    caption = f"The worst peak or valley of each pass in step {history.step}."
    return ReportFigure(f"peak-error-{name}", caption, figure)
