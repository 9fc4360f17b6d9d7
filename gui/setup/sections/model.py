"""The specimen's finite-element model: its rubber, what the test takes from it, and a picture."""

from dataclasses import replace

from PySide6.QtGui import QImage, QPixmap
from PySide6.QtWidgets import QLabel, QLineEdit, QTreeWidgetItem

from gui.common import Card, Label, button, row
from gui.common.tasks import Progress, run_task
from gui.common.widgets import table
from gui.forms.inputs import Scroller
from gui.setup.connection import RigConnection
from gui.setup.sections.base import SetupSection
from gui.setup.session import Session
from rig.errors import InputError
from rig.live.wording import message_text
from rig.options import quantity
from rig.plan import Plan
from rig.plan.modelling import material_of
from rig.plan.shapes import fields_of
from rig.results.sheets.sheet import Sheet, text

_DPI = 160  # the picture is shown at half its size, to be sharp on any screen
_USUAL_STROKE = 0.25  # of the length
_PER_MODULUS = "No rubber is given, so forces and energies are for a shear modulus of 1 MPa."
Shown = tuple[Sheet, list[str], bytes]  # the values, remarks on them, and a PNG picture


class ModelSection(SetupSection):
    heading = "Model"
    plan_keys = ("model",)

    def __init__(self, session: Session, connection: RigConnection) -> None:
        super().__init__(session, connection)
        left, right = Card(), Card("Try a stroke")
        self.form = self.add_form(left)
        self.use, self.warnings = Label(wrap=True), Label(role="warning", wrap=True)
        self.advice = button("", self._take_advice)
        self.stroke, self.solve = QLineEdit(), button("Solve", self._solve)
        self.stroke.setAccessibleName("Stroke")
        self.stroke.returnPressed.connect(self.solve.click)
        self.values, self.remarks, self.picture = table("", ""), Label(wrap=True), QLabel()
        self.values.setHeaderHidden(True)
        self.lockable.append(self.advice)
        self._solved: object = None  # what the result in sight is of

        left.body.addWidget(self.use)
        left.body.addWidget(self.warnings)
        left.body.addLayout(row(self.advice, None))
        scroller = Scroller()
        for widget in (self.values, self.remarks, self.picture):
            scroller.body.addWidget(widget)
        right.body.addLayout(row(self.stroke, self.solve))
        right.body.addWidget(scroller, 1)
        self.columns.addWidget(left, 1)
        self.columns.addWidget(right, 1)
        self._clear()

    def rebuild(self) -> None:
        self.form.clear()
        field = replace(fields_of(Plan)["model"], required=True)
        self.form.add(self.session.plan, ("model",), field, "Rubber of the finite-element model")

    def show_review(self) -> None:
        super().show_review()
        plan = self.session.review.plan
        self.solve.setEnabled(plan is not None and self.session.settled)
        self.use.setText(_use_of(plan) if plan else "Complete the plan to model its specimen.")
        self.warnings.setText("\n".join(map(message_text, plan.warnings())) if plan else "")
        advised = plan.specimen.advised_convention if plan else ""
        self.advice.setText(f"Use {advised}")
        self.advice.setVisible(plan is not None and advised not in ("", plan.convention))
        if plan:
            self.stroke.setPlaceholderText(f"{_USUAL_STROKE * plan.specimen.gauge_length:g} mm")
        if self._solved != _subject(plan):
            self._clear()

    def _take_advice(self) -> None:
        if plan := self.session.review.plan:
            self.session.plan.set(("analysis", "convention"), plan.specimen.advised_convention)
            self.session.replaced.emit()

    def _solve(self) -> None:
        if (plan := self.session.review.plan) is None:
            return
        stroke = self.stroke.text().strip() or self.stroke.placeholderText()
        path = self.session.plan.path

        def work(progress: Progress) -> Shown:
            from analysis.hyperelastic import Material
            from rig.results.model.figure import draw_model
            from rig.results.model.study import study_sheets, study_specimen

            given = material_of(plan, path)
            strokes = [quantity("The stroke", stroke, "length")]
            study = study_specimen(plan.specimen, given or Material.neo_hookean(1), strokes)
            progress(1, 2)
            if study.furthest is None:
                raise InputError(study.warnings[0])
            sheets = study_sheets(study)
            remarks = [*([] if given else [_PER_MODULUS]), *(sheet.note for sheet in sheets)]
            png = draw_model(study, study.furthest).encoded("png", _DPI)
            return sheets[0], [*remarks, *study.warnings], png

        run_task(self, "Solving the model", work, lambda shown: self._show(plan, *shown))

    def _show(self, plan: Plan, sheet: Sheet, remarks: list[str], png: bytes) -> None:
        self._clear()
        if _subject(plan) != _subject(self.session.review.plan):
            return
        self._solved = _subject(plan)
        for name, value in zip(sheet.header, sheet.rows[0], strict=True):
            self.values.addTopLevelItem(QTreeWidgetItem([name, text(value)]))
        self.values.setFixedHeight(self.values.sizeHintForRow(0) * len(sheet.header) + 6)
        self.values.show()
        self.remarks.setText(" ".join(remarks))
        picture = QPixmap.fromImage(QImage.fromData(png))
        picture.setDevicePixelRatio(2)
        self.picture.setPixmap(picture)

    def _clear(self) -> None:
        self._solved = None
        self.values.clear()
        self.values.hide()
        self.remarks.clear()
        self.picture.clear()


def _subject(plan: Plan | None) -> object:
    return plan and (plan.specimen.mounting(), plan.model)


def _use_of(plan: Plan) -> str:
    if (tables := plan.specimen.tables) is None:
        return "This test takes no number from the model, so you can pass this section by."
    if plan.specimen.mounting().strain_table:
        taken = "its energy density from the model, and its strain from the strain table"
    elif plan.specimen.has_modelled_strain:
        taken = "its local strain and energy density from the model"
    else:
        taken = "its tearing energy from the model"
    scaled = "" if tables.material else " It is neo-Hookean, and is scaled to the measured force."
    return (
        f"This test takes {taken}, up to a stroke of {tables.strokes[-1]:g} mm.{scaled} "
        f"Two meshes agree within {max(tables.errors.values()):.1%}."
    )
