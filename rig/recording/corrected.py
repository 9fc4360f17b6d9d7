"""What was added to a test or corrected after its end, and the plan that follows from it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from rig.errors import RecordingError
from rig.recording.stored import Revision
from rig.records import Header

if TYPE_CHECKING:
    from rig.plan import Plan

CorrectionKind = Literal["note", "photograph", "invalid", "valid", "specimen"]
CORRECTIONS_HEADER = "When (UTC)", "Who", "What", "Note or reason"
OWN_FIELD = "fields."  # before the name of one of the lab's own fields


@dataclass(frozen=True)
class Correction:
    """A revision that concerns the test itself, and not how it is analysed."""

    number: int  # among all the revisions, from 1
    kind: CorrectionKind
    created: str  # ISO 8601 in UTC
    by: str
    text: str  # the note, the photograph's caption, or the reason
    before: Mapping[str, str | float] = field(default_factory=dict)  # keys of the specimen
    after: Mapping[str, str | float] = field(default_factory=dict)  # dimensions are in mm
    file_name: str = ""  # of a photograph

    @property
    def resizes(self) -> bool:
        return not all(isinstance(value, str) for value in self.after.values())

    @property
    def what(self) -> str:
        """Such as "Marked invalid" or "Thickness: 2 mm → 2.1 mm"."""
        if self.kind == "specimen":
            return "; ".join(
                f"{key_title(key)}: {_shown(self.before.get(key, ''))} → {_shown(value)}"
                for key, value in self.after.items()
            )
        titles = {"invalid": "Marked invalid", "valid": "Marked valid again"}
        return titles.get(self.kind, f"{self.kind.capitalize()} {self.file_name}".strip())

    @property
    def cells(self) -> list[str]:
        """Its row in a table under CORRECTIONS_HEADER."""
        return [self.created[:16].replace("T", " "), self.by, self.what, self.text]


def key_title(key: str) -> str:
    own = key.startswith(OWN_FIELD)
    return key.removeprefix(OWN_FIELD) if own else key.replace("_", " ").capitalize()


def _shown(value: str | float) -> str:
    return (value or "(empty)") if isinstance(value, str) else f"{value:g} mm"


def corrections_among(revisions: Iterable[Revision]) -> list[Correction]:
    return [
        Correction(
            number,
            revision.settings["correction"],
            revision.created,
            str(revision.settings.get("by", "")),
            revision.note,
            dict(revision.settings.get("before", {})),
            dict(revision.settings.get("after", {})),
            str(revision.settings.get("file_name", "")),
        )
        for number, revision in enumerate(revisions, start=1)
        if revision.is_correction
    ]


def invalid_because(corrections: Sequence[Correction]) -> str | None:
    """Return why the test is marked invalid, or None if it counts."""
    marks = [each for each in corrections if each.kind in ("invalid", "valid")]
    return marks[-1].text if marks and marks[-1].kind == "invalid" else None


def corrections_json(corrections: Sequence[Correction]) -> dict[str, object]:
    return {
        "invalid": invalid_because(corrections),
        "corrections": [asdict(correction) for correction in corrections],
    }


def recorded_plan(header: Header, source: str) -> "Plan":
    """Return the plan as it was run. All but `resume` want `Recording.plan`, which is corrected."""
    from rig.plan import parse_plan
    from rig.plan.histories import with_recorded_histories
    from rig.plan.modelling import with_recorded_model

    plan = parse_plan(header.plan, f"{source}, its plan", recorded=True)
    plan = with_recorded_model(plan, header.model, source)
    return with_recorded_histories(plan, header.histories)


def corrected_plan(plan: "Plan", revisions: Iterable[Revision], source: str) -> "Plan":
    """Return the plan with each correction of its specimen made, oldest first."""
    from rig.plan.modelling import with_recorded_model

    for revision in revisions:
        if revision.settings.get("correction") == "specimen":
            try:
                plan = with_specimen_values(plan, revision.settings["after"], source)
            except (KeyError, TypeError, AttributeError):
                raise RecordingError(
                    f"{source}: the revision '{revision.name}' cannot be read."
                ) from None
            plan = with_recorded_model(plan, revision.settings.get("model", ""), source)
    return plan


def with_specimen_values(plan: "Plan", values: Mapping[str, Any], source: str) -> "Plan":
    """Check the specimen alone: the steps were run, whatever its size turned out to be."""
    from pydantic import ValidationError

    from rig.plan.loading import SettingsError, problems_of

    table = plan.specimen.model_dump()
    for key, value in values.items():
        if not key.startswith(OWN_FIELD):
            table[key] = value
        elif value:
            table["fields"][key.removeprefix(OWN_FIELD)] = value
        else:
            table["fields"].pop(key.removeprefix(OWN_FIELD), None)
    try:
        specimen = type(plan.specimen).model_validate(table)
    except ValidationError as error:
        raise SettingsError(source, problems_of(error)) from None
    if plan.specimen.tables is not None:
        specimen = specimen.with_tables(plan.specimen.tables)
    return plan.model_copy(update={"specimen": specimen})
