"""What happened during one test: loops, trends and the heat."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib import colormaps

from analysis.life.stiffness import stiffness
from rig.recording import Recording, Table
from rig.recording.sampling import rows_from, spread
from rig.results.report.figures.canvas import (
    COLOURS,
    GREY,
    ReportFigure,
    add_legend,
    count_cycles,
    new_axes,
)
from rig.results.summary import RecordingResults
from rig.results.summary.steps import main_step

_BUCKETS = 400
_MAX_LOOPS = 6
_SET = "Permanent set: the displacement at which the unloading force comes to zero."


def history_charts(recording: Recording, summary: RecordingResults) -> Iterator[ReportFigure]:
    cycles, heat = recording.cycles, recording.temperature
    forces = {"force_max": "maximum", "force_min": "minimum"}
    travels = {"displacement_max": "maximum", "displacement_min": "minimum"}
    energies = {"energy_loading": "loading", "energy_dissipated": "dissipated"}
    temperatures = {"surface": "surface", "maximum": "hottest pixel", "chamber": "chamber"}
    charts = [
        loops_chart(recording, summary),
        _pulls(recording),
        _trend("force", cycles, forces, "Force (N)", "Extremes of force in each cycle."),
        _trend("displacement", cycles, travels, "Displacement (mm)", "Extremes of displacement."),
        _trend("energy", cycles, energies, "Energy (mJ)", "Energies of each cycle."),
        _trend("set", cycles, {"permanent_set": "set"}, "Permanent set (mm)", _SET),
        _stiffness(recording, summary),
        _trend("temperature", heat, temperatures, "Temperature (°C)", "Temperatures.", "time"),
        _build_up(summary),
    ]
    return (chart for chart in charts if chart is not None)


def _trend(
    name: str, table: Table, labels: Mapping[str, str], y: str, caption: str, over: str = "cycle"
) -> ReportFigure | None:
    """Draw each bucket's extremes, so that a spike of one cycle shows among millions."""
    if not len(table):
        return None
    if over == "time" and np.isnan(table.read(0, 1, ["time"])["time"][0]):
        over = "cycle"
    x_label, per_unit = "Cycle", 1
    if over == "time":
        long = table.take([len(table) - 1], ["time"])["time"][0] > 7200
        x_label, per_unit = ("Time (h)", 3600) if long else ("Time (min)", 60)
    figure, axes = new_axes(x_label, y)
    for colour, (column, label) in zip(COLOURS, labels.items(), strict=False):
        rows, low, high = table.envelope(column, 0, None, _BUCKETS)
        seen = np.isfinite(low)
        if seen.any():
            x = table.take(rows[seen], [over])[over] / per_unit
            zigzag = np.column_stack([low[seen], high[seen]]).ravel()
            dots = "." if len(x) < 60 else ""
            axes.plot(x.repeat(2), zigzag, color=colour, linewidth=0.9, marker=dots, label=label)
    if not axes.lines:
        return None
    if over == "cycle":
        count_cycles(axes)
    add_legend(figure, axes)
    return ReportFigure(name, caption, figure)


def loops_chart(recording: Recording, summary: RecordingResults) -> ReportFigure | None:
    loops = recording.loops
    stored = np.flatnonzero(loops.kind == "cycle")
    if not len(stored):
        return None
    steps = summary.steps
    if len(steps) > 2:  # the middle of a step is clear of its fades
        chosen = [steps[index] for index in spread(0, len(steps), _MAX_LOOPS)]
        wanted = np.array([(step.first_cycle + step.last_cycle) / 2 for step in chosen])
    elif steps and np.isfinite(steps[-1].peak_end):
        wanted = np.linspace(0.1, 0.98, _MAX_LOOPS) * steps[-1].last_cycle
    else:
        last = float(loops.cycle[stored].max())
        wanted = np.geomspace(max(min(10, last / 10), 1), max(0.98 * last, 1), _MAX_LOOPS)
    nearest = np.unique([stored[np.abs(loops.cycle[stored] - at).argmin()] for at in wanted])
    if len(stored) <= _MAX_LOOPS:
        nearest = stored
    figure, axes = new_axes("Displacement (mm)", "Force (N)")
    shades = colormaps["viridis"](np.linspace(0, 0.85, len(nearest)))
    for index, colour in zip(nearest.tolist(), shades, strict=True):
        loop = loops[index]
        ring = np.arange(-1, len(loop.force))
        axes.plot(
            loop.displacement[ring], loop.force[ring], color=colour, lw=0.9, label=f"{loop.cycle:,}"
        )
    add_legend(figure, axes)
    return ReportFigure("loops", "Loops, by cycle number.", figure)


def _pulls(recording: Recording) -> ReportFigure | None:
    loops = recording.loops
    preloads = [start.number for start in recording.steps if start.kind == "preload"]
    ramps = np.flatnonzero((loops.kind == "ramp") & ~np.isin(loops.step, preloads))
    if not len(ramps):
        return None
    figure, axes = new_axes("Displacement (mm)", "Force (N)")
    for index, colour in zip(ramps[-_MAX_LOOPS:].tolist(), COLOURS, strict=False):
        pull = loops[index]
        axes.plot(pull.displacement, pull.force, color=colour, lw=0.9, label=f"step {pull.step}")
    add_legend(figure, axes)
    return ReportFigure("ramps", "Ramps.", figure)


def _stiffness(recording: Recording, summary: RecordingResults) -> ReportFigure | None:
    step, found = main_step(summary.steps), summary.initiation.value
    if step is None or found is None:
        return None
    start, stop = rows_from(recording.cycles, [step.first_cycle, step.last_cycle + 1])
    rows = recording.cycles.take(spread(start, stop, 600, early=200))
    cycles = rows["cycle"] - step.first_cycle + 1
    figure, axes = new_axes(f"Cycle of step {step.number}", "Stiffness (N/mm)")
    axes.semilogx(cycles, stiffness(rows), color=COLOURS[0], linewidth=0.9, label="measured")
    line = found.stiffness.value + found.per_decade.value * np.log10(cycles)
    axes.plot(cycles, line, "--", color=GREY, linewidth=0.9, label="line over log N")
    if found.cycle is not None:
        axes.axvline(found.cycle.value, color=COLOURS[1], linewidth=0.9, label="initiation")
    add_legend(figure, axes)
    return ReportFigure("stiffness", "Stiffness, and where it leaves its line.", figure)


def _build_up(summary: RecordingResults) -> ReportFigure | None:
    if (found := summary.heat_build_up.value) is None:
        return None
    quantity = "Heating" if found.blocks[0].dissipation is None else "Dissipation Δ*"
    figure, axes = new_axes("Strain (%)", f"{quantity} ({found.unit})")
    percent = np.array([100 * block.strain for block in found.blocks])
    values = [block.dissipation or block.heating for block in found.blocks]
    axes.vlines(percent, [v.low for v in values], [v.high for v in values], color=COLOURS[0])
    axes.plot(percent, [v.value for v in values], "o", color=COLOURS[0], ms=4)
    along = np.linspace(0, percent.max(), 60)
    axes.plot(along, found.curve.at(along / 100), color=GREY, linewidth=0.9)
    return ReportFigure("heat-build-up", "Heat build-up curve, with 95 % intervals.", figure)
