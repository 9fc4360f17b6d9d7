"""The options of a life prediction, and which of them each criterion takes."""

from dataclasses import dataclass, replace

from rig.options import Option, count, input_file, measure, plain_number
from rig.results.fits.catalogue import common
from rig.results.histories.options import COLUMN

LIFE_SUMMARY = "Predict a life: from a flaw, a Wöhler line, self-heating or dissipation."
# None has a default, so that an option that has no effect can be refused.
LIFE_OPTIONS = (
    common.PARIS_M,
    common.PARIS_LOG_C,
    measure("strain", "strain", "The peak strain, such as '50 %'."),
    measure("energy_density", "energy density", "W in the law's convention, such as '0.7 MPa'."),
    input_file("history", "A table of strains, repeated to rupture."),
    COLUMN,
    plain_number("scale", "Multiplies the history's levels."),
    measure("gauge_length", "length", "Turns a history of displacement into strain."),
    measure("gate", "fraction", "Leave out cycles under this share of the largest range: '2 %'."),
    common.MATERIAL,
    measure("flaw", "length", "Such as '40 um'; several give a band.", several=True),
    measure("flaw_uncertainty", "fraction", "How well the flaw is known, to 95 %: '20 %'."),
    common.CRITICAL_ENERGY,
    input_file("law", "The JSON of a fit or of analyze."),
    common.CONVENTION,
    count("tips", "How many tips the law's rate sums, if it does not say; 1 by default.", 1, 2),
    input_file("blocks", "A table of strain, energy density and cycles, repeated to rupture."),
    input_file("flaws", "A table of measured flaw sizes."),
    measure("final_length", "length", "The life ends at this crack length."),
    replace(common.EDGE_CRACK_FACTOR, hint="Whose k; Lindley's by default.", default=None),
    plain_number("k", "The edge-crack factor itself."),
    measure("temperature", "temperature", "The rubber's, for an Arrhenius shift."),
    measure("activation_energy", "molar energy", "Of the shift, such as '17.7 kJ/mol'."),
    measure("reference", "temperature", "Where C holds; 25 °C by default."),
    plain_number("temperature_factor", "Qiu's f(t), which multiplies G."),
    measure(
        "frequency", "frequency", "For the law of fit frequency; any other saved law checks it."
    ),
    plain_number("ratio", "For the law of fit ratio; any other saved law checks it."),
    plain_number("load", "For fit sn or j-n, in that table's unit."),
    measure("temperature_rise", "temperature difference", "The plateau's, such as '25 K'."),
    plain_number("luo_a", "Luo's coefficient A."),
    plain_number("luo_n", "Luo's exponent n."),
    plain_number("dissipation", "Marco's Δ*, in the fitted table's unit."),
    plain_number("crack_density_rate", "Marco's K."),
    plain_number("marco_energy", "Marco's critical energy."),
)


@dataclass(frozen=True)
class LifeCriterion:
    title: str
    usual: tuple[Option, ...]
    rare: tuple[Option, ...] = ()
    fits: tuple[str, ...] = ()  # whose results it predicts from
    more: str = "Blocks, temperature and more"  # names the rare options


def _options(names: str) -> tuple[Option, ...]:
    by_name = {option.name: option for option in LIFE_OPTIONS}
    return tuple(by_name[name] for name in names.split())


_LOAD = "strain energy_density flaw critical_energy"
_RARE = "convention flaws flaw_uncertainty final_length edge_crack_factor k"
_SHIFT = "activation_energy reference temperature_factor"
UNDER_A_HISTORY = "Growth of a flaw, under a load history"
LIFE_CRITERIA = (
    LifeCriterion(
        "Growth of a flaw, by a Paris law",
        _options(f"paris_m paris_log_c tips {_LOAD}"),
        _options(f"material blocks {_RARE} temperature {_SHIFT}"),
    ),
    LifeCriterion(
        "Growth of a flaw, by a saved law",
        _options(f"law {_LOAD} temperature frequency ratio"),
        _options(f"material blocks {_RARE} tips {_SHIFT}"),
        fits=("paris", "lake-lindley", "frequency", "ratio", "arrhenius"),
    ),
    LifeCriterion(
        UNDER_A_HISTORY,
        _options("history law material flaw critical_energy temperature"),
        _options(
            "column scale gauge_length gate paris_m paris_log_c strain energy_density frequency "
            f"{_RARE} tips {_SHIFT}"
        ),
        more="Typed constants, scale and more",
    ),
    LifeCriterion("Wöhler line or J-N curve", _options("law load"), fits=("sn", "j-n")),
    LifeCriterion(
        "Self-heating (Luo)", _options("temperature_rise law luo_a luo_n"), fits=("luo",)
    ),
    LifeCriterion(
        "Dissipation (Marco)",
        _options("dissipation law strain crack_density_rate marco_energy"),
        fits=("marco",),
    ),
)
