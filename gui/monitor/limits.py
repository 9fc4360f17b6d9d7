"""The line of the limits in force."""

from PySide6.QtWidgets import QWidget

from gui.common import row, set_role
from gui.common.widgets import ElidedLabel
from rig.live.limits import limit_texts
from rig.records import Status


class LimitsLine(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.labels: dict[str, ElidedLabel] = {}
        self._row = row()
        self._row.setContentsMargins(12, 0, 12, 4)
        self.setLayout(self._row)

    def show_status(self, status: Status, *, live: bool) -> None:
        """Unless `live`, nothing is known of the margins."""
        for key, text in limit_texts(status).items():
            if key not in self.labels:
                self.labels[key] = ElidedLabel()
                self._row.addWidget(self.labels[key], 1)
            self.labels[key].set_text(f"{text.limit} · {text.margin}" if live else text.limit)
            set_role(self.labels[key], "warning" if live and text.near else "" if live else "muted")
