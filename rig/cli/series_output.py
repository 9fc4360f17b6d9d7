"""A series as a table, or as JSON."""

from rig.cli.output import print_json, print_table
from rig.series.curves import SeriesCurve
from rig.series.state import RowState, SeriesState


def print_series(state: SeriesState, as_json: bool) -> None:
    if as_json:
        print_json(
            {
                "name": state.series.name,
                "specimens": [_row_json(row) for row in state.rows],
                "curves": [_curve_json(curve) for curve in state.curves],
                "warnings": state.warnings,
            }
        )
        return
    columns = state.plan.columns()
    rows = [
        [
            row.number,
            *(row.row.get(key) or state.plan.usual(key) for key in columns),
            row.result,
            row.cycles_text,
            row.recording.name if row.recording else "",
        ]
        for row in state.rows
    ]
    print_table(state.series.name, ["row", *columns, "result", "cycles", "recording"], rows)
    for curve in state.curves:
        print(f"{curve.conditions}: {curve.text}")
        if curve.next_level:
            print(f"The most useful next level is {curve.next_level}. {curve.next_reason}")
    for row in state.rows:
        if row.resumable and row.status == "limit":
            advice = f"'fatigue-rig resume {row.recording}' has the options to change it"
            print(f"{row.label} would trip again as it is: {advice}.")
        elif row.resumable:
            print(
                f"{row.label} is unfinished. Name it after 'series run SERIES.toml' to resume it."
            )
    for text in (*state.warnings, *filter(None, (row.question for row in state.rows))):
        print(f"Warning: {text}")
    for text in state.problem_texts():
        print(f"Cannot run: {text}")


def _row_json(row: RowState) -> dict[str, object]:
    return {
        "label": row.label,
        "cells": dict(row.row),
        "status": row.status,
        "reason": row.reason,
        "broke": row.broke,
        "cycles": row.cycles,
        "recording": row.recording,
        "problems": row.problem_texts(),
        "warnings": [row.question] if row.question else [],
    }


def _curve_json(curve: SeriesCurve) -> dict[str, object]:
    x, y = ("load", "cycles") if curve.kind == "life" else ("tearing_energy", "rate")
    return {
        "kind": curve.kind,
        "conditions": curve.conditions,
        "control": curve.control,
        "points": [{"label": p.label, x: p.x, y: p.y, "status": p.mark} for p in curve.points],
        "law": curve.constants or None,
        "summary": curve.text,
        "next_level": curve.next_level or None,
        "next_level_reason": curve.next_reason or None,
    }
