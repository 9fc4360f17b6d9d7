"""Forms that are built from the models which validate plans and rig files."""

from gui.forms.editor import Editor
from gui.forms.form import Form
from gui.forms.inputs import Chooser, PlainLine

__all__ = ["Chooser", "Editor", "Form", "PlainLine"]
