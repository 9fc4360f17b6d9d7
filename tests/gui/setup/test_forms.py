import tomllib

import pytest
import tomlkit
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication, QLabel

from drivers import registry
from gui.forms import Form
from gui.forms.draft import Draft
from gui.forms.lists import ListEditor, NumbersEditor
from gui.forms.tables import TableEditor
from gui.forms.values import FlagEditor, NotesEditor, QuantityEditor, TicksEditor
from rig.plan import Plan, RigFile, SettingsError, driver_models, parse_plan, parse_rig
from rig.plan.shapes import ModelTable, SettingField
from rig.plan.templates import is_rig_template, template_names, template_text


@pytest.fixture
def form_of(qtbot):
    def make(text, model=Plan):
        draft, form = Draft(text, "file"), Form()
        qtbot.addWidget(form)
        form.add(draft, (), SettingField("", ModelTable(model), required=True))
        draft.on_change = form.follow
        return draft, form

    return make


def copy_by_hand(shown, blank):
    """Enter into `blank` what the widgets of `shown` display, as an operator would."""
    if isinstance(shown, ListEditor):
        while len(blank.parts) < len(shown.parts) or (shown.value and not blank.value):
            blank.add_button.click()
    elif isinstance(shown, NumbersEditor):
        for old, new in zip(shown.inputs, blank.inputs, strict=True):
            new.setText(old.text())
    elif isinstance(shown, TicksEditor):
        for (_, old), (_, new) in zip(shown.boxes, blank.boxes, strict=True):
            new.setChecked(old.isChecked())
    elif isinstance(shown, NotesEditor):
        blank.input.setPlainText(shown.input.toPlainText())
    elif hasattr(shown.input, "currentText"):
        blank.input.setCurrentText(shown.input.currentText())
    elif isinstance(shown, FlagEditor | TableEditor) and shown.input:
        blank.input.setChecked(shown.input.isChecked())
    elif shown.input:
        if isinstance(shown, QuantityEditor):
            blank.unit.show_text(shown.unit.currentText())
        blank.input.setText(shown.input.text())
    for old, new in zip(shown.parts, blank.parts, strict=True):
        copy_by_hand(old, new)


def without_empty_tables(text):
    return tomlkit.dumps({key: value for key, value in tomllib.loads(text).items() if value != {}})


@pytest.mark.long
@pytest.mark.parametrize("name", template_names())
def test_a_template_typed_into_an_empty_form_means_the_same(name, form_of):
    model, parse = (RigFile, parse_rig) if is_rig_template(name) else (Plan, parse_plan)
    text = template_text(name)
    original, shown = form_of(text, model)
    typed, blank = form_of("", model)
    typed.on_change = lambda: None
    copy_by_hand(shown.editor(()), blank.editor(()))
    assert parse(typed.text) == parse(without_empty_tables(text))
    assert original.text == text


@pytest.mark.parametrize("role", registry.ROLES)
def test_every_driver_shows_all_its_settings(role, form_of):
    draft, form = form_of("", RigFile)
    for driver, model in driver_models(role).items():
        editor = form.editor((role,))
        editor.input.setCurrentText(driver)
        assert draft.table[role]["driver"] == driver
        assert {part.field.key for part in editor.parts} == set(model.model_fields)


def test_trying_another_driver_loses_no_setting(form_of):
    draft, form = form_of(text := template_text("ni-rig"), RigFile)
    for driver in ("simulated", "analog"):
        form.editor(("frame",)).input.setCurrentText(driver)
    assert parse_rig(draft.text) == parse_rig(text)


def problems_of(draft):
    try:
        parse_plan(draft.text)
    except SettingsError as error:
        return error.problems
    return ()


def test_a_level_keeps_its_unit_when_the_control_changes(form_of):
    draft, form = form_of(template_text("demo"))
    control, peak = form.editor(("step", 0, "control")), form.editor(("step", 0, "peak", 1))
    control.input.setCurrentText("force")
    form.show_problems(problems_of(draft))
    assert (peak.input.text(), peak.unit.currentText()) == ("10", "%")
    assert "not a unit of force" in peak.error.text()
    peak.unit.setCurrentText("kN")
    assert draft.get(("step", 0, "peak", 1)) == "10 kN"


def test_the_wheel_changes_no_unit(form_of):
    draft, form = form_of(template_text("demo"))
    keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    turn = QWheelEvent(QPointF(), QPointF(), QPoint(), QPoint(0, -120), *keys, False)
    QApplication.sendEvent(form.editor(("limits", "force_max")).unit, turn)
    assert not draft.modified


def test_a_misspelt_key_is_shown_as_text_and_can_be_removed(form_of):
    draft, form = form_of(template_text("demo") + '"<b>cycels" = 3\n')
    form.show_problems(problems_of(draft))
    stranger = form.editor(("step", 0, "<b>cycels"))
    assert "Did you mean 'cycles'" in stranger.error.text()
    assert {label.textFormat() for label in form.findChildren(QLabel)} == {Qt.TextFormat.PlainText}
    stranger.input.click()
    assert parse_plan(draft.text) == parse_plan(template_text("demo"))


@pytest.mark.parametrize(
    "text",
    [
        "specimen = 3\nstep = 4\nlimits = []\nsensors = { optional = 7 }",
        "[specimen]\nkind = 'hourglass'\nlength = 12\nstrain_table = [1, ['x']]\n[step]\nkind = 1",
        "name = 2020-01-01\n[[step]]\nkind = 'cycle'\ncontrol = [1]\npeak = { a = 1 }\nratio = nan",
    ],
)
def test_a_garbled_plan_opens_unchanged_with_its_errors(text, form_of):
    draft, form = form_of(text)
    form.show_problems(problems_of(draft))
    assert any(editor.error.text() for editor in form.editors())
    assert draft.text == text
    form.editor(("specimen",)).input.setCurrentText("round-dumbbell")
    form.editor(("specimen", "diameter")).input.setText("8")
    assert draft.get(("specimen", "diameter")) == "8 mm"


def test_a_missing_table_marks_the_fields_that_it_needs(form_of):
    draft, form = form_of('[frame]\ndriver = "monitor-only"\n', RigFile)
    with pytest.raises(SettingsError) as raised:
        parse_rig(draft.text)
    form.show_problems(raised.value.problems)
    assert form.editor(("frame", "force", "full_scale")).error.text() == "Missing."
