"""The growth points and the Paris law, as the terminal shows them."""

import math
from typing import TYPE_CHECKING

from rig.cli.output import print_table

if TYPE_CHECKING:
    from analysis import ParisFit
    from rig.results import Growth


def print_growth(growth: "Growth") -> None:
    if growth.points:
        header = ["Step", "Method", "G (J/m²)", "da/dN (mm/cycle)", "95 % interval"]
        rows = [
            [
                f"{point.step}.{point.index}" if point.index else point.step,
                point.method,
                _number(point.tearing_energy, ".1f"),
                _number(point.rate),
                f"{point.rate_low:.2e} to {point.rate_high:.2e}"
                if math.isfinite(point.rate_low)
                else "-",
                _number(point.rate_left, ".2e"),
                _number(point.rate_right, ".2e"),
                point.excluded,
            ]
            for point in growth.points
        ]
        title = f"Crack growth ({growth.rate_of})"
        print_table(title, [*header, "Left", "Right", "Excluded"], rows)
    if growth.paris is None:
        print(f"No Paris law. {growth.reason}")
    else:
        print_paris(growth.paris)


def print_paris(paris: "ParisFit") -> None:
    print(f"Paris law, da/dN = C·G^m, in mm/cycle and J/m² ('{paris.convention}' convention)")
    print("  m     = {:8.3f}   (95 %: {:.3f} to {:.3f})".format(paris.m, *paris.m_interval))
    print("  log C = {:8.3f}   (95 %: {:.3f} to {:.3f})".format(paris.log_c, *paris.log_c_interval))


def _number(value: float, form: str = ".3e") -> str:
    return format(value, form) if math.isfinite(value) else "-"
