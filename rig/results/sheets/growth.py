"""The tables of a growth law."""

from analysis import Estimate
from analysis.growth.held import fit_held_law
from analysis.growth.labels import energy_note_of, log_c_of_one_tip
from analysis.growth.points import RATIO_CHANGES
from analysis.growth.tally import Growth
from analysis.growth.tips import ONE_TIP
from rig.results.digits import rounded
from rig.results.sheets.sheet import CONSTANTS_HEADER, Cell, Sheet, constant

_ALONG_RATIO = " Points along a changing ratio count in the load-ratio model, and in no Paris law."
_ESTIMATED = (
    "In step {}, part of G is estimated, since no ramp from the unloaded specimen led to the load."
)


def points(growth: Growth) -> Sheet:
    header = ["Step", "Method", "R", "G (J/m²)", "da/dN (mm/cycle)", "95 % from", "to"]
    along = any(point.excluded == RATIO_CHANGES for point in growth.points)
    rows: list[list[Cell]] = [
        [
            f"{p.step}.{p.index}" if p.index else p.step,
            *(p.method, round(p.ratio, 3) if along else None, p.tearing_energy),
            *rounded(Estimate(p.rate, p.rate_low, p.rate_high)),
            *((None, None) if growth.rate_of == ONE_TIP else (p.rate_left, p.rate_right)),
            f"to cycle {p.skipped_until:,.0f} ({p.skipped})" if p.skipped else "",
            "" if p.excluded == RATIO_CHANGES else p.excluded,
        ]
        for p in growth.points
    ]
    title = f"Crack growth ({growth.rate_of})"
    return Sheet(
        title,
        [*header, "Left", "Right", "Start left out", "Excluded"],
        rows,
        (energy_note_of(growth) + _ALONG_RATIO * along).strip(),
    ).without_empty_columns()


def held(growth: Growth) -> list[Sheet]:
    """Return the points under a held load and their law, if there are any."""
    if not growth.held:
        return []
    header = ["Step", "Method", "G (J/m²)", "da/dt (mm/s)", "95 % from", "to", "Excluded"]
    rows: list[list[Cell]] = [
        [
            *(f"{p.step}.{p.index}" if p.index else p.step, p.method, p.tearing_energy),
            *(*rounded(Estimate(p.rate, p.rate_low, p.rate_high)), p.excluded),
        ]
        for p in growth.held
    ]
    estimated = sorted({point.step for point in growth.held if point.energy_extrapolated})
    note = _ESTIMATED.format(", ".join(map(str, estimated))) if estimated else ""
    title = f"Crack growth under a held load ({growth.rate_of})"
    sheets = [Sheet(title, header, rows, note).without_empty_columns()]
    if law := fit_held_law(growth.held, growth.convention).value:
        rows = [
            constant("m", Estimate(law.m, *law.m_interval)),
            constant("log C", Estimate(law.log_c, *law.log_c_interval), "mm/s at 1 J/m²"),
        ]
        sheets.append(Sheet("Its law, da/dt = C·G^m", CONSTANTS_HEADER, rows, law.scope.statement))
    return sheets


def paris(growth: Growth) -> Sheet:
    if (law := growth.paris) is None:
        return Sheet("Paris law", (), [], f"No Paris law. {growth.reason}")
    rows = [
        constant("m", Estimate(law.m, *law.m_interval)),
        constant("log C", Estimate(law.log_c, *law.log_c_interval), "mm/cycle at 1 J/m²"),
    ]
    if one_tip := log_c_of_one_tip(growth):
        rows.append(constant("log C of one tip", one_tip, "mm/cycle at 1 J/m²"))
    title = f"Paris law, da/dN = C·G^m ('{law.convention}' convention)"
    note = f"From {law.used.sum()} of {len(law.used)} points. Rate: {growth.rate_of}."
    note += f" {law.scope.statement}"
    return Sheet(title, CONSTANTS_HEADER, rows, note)
