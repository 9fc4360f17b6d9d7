"""All that the application may ask of the simulator. None of it tells the hidden truth."""

from dataclasses import dataclass
from typing import Protocol

from drivers.contracts.device import Device
from drivers.contracts.settings import Settings


@dataclass(frozen=True)
class Mounting:
    """The specimen in the grips, in mm.

    `kind` is that of the plan's specimen, such as pure-shear or hourglass.
    """

    kind: str
    length: float  # along the load: the height of a strip, the gauge length of the others
    width: float  # or the diameter
    thickness: float = 0.0  # 0 for round specimens
    notch_left: float = 0.0  # a round bar's ring notch is both left and right
    notch_right: float = 0.0
    notches_cut: bool = True  # if not, the operator cuts them during the test
    strain_table: tuple[tuple[float, float], ...] = ()  # hourglass: (displacement, local strain)
    material: str = ""  # the plan's name for it
    # From the middle to a grip: (distance, radius or half the width). Empty if it is not known.
    outline: tuple[tuple[float, float], ...] = ()


class Simulation(Protocol):
    """One specimen, and the devices around it."""

    def device(self, role: str, settings: Settings) -> Device:
        """Make the simulated device of a rig file's table."""

    def cut_notches(self) -> None:
        """Do what the operator does during a pause."""

    def save(self) -> str:
        """Return the state as text that only `restore` reads, for a test that is resumed."""

    def restore(self, state: str) -> None:
        """Put the saved specimen back in the grips, unloaded. Past faults do not recur."""

    def before_write(self) -> None:
        """Run on the recorder's thread before each write; raises or stalls for a disk fault."""
