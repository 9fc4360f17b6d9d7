"""The light and the dark look. Curves use Okabe and Ito's palette, which suits colour-blind eyes.

No state is told by colour alone: each has a word as well.
"""

from dataclasses import asdict, dataclass
from importlib.resources import files
from string import Template

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from gui.common.settings import settings


@dataclass(frozen=True)
class Theme:
    name: str
    window: str
    surface: str
    raised: str
    border: str
    grid: str
    text: str
    muted: str
    faint: str  # stale and disabled
    accent: str
    on_accent: str
    good: str
    warning: str
    warning_ground: str
    danger: str
    info_ground: str
    curves: tuple[str, ...]  # blue, orange, green, purple
    alarm_ground: str = "#b3261e"
    simulation: str = "#f0e442"


LIGHT = Theme(
    name="light",
    window="#eef1f5",
    surface="#ffffff",
    raised="#e4e9f0",
    border="#cdd4de",
    grid="#e9edf2",
    text="#18202b",
    muted="#566273",
    faint="#9aa4b2",
    accent="#0067a3",
    on_accent="#ffffff",
    good="#00785a",
    warning="#8a5a00",
    warning_ground="#ffe7b3",
    danger="#b3261e",
    info_ground="#dcecf7",
    curves=("#0072b2", "#d55e00", "#009e73", "#cc79a7"),
)
DARK = Theme(
    name="dark",
    window="#12161c",
    surface="#1b212a",
    raised="#29313d",
    border="#364050",
    grid="#262e39",
    text="#e9edf3",
    muted="#a1adbd",
    faint="#647082",
    accent="#56b4e9",
    on_accent="#0b1620",
    good="#35c79c",
    warning="#f2b63c",
    warning_ground="#4d3a10",
    danger="#ff8a7a",
    info_ground="#17344a",
    curves=("#56b4e9", "#e69f00", "#2fbf96", "#cc79a7"),
)
THEMES = {"light": LIGHT, "dark": DARK}


class _Themes(QObject):
    changed = Signal()
    current = LIGHT

    def apply(self, name: str | None = None) -> None:
        """Dress the application: by default as last chosen, or else as the desktop is."""
        app = QApplication.instance()
        assert isinstance(app, QApplication)
        desktop = DARK if app.styleHints().colorScheme() == Qt.ColorScheme.Dark else LIGHT
        chosen = THEMES.get(name or str(settings().value("theme")), desktop)
        if chosen is self.current and app.styleSheet():
            return
        self.current = chosen
        if not app.styleSheet():
            app.setStyle("Fusion")
        app.setPalette(_palette(chosen))
        sheet = files("gui.common").joinpath("style.qss").read_text(encoding="utf-8")
        app.setStyleSheet(Template(sheet).substitute(asdict(chosen)))
        self.changed.emit()

    def choose(self, name: str) -> None:
        settings().setValue("theme", name)
        self.apply(name)


themes = _Themes()


def theme() -> Theme:
    return themes.current


def _palette(look: Theme) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(look.raised), QColor(look.window))
    texts = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
    colours = dict.fromkeys(texts, look.text) | {
        role.Base: look.surface,
        role.AlternateBase: look.window,
        role.ToolTipBase: look.surface,
        role.PlaceholderText: look.muted,
        role.Highlight: look.accent,
        role.Accent: look.accent,
        role.HighlightedText: look.on_accent,
        role.Link: look.accent,
    }
    for part, colour in colours.items():
        palette.setColor(part, QColor(colour))
    for part in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, part, QColor(look.faint))
    return palette
