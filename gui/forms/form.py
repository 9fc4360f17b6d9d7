"""A form for some tables of a draft."""

from collections.abc import Collection, Iterator, Sequence

from gui.common import Label
from gui.forms.draft import Draft, Place
from gui.forms.editor import Editor, empty
from gui.forms.inputs import Scroller
from gui.forms.tables import TableEditor
from rig.live.wording import problem_text
from rig.plan import Problem
from rig.plan.shapes import SettingField


class Form(Scroller):
    """It scrolls. Each problem stands at the field that is nearest to its place."""

    def __init__(self) -> None:
        super().__init__()
        self._roots: list[Editor] = []
        self._headings: list[tuple[Label, TableEditor]] = []

    def clear(self) -> None:
        self._roots, self._headings = [], []
        empty(self.body)

    def add(
        self,
        draft: Draft,
        place: Place,
        field: SettingField,
        heading: str = "",
        leave_out: Collection[str] = (),
    ) -> None:
        editor = TableEditor(draft, place, field, leave_out)
        if heading:
            self.body.addWidget(label := Label(heading, "heading"))
            label.setContentsMargins(0, 12 if self._roots else 0, 0, 0)
            self._headings.append((label, editor))
        self._roots.append(editor)
        self.body.addWidget(editor)

    def editors(self) -> Iterator[Editor]:
        for root in self._roots:
            yield from root.walk()

    def editor(self, place: Place) -> Editor:
        """Bring the editor of `place` into sight."""
        found = {editor.place: editor for editor in self.editors()}[place]
        self.ensureWidgetVisible(found)
        return found

    def follow(self) -> None:
        for root in self._roots:
            root.follow(None)
        for label, table in self._headings:
            label.setHidden(table.is_blank)

    def show_problems(self, problems: Sequence[Problem]) -> None:
        editors = {editor.place: editor for editor in self.editors()}
        texts: dict[Place, list[str]] = {place: [] for place in editors}
        for problem in problems:
            places = (problem.path[:length] for length in range(len(problem.path), -1, -1))
            if (place := next((place for place in places if place in editors), None)) is None:
                continue
            whole = place == problem.path and problem.cause == "missing."
            for editor in _needed(editors[place]) if whole else [editors[place]]:
                texts[editor.place].append(problem_text(problem.cause))
        for place, editor in editors.items():
            editor.show_problem(" ".join(dict.fromkeys(texts[place])))


def _needed(editor: Editor) -> list[Editor]:
    """Where a whole table is missing, return the fields that would supply it."""
    return [e for part in editor.parts if part.field.required for e in _needed(part)] or [editor]
