"""Result tables, the growth points and the Paris law, as the terminal shows them."""

from typing import TYPE_CHECKING

from rig.cli.output import print_table

if TYPE_CHECKING:
    from analysis.growth.tally import Growth
    from rig.results.sheets.sheet import Sheet

_MAX_ROWS = 80


def print_growth(growth: "Growth") -> None:
    from analysis import Estimate
    from analysis.growth.labels import log_c_of_one_tip
    from rig.results.digits import estimate_text
    from rig.results.sheets.growth import held, points

    print_sheets(*held(growth), points(growth))
    if (paris := growth.paris) is None:
        print(f"No Paris law. {growth.reason}")
        return
    print(f"Paris law, da/dN = C·G^m, in mm/cycle and J/m² ('{paris.convention}' convention)")
    print(f"  m     = {estimate_text(Estimate(paris.m, *paris.m_interval))}")
    print(f"  log C = {estimate_text(Estimate(paris.log_c, *paris.log_c_interval))}")
    print(f"  {paris.scope.statement}")
    one_tip = log_c_of_one_tip(growth)
    also = f" For one tip, log C = {estimate_text(one_tip)}." if one_tip else ""
    print(f"  Rate: {growth.rate_of}.{also}")


def print_sheets(*sheets: "Sheet") -> None:
    from rig.results.sheets.sheet import shortened, text

    for sheet in (shortened(whole, _MAX_ROWS) for whole in sheets):
        if sheet.rows:
            print_table(sheet.title, sheet.header, ([*map(text, row)] for row in sheet.rows))
        elif sheet.note:
            print(sheet.title)
        if sheet.note:
            print(f"  {sheet.note}\n")
