"""The stripe that marks a simulation."""

import tomllib

from PySide6.QtCore import Qt

from gui.common.widgets import ElidedLabel
from rig.records import Header


class SimulationStripe(ElidedLabel):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("simulation")
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.hide()

    def show_header(self, header: Header) -> None:
        """A rig that is simulated in part says which part: its frame may really move."""
        self.setVisible(header.simulated)
        if not header.simulated:
            return
        real: list[str] = []
        simulated: list[str] = []
        for role, table in tomllib.loads(header.rig).items():
            if isinstance(table, dict) and "driver" in table:
                (simulated if table["driver"] == "simulated" else real).append(
                    role.replace("_", " ")
                )
        text = "SIMULATION  ·  these are not measurements of a real specimen"
        if real:
            text = f"PARTLY SIMULATED: {', '.join(simulated)}  ·  REAL: {', '.join(real)}"
        self.setText(f"{text}  ·  seed {header.seed}")
