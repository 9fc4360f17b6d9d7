"""The specimen, and the plan's limits and records."""

from dataclasses import replace

from gui.common import Card, Label
from gui.setup.connection import RigConnection
from gui.setup.pictures.sketch import Sketch
from gui.setup.sections.base import SetupSection
from gui.setup.session import Session
from rig.plan import Plan, Problem
from rig.plan.shapes import ModelTable, SettingField, fields_of

_TABLES = ("specimen", "limits", "record", "end", "sensors", "analysis", "model", "step")


class SpecimenSection(SetupSection):
    heading = "Specimen"
    plan_keys = ("name", "notes", "specimen")

    def __init__(self, session: Session, connection: RigConnection) -> None:
        super().__init__(session, connection)
        left, right = Card(), Card("To scale")
        self.form = self.add_form(left)
        self.sketch, self.warnings = Sketch(), Label(role="warning", wrap=True)
        right.body.addWidget(self.sketch, 1)
        right.body.addWidget(self.warnings)
        self.columns.addWidget(left, 3)
        self.columns.addWidget(right, 2)

    def problems(self) -> list[Problem]:
        """Also those that no other section has a place for."""
        found = self.session.review.plan_problems
        return [p for p in found if not p.path or p.path[0] not in _TABLES[1:]]

    def rebuild(self) -> None:
        plan = self.session.plan
        self.form.clear()
        self.form.add(plan, ("specimen",), fields_of(Plan)["specimen"], "Specimen")
        self.form.add(plan, (), SettingField("", ModelTable(Plan), required=True), "Test", _TABLES)

    def show_review(self) -> None:
        super().show_review()
        specimen = self.session.review.specimen
        self.sketch.show_specimen(specimen)
        self.warnings.setText("\n".join(specimen.warnings() if specimen else ()))


class LimitsSection(SetupSection):
    heading = "Limits and records"
    plan_keys = ("limits", "end", "record", "sensors", "analysis")

    def __init__(self, session: Session, connection: RigConnection) -> None:
        super().__init__(session, connection)
        for card in (Card(), Card()):
            self.add_form(card)
            self.columns.addWidget(card, 1)

    def rebuild(self) -> None:
        columns = (
            {"limits": "Limits, checked on every sample", "end": "End the test early at"},
            {"record": "Record", "sensors": "If a sensor is lost", "analysis": "Analysis"},
        )
        for form, tables in zip(self.forms, columns, strict=True):
            form.clear()
            for key, heading in tables.items():
                field = replace(fields_of(Plan)[key], required=True)
                form.add(self.session.plan, (key,), field, heading)
