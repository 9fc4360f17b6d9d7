"""Fits to crack growth."""

from dataclasses import replace

from rig.options import Option, choice, count, input_file, measure, plain_number
from rig.results.fits.catalogue.common import CONVENTION, CRITICAL_ENERGY, EDGE_CRACK_FACTOR
from rig.results.fits.declaration import Fit, PlotAxes
from rig.results.fits.reading import fields as f

_POINTS = f.TEARING_ENERGY, f.RATE
_LABELS = f.CONVENTION, f.RATE_OF, f.EXTRAPOLATED, f.EXCLUDED, f.SPECIMEN, *f.RATE_ERRORS
_LAWS = *_LABELS, f.PARIS_M, f.PARIS_LOG_C
_LAWS_NOTE = "With --between, m and log_c stand in for tearing_energy and rate."
_AXES = PlotAxes("tearing_energy", "rate", "xy")
_RECORDED = "the growth points"
_BETWEEN = measure(
    "between",
    "tearing energy",
    "Read each row as a Paris law that holds between these two tearing energies.",
    pair=True,
)

FITS = (
    Fit(
        "paris",
        "Paris law",
        "Crack growth rate as a power of the tearing energy.",
        "laws:fit_paris",
        _AXES,
        needs=_POINTS,
        may_read=_LABELS,
        recordings=_RECORDED,
        options=[CONVENTION, CRITICAL_ENERGY],
        predicts_life=True,
    ),
    Fit(
        "lake-lindley",
        "Lake-Lindley law",
        "The four regimes of crack growth, from the threshold to rupture.",
        "laws:fit_lake_lindley",
        _AXES,
        needs=_POINTS,
        may_read=_LABELS,
        recordings=_RECORDED,
        options=[
            CONVENTION,
            CRITICAL_ENERGY,
            measure("rz", "growth rate", "The rate below the threshold, if known: '0 mm/cycle'."),
        ],
        predicts_life=True,
    ),
    Fit(
        "frequency",
        "Growth and frequency",
        "Growth as a dynamic part plus a static part over the frequency. A recording's holds, or a "
        "table of rates in mm/s, count as points at 0 Hz: they give the static part alone.",
        "laws:fit_frequency",
        replace(_AXES, series="frequency"),
        needs=[*_POINTS, f.FREQUENCY],
        may_read=_LAWS,
        note=_LAWS_NOTE,
        recordings=_RECORDED,
        options=[CONVENTION, _BETWEEN],
        predicts_life=True,
    ),
    Fit(
        "ratio",
        "Growth and load ratio",
        "The load-ratio model of Mars and Fatemi.",
        "laws:fit_ratio",
        replace(_AXES, series="ratio"),
        needs=[*_POINTS, f.RATIO],
        may_read=_LAWS,
        note=_LAWS_NOTE,
        recordings=_RECORDED,
        options=[
            replace(CRITICAL_ENERGY, required=True),
            CONVENTION,
            plain_number("paris_m", "The exponent at R = 0, if it is known.", keyword="f0"),
            _BETWEEN,
        ],
        predicts_life=True,
    ),
    Fit(
        "arrhenius",
        "Growth and temperature",
        "One master curve of crack growth for all temperatures.",
        "temperature:fit_arrhenius",
        PlotAxes("reduced_energy", "rate", "xy", series="temperature"),
        needs=[*_POINTS, f.TEMPERATURE],
        may_read=_LAWS,
        note=_LAWS_NOTE,
        recordings="the growth points, at the surface temperature",
        options=[
            CONVENTION,
            measure("activation_energy", "molar energy", "Fitted unless given: '17.7 kJ/mol'."),
            input_file("dma", "Take the activation energy from this table of E″ over T."),
            measure("glass_transition", "temperature", "Goes with --dma, such as '-18 °C'."),
            measure("reference", "temperature", "The master curve's temperature.", 25.0),
            _BETWEEN,
        ],
        predicts_life=True,
    ),
    Fit(
        "temperature-factor",
        "Temperature factor",
        "Qiu's cubic factor on the tearing energy, for each strain.",
        "temperature:fit_temperature_factor",
        PlotAxes("temperature", "factor", series="strain"),
        needs=[f.TEMPERATURE],
        may_read=[f.FACTOR, replace(f.TEARING_ENERGY, positive=True, gaps=False), f.STRAIN],
        note="Give either factor or tearing_energy.",
        recordings="one row for each step",
        options=[measure("at", "temperature", "Also give the factor at this temperature.")],
    ),
    Fit(
        "rate",
        "Growth rates",
        "Crack growth rates from crack lengths.",
        "rates:fit_rate",
        PlotAxes("tearing_energy length cycles", "rate", "y", series="specimen method"),
        needs=[f.CYCLES],
        may_read=[
            *(f.LENGTH_LEFT, f.LENGTH_RIGHT, f.LENGTH),
            *(f.STEP, f.TEARING_ENERGY, f.SPECIMEN, f.CONVENTION),
            *f.FROM_A_CAMERA,
        ],
        note="Give length, or the length of each tip. Export writes flags and those after it.",
        recordings=_RECORDED,
        options=[
            choice(
                "method",
                "How lengths become rates.",
                ("auto", "step", "secant", "seven-point", "power"),
                default=("auto",),
                several=True,
                keyword="methods",
            ),
            measure(
                "skip", "length", "The first growth, which 'power' leaves out.", 1.0, signed=True
            ),
            count("skip_cycles", "The first cycles of each step, which are left out.", 0),
            measure("skip_growth", "length", "Or its first growth: '0.3 mm'.", signed=True),
            Option(
                "keep_transient",
                "Keep a step's fast start in its rate.",
                kind="flag",
                default=False,
            ),
        ],
    ),
    Fit(
        "tearing",
        "Tearing energy",
        "Tearing energies, and from tear tests the critical one.",
        "tearing:fit_tearing",
        PlotAxes("energy_density", "tearing_energy"),
        may_read=[f.ENERGY_DENSITY, f.HEIGHT, f.STRAIN, f.LENGTH, f.FORCE, f.DISPLACEMENT],
        note="Give energy_density with height; or with strain and length, for edge-crack; or "
        "the force and displacement of one tear test.",
        recordings="the pull to break",
        options=[
            CONVENTION,
            measure("crack_length", "length", "For edge-crack, in place of a column: '25 mm'."),
            EDGE_CRACK_FACTOR,
            measure("ligament", "length", "The uncut width. Each table is then one tear test."),
            measure("thickness", "length", "The specimen's thickness; goes with --ligament."),
        ],
    ),
)
