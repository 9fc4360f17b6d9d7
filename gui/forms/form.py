"""A form for some tables of a draft."""

from collections.abc import Collection, Iterator, Sequence

from gui.common import Label
from gui.forms.editor import Editor, empty
from gui.forms.inputs import Scroller
from gui.forms.tables import TableEditor
from gui.forms.wording import problem_text
from rig.plan import Problem
from rig.preparing import Draft, Place
from rig.preparing.editing.shapes import Field


class Form(Scroller):
    """It scrolls. Each problem stands at the field that is nearest to its place."""

    def __init__(self) -> None:
        super().__init__()
        self._roots: list[Editor] = []

    def clear(self) -> None:
        self._roots = []
        empty(self.body)

    def add(
        self,
        draft: Draft,
        place: Place,
        field: Field,
        heading: str = "",
        leave_out: Collection[str] = (),
    ) -> None:
        if heading:
            self.body.addWidget(label := Label(heading, "heading"))
            label.setContentsMargins(0, 12 if self._roots else 0, 0, 0)
        self._roots.append(editor := TableEditor(draft, place, field, leave_out))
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

    def show_problems(self, problems: Sequence[Problem]) -> None:
        texts: dict[Place, list[str]] = {editor.place: [] for editor in self.editors()}
        for problem in problems:
            path = problem.path
            for length in range(len(path), -1, -1):
                if path[:length] in texts:
                    texts[path[:length]].append(problem_text(problem.cause))
                    break
        for editor in self.editors():
            editor.show_problem(" ".join(dict.fromkeys(texts[editor.place])))
