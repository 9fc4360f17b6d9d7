"""The tables of one recording."""

import math
from collections.abc import Iterator, Sequence

from rig.io.calibrating.summary import describe, describe_residuals
from rig.recording.corrected import CORRECTIONS_HEADER
from rig.records import Event, StepStart
from rig.results.digits import rounded
from rig.results.sheets.sheet import CONSTANTS_HEADER, Cell, Sheet, constant, paris_cells
from rig.results.summary import RecordingResults

_LIFE = {
    "failed": "{:,} cycles to failure",
    "run-out": "run-out: unbroken after {:,} cycles",
    "suspended": "no fatigue failure recorded in {:,} cycles",
}


def facts(summary: RecordingResults) -> Sheet:
    header, ending = summary.header, summary.ending
    rows: list[list[Cell]] = [["File", summary.path.name]]
    if header.imported_from:
        rows.append(["Imported from", header.imported_from])
    else:
        rows.append(["Started (UTC)", header.started[:19].replace("T", " ")])
    if header.simulated:
        rows.append(["Simulated", f"yes, with seed {header.seed}"])
    last = summary.last_cycle
    stored = f"{last:,}, of which {summary.cycles:,} are stored"
    rows += [
        ["Ended", f"{'not yet' if ending.status == 'running' else ending.status}: {ending.reason}"],
        ["Cycles", stored if last > summary.cycles else summary.cycles],
    ]
    if summary.histories:
        rows.append(["Of these, passes of a history", summary.passes])
    rows += [["Gaps", summary.gaps], ["Revision", summary.revision]]
    if summary.invalid is not None:
        rows.append(["Marked invalid", summary.invalid])
    if summary.basis:
        rows.append(["Tearing energy", f"{summary.basis} convention"])
    return Sheet("Test", (), rows)


def specimen(summary: RecordingResults) -> Sheet:
    if summary.plan is None:
        return Sheet("Specimen", (), [], "None is described: no moduli, and no tearing energy.")
    values = summary.plan.specimen.model_dump()
    rows: list[list[Cell]] = [["Kind", values.pop("kind")]]
    own_fields = values.pop("fields")
    for name, value in values.items():
        if isinstance(value, float):
            value = f"{value:g} mm"
        elif isinstance(value, tuple):
            value = "; ".join(f"{travel:g} mm: {100 * strain:g} %" for travel, strain in value)
        if value:
            rows.append([name.replace("_", " ").capitalize(), value])
    return Sheet("Specimen", (), [*rows, *map(list, own_fields.items())])


def corrections(summary: RecordingResults) -> Sheet:
    rows = [correction.cells for correction in summary.corrections]
    return Sheet("Revisions after the end", CORRECTIONS_HEADER, rows)


def findings(summary: RecordingResults) -> Sheet:
    return Sheet("Findings", (), list(_findings(summary)))


def _findings(summary: RecordingResults) -> Iterator[list[Cell]]:
    life = summary.life.value
    if life and (life.outcome == "failed" or not summary.growth.points):
        yield ["Life", _LIFE[life.outcome].format(life.cycles)]
    if (energy := summary.critical_tearing_energy.value) is not None:
        yield ["Critical tearing energy", f"{energy:.5g} J/m² ({summary.basis} convention)"]
    if words := _permanent_set(summary):
        yield ["Permanent set", words]
    if life and (found := summary.initiation.value):
        words = "the stiffness stays on its line over log N"
        if found.cycle is not None:
            words = f"at cycle {found.cycle.value:,.0f} of step {life.step}"
            words += "" if found.converged else "; in doubt, as the line itself is bent"
        yield ["Initiation", words]
    if life and (plateau := summary.plateau.value):
        words = f"{plateau.temperature.value:.1f} °C in step {life.step}, "
        words += (
            f"{plateau.rise.value:+.1f} K, reached at cycle {plateau.reached_at:,.0f} of the test"
        )
        yield ["Temperature plateau", words]
        if plateau.final_rise_at is not None:
            yield ["Final temperature rise", f"from cycle {plateau.final_rise_at:,.0f} of the test"]


def _permanent_set(summary: RecordingResults) -> str:
    if summary.header.imported_from and not summary.loops:  # a table of peaks cannot show it
        return ""
    if not (measured := [step for step in summary.steps if math.isfinite(step.permanent_set)]):
        taut = bool(summary.steps) and all(step.force_min > 0 for step in summary.steps)
        return "not measured: the force never came to zero" * taut
    step = measured[-1]
    strain = f" ({100 * step.set_strain:.2f} %)" if math.isfinite(step.set_strain) else ""
    removed = summary.plan is not None and summary.plan.analysis.remove_set
    return (
        f"{step.permanent_set:.3f} mm{strain} in step {step.number}"
        + ", taken out of the strains" * removed
    )


def steps(summary: RecordingResults) -> Sheet:
    header = ["Step", "Cycles", "f (Hz)", "R", "Chamber (°C)", "Surface (°C)", "Strain (%)"]
    header += ["Max (mm)", "Max (N)", "Min (N)", "Loading (mJ)", "Loss (mJ)", "W (MPa)", "tan δ"]
    header += ["Set (mm)"]
    rows: list[list[Cell]] = [
        [
            *(s.number, s.cycles, s.frequency, s.ratio, s.temperature, s.surface_temperature),
            *(100 * s.strain, s.displacement_max, s.force_max, s.force_min, s.energy_loading),
            *(s.energy_dissipated, s.energy_density, s.tan_delta, s.permanent_set),
        ]
        for s in summary.steps
    ]
    return Sheet("Conditions: medians of each step", header, rows).without_empty_columns()


def program(starts: Sequence[StepStart]) -> Sheet:
    rows: list[list[Cell]] = [[s.number, s.kind, s.label, s.time, s.first_cycle] for s in starts]
    return Sheet("Program", ["Step", "Kind", "Settings", "Start (s)", "From cycle"], rows)


def methods(summary: RecordingResults) -> Sheet:
    rows: list[list[Cell]] = []
    for name, growth in {summary.options.method: summary.growth, **summary.other_methods}.items():
        used = f"{sum(not point.excluded for point in growth.points)} of {len(growth.points)}"
        negative = sum(point.rate < 0 for point in growth.points)
        rows.append([name, used, negative, *paris_cells(growth.paris)])
    header = ["Method", "Points used", "Negative", "m", "95 % from", "to", "log C"]
    lawless = [f"{name}: {g.reason}" for name, g in summary.other_methods.items() if g.reason]
    shown = rows if summary.other_methods else []
    return Sheet("The rate methods side by side", header, shown, " ".join(lawless))


def heat_build_up(summary: RecordingResults) -> list[Sheet]:
    if (found := summary.heat_build_up.value) is None:
        return []
    rows: list[list[Cell]] = [
        [
            *(b.step, 100 * b.strain, *rounded(b.heating)),
            rounded(b.dissipation)[0] if b.dissipation else None,
        ]
        for b in found.blocks
    ]
    header = ["Step", "Strain (%)", "Heating (K/cycle)", "95 % from", "to", "Δ* (mJ/mm³)"]
    named = enumerate(found.curve.coefficients, start=1)
    constants = [constant(f"c{power}", value, found.unit) for power, value in named]
    held = "A free fit goes below zero, so no coefficient may be negative here."
    return [
        Sheet("Heat build-up", header, rows).without_empty_columns(),
        Sheet(
            "Heat build-up curve, c1·ε + c2·ε²",
            CONSTANTS_HEADER,
            constants,
            held * found.curve.constrained,
        ),
    ]


def history_constants(summary: RecordingResults) -> Sheet:
    rows = []
    if plateau := summary.plateau.value:
        rows += [
            constant("Plateau temperature", plateau.temperature, "°C"),
            constant("Rise to the plateau", plateau.rise, "K"),
            constant("Its time constant", plateau.constant, "cycles"),
        ]
    if line := summary.initiation.value:
        rows += [
            constant("Stiffness at cycle 1", line.stiffness, "N/mm"),
            constant("Its change per decade", line.per_decade, "N/mm"),
        ]
    return Sheet("Fits to the longest step", CONSTANTS_HEADER, rows)


def loop_areas(summary: RecordingResults) -> Sheet:
    header = ["Cycle", "Area (mJ)", "Loading (mJ)", "Max (N)", "Min (N)", "Max (mm)", "Min (mm)"]
    rows: list[list[Cell]] = [
        [
            *(a.cycle, a.area, a.energy_loading, a.force_max, a.force_min),
            *(a.displacement_max, a.displacement_min),
        ]
        for a in summary.loops
    ]
    return Sheet("Stored loops", header, rows)


def devices(summary: RecordingResults) -> Sheet:
    named = summary.header.devices.items()
    return Sheet("Devices", (), [[role.replace("_", " ").capitalize(), n] for role, n in named])


def calibrations(summary: RecordingResults) -> Sheet:
    rows: list[list[Cell]] = [
        [
            *(c.kind, c.version, c.created.date().isoformat(), c.due.isoformat()),
            describe(c.kind, c.values),
            describe_residuals(c.residuals.each, c.residuals.unit),
        ]
        for c in summary.calibrations
    ]
    header = ["Kind", "Version", "Made", "Due", "Result", "Residuals"]
    return Sheet("Calibrations", header, rows, "" if rows else "None was applied.")


def events(found: Sequence[Event]) -> Sheet:
    rows: list[list[Cell]] = [[e.time, e.cycle, e.kind, e.severity, e.message] for e in found]
    return Sheet("Events and gaps", ["Time (s)", "Cycle", "Kind", "Severity", "Message"], rows)
