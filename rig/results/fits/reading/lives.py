"""One row for each specimen: its load, its life, and whether it was a run-out."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from analysis.arrays import Mask
from rig.errors import InputError
from rig.io.tables import TextTable
from rig.io.tables.vocabulary import words
from rig.results.fits.reading import fields
from rig.results.fits.reading.columns import is_something_else
from rig.results.fits.reading.conditions import unused_in_lives
from rig.results.fits.reading.data import Data, Inputs
from rig.results.fits.reading.fields import FitColumn
from rig.results.fits.reading.files import choose, read, take
from rig.results.fits.reading.recordings import life_row

if TYPE_CHECKING:
    from rig.recording import Recording

RUN_OUT, FAILURE = "run-out", "failure"
MAX_LIVES = 100_000  # once the rows that stand for several specimens are written out
_RUN_OUTS = {
    *("runout", "runouts", "censored", "suspended", "suspension", "stopped", "durchlaufer"),
    *("survived", "survivor", "survival", "unbroken", "intact", "ro", "dl", "s", "c"),
    *("nofailure", "notfailed", "didnotfail", "nobreak", "notbroken", "nofracture"),
    *("keinbruch", "ohnebruch", "nichtgebrochen", "zensiert", "rightcensored"),
}
_FAILURES = {
    *("failure", "failures", "failed", "fail", "fracture", "fractured", "event", "ereignis"),
    *("broken", "broke", "break", "rupture", "ruptured", "rotura", "rottura", "f", "uncensored"),
    *("bruch", "gebrochen", "ausfall", "versagen"),
}
_YES, _NO = (
    {"1", "true", "yes", "y", "x", "ja", "j", "wahr", "oui", "si", "vrai"},
    {"0", "false", "no", "n", "nein", "falsch", "non", "faux"},
)
# Columns that may be about something else.
_REMARKS = re.compile("comment|result|mode|location|site|type|position|bruch(ort|art|bild|stelle)")


def read_lives(
    inputs: Inputs, run_out: float | None = None, convention: str = ""
) -> tuple[Data, Mask]:
    """Return the declared columns, and the run-outs: marked so, or of `run_out` cycles.

    The status column may be given as COLUMN=MARK, where MARK is how it writes a failure.
    A recording gives its energy density in the `convention` of a law.
    """
    wanted, extras = inputs.needs, inputs.may_read
    status, marked, failure_mark = inputs.columns.get("status", "").partition("=")
    if marked:
        inputs = replace(inputs, columns={**inputs.columns, "status": status})
    grouping = fields.GROUP in extras

    def from_table(table: TextTable) -> Data:
        guesses = _guesses(table, inputs, [*wanted, *extras])
        guessed = replace(inputs, columns={**inputs.columns, **guesses})
        data = take(table, guessed, wanted, extras)
        data.warnings += [
            f"{table.path}: took '{data.headings[key]}' as the {key}." for key in guesses
        ]
        if marked:
            data.texts["status"] = _statuses_by_mark(data, failure_mark)
        elif "status" in data:
            data.texts["status"] = _statuses(data, "status" in inputs.columns)
        used = choose(table, guessed, [*wanted, *extras])
        data.warnings += unused_in_lives(table, used, grouping and fields.MEAN not in extras)
        return _one_row_each(data) if "quantity" in data else data

    def from_recording(recording: "Recording") -> Data:
        return life_row(recording, inputs.columns.get("load", ""), grouping, convention)

    data = read(inputs, wanted, extras, from_recording, from_table)
    cycles = data["cycles"]
    survived = np.array([status == RUN_OUT for status in data.labels("status")])
    if run_out is not None:
        survived |= cycles >= run_out
    elif not survived.any() and (longest := int((cycles == cycles.max()).sum())) > 1:
        data.warnings.append(
            f"{longest} tests end at {cycles.max():.0f} cycles, and count as failures. "
            f"If they are run-outs, add --run-out {cycles.max():.0f}."
        )
    data.texts["status"] = [RUN_OUT if mark else FAILURE for mark in survived]
    return data, survived


def _one_row_each(data: Data) -> Data:
    counts, heading = data.numbers.pop("quantity"), data.headings["quantity"]
    del data.units["quantity"]
    if (counts % 1).any() or counts.sum() > MAX_LIVES:
        row = int((counts % 1).argmax() if (counts % 1).any() else counts.argmax())
        raise InputError(
            f"{data.places[row]}, column '{heading}': must be a whole number of specimens, of at "
            f"most {MAX_LIVES:,} in all. If it holds the lives, give --column cycles=COLUMN."
        )
    if (counts > 1).any():
        data.warnings.append(
            f"'{heading}' counts specimens: {len(data)} rows stand for {counts.sum():.0f} tests."
        )
    return data.rows(np.repeat(np.arange(len(data)), counts.astype(int)))


def _guesses(table: TextTable, inputs: Inputs, wanted: Sequence[FitColumn]) -> dict[str, str]:
    """Find by their contents the columns that no name gives away."""
    chosen, guesses = choose(table, inputs, wanted), {}
    free = [heading for heading in table.headings if heading not in chosen.values()]
    numeric = [heading for heading in free if table.is_numeric(heading)]
    numeric = [heading for heading in numeric if not is_something_else(heading, fields.LOAD)]
    missing = [key for key in ("load", "cycles") if key not in chosen]
    if fields.LOAD not in wanted:
        missing = [key for key in missing if key != "load"]
    if missing and len(missing) == len(numeric):
        # Of two columns the lives are the larger, and span more decades.
        numeric.sort(key=lambda heading: float(np.ptp(np.log(table.numbers(heading).clip(1e-30)))))
        tops = [table.numbers(heading).max() for heading in numeric]
        if tops == sorted(tops):
            guesses = {key: str(h.index + 1) for key, h in zip(missing, numeric, strict=True)}
    marked = [
        heading
        for heading in free
        if any(len(word) > 2 and word in _RUN_OUTS for word in map(_word, table.texts(heading)))
    ]
    if marked and "status" not in inputs.columns:
        guesses["status"] = str(marked[0].index + 1)
    return guesses


def _word(cell: str) -> str:
    return words(cell).replace(" ", "")


def _mark(cell: str) -> str:
    return _word(re.sub(r"[.,]0+$", "", cell))


def _statuses_by_mark(data: Data, failure: str) -> list[str]:
    marks = [_mark(cell) for cell in data.texts["status"]]
    if _mark(failure) not in marks:
        raise InputError(
            f"{data.places[0]}: column '{data.headings['status']}' has no '{failure}'."
        )
    return [FAILURE if mark == _mark(failure) else RUN_OUT for mark in marks]


def _longest_lives(data: Data, marks: Sequence[str]) -> str | None:
    """Return the one of two marks that is on the longest lives alone, if there is one."""
    if len(set(marks)) != 2:
        return None
    mark = marks[int(data["cycles"].argmax())]
    own = np.array(marks) == mark
    return mark if data["cycles"][own].min() > data["cycles"][~own].max() else None


def _statuses(data: Data, chosen_by_user: bool) -> list[str]:
    heading, cells = data.headings["status"], data.texts["status"]
    name, marks = _word(heading), [_mark(cell) for cell in cells]
    longest, settle = _longest_lives(data, marks), f"--column status='{heading}=MARK'"
    meanings = {"": FAILURE} | dict.fromkeys(_FAILURES, FAILURE) | dict.fromkeys(_RUN_OUTS, RUN_OUT)
    remarks = bool(_REMARKS.search(name)) and not set(marks) <= _YES | _NO | {""}
    if re.fullmatch("cens(or|oring)?", name) and set(marks) <= {"0", "1"}:
        # Statistics programs disagree on whether 1 is the censored life or the failure.
        if longest and 2 * marks.count(longest) <= len(marks):
            meanings |= {"0": FAILURE, "1": FAILURE, longest: RUN_OUT}
            data.warnings.append(
                f"In '{heading}', {longest} is taken for a run-out, as it marks the longest lives."
            )
    elif "cens" in name[:4] or (
        any(len(w) > 2 and w in name for w in _RUN_OUTS) and name != "uncensored"
    ):
        meanings |= dict.fromkeys(_YES, RUN_OUT) | dict.fromkeys(_NO, FAILURE)
    elif not remarks and any(len(word) > 2 and word in name for word in _FAILURES):
        meanings |= dict.fromkeys(_YES, FAILURE) | dict.fromkeys(_NO, RUN_OUT)
        if "" in marks and not set(marks) & _RUN_OUTS:
            del meanings[""]  # under "failed", an empty cell could mean either
    elif not chosen_by_user and remarks:
        unknown = {mark for mark in marks if mark not in meanings}
        free_text = {
            mark for mark in unknown if not any(len(w) > 2 and w in mark for w in _RUN_OUTS)
        }
        meanings |= dict.fromkeys(free_text, FAILURE)
        if free_text:
            first = next(row for row, mark in enumerate(marks) if mark in free_text)
            data.warnings.append(
                f"{data.places[first]}: remarks such as '{cells[first]}' name no run-out, "
                "so their tests count as failures."
            )
    for place, cell, mark in zip(data.places, cells, marks, strict=True):
        if mark not in meanings:
            raise InputError(
                f"{place}, column '{heading}': is '{cell}' a failure or a run-out? Write 'failure' "
                f"or 'run-out', or say which mark is a failure with {settle}."
            )
    if longest and meanings[longest] == FAILURE and RUN_OUT in map(meanings.get, marks):
        data.warnings.append(
            f"By '{heading}', every run-out is shorter than every failure. If its marks mean the "
            f"reverse, say which is a failure with {settle}."
        )
    return [meanings[mark] for mark in marks]
