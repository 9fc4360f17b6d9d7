"""Fits to the lives of specimens."""

from dataclasses import replace

from rig.options import Option, choice, count, input_file, measure, plain_number
from rig.results.fits.catalogue import common
from rig.results.fits.declaration import Fit, PlotAxes
from rig.results.fits.reading import fields as f

_COLUMNS = [
    Option(name, hint, kind="column", metavar="COLUMN")
    for name, hint in [
        ("load", "The column of loads. For recordings: strain, stress, force or displacement."),
        ("cycles", "The column of lives."),
        ("status", "The column that marks run-outs. COLUMN=MARK says which mark is a failure."),
    ]
]
_RUN_OUT = plain_number("run_out", "Lives from this count up are run-outs.", lowest=1)

FITS = (
    Fit(
        "sn",
        "Wöhler line",
        "Life over load by ASTM E739, with run-outs censored.",
        "lives:fit_sn",
        PlotAxes("load", "cycles", "xy", series="group"),
        needs=[f.LIFE, f.LOAD],
        may_read=[f.STATUS, f.QUANTITY, *f.CONDITIONS],
        note="The load keeps the table's unit. Each ratio, temperature and group gets a line.",
        recordings="one life",
        options=[
            *_COLUMNS,
            _RUN_OUT,
            choice("endurance", "Also fit an endurance limit.", ("elementary", "likelihood")),
            Option(
                "group",
                "A column whose values each get a line; 'none' pools all.",
                metavar="COLUMN",
            ),
            count("only", "Fit only this group, counted from 1.", lowest=1),
        ],
        predicts_life=True,
    ),
    Fit(
        "haigh",
        "Haigh diagram",
        "Lines of equal life over mean and amplitude, from lives at several ratios or means.",
        "haigh:fit_haigh",
        PlotAxes("mean", "amplitude"),
        needs=[f.LIFE, f.LOAD],
        may_read=[f.MEAN, f.STATUS, f.QUANTITY, f.ENERGY_DENSITY, *f.CONDITIONS],
        note="Give ratio or mean. The load is the peak, unless it is headed amplitude or range.",
        recordings="one life",
        options=[
            *_COLUMNS,
            _RUN_OUT,
            plain_number("life", "Draw the line of so many cycles.", lowest=1, several=True),
            input_file("law", "The JSON of fit ratio or analyze, whose lines are drawn too."),
            measure("flaw", "length", "The law's flaw; by default it is fitted to the lives."),
            common.MATERIAL,
        ],
    ),
    Fit(
        "scatter",
        "Scatter of lives",
        "Normal, lognormal and Weibull scatter of the lives at one load.",
        "lives:fit_scatter",
        PlotAxes("cycles", "failure_probability", "x"),
        needs=[f.LIFE],
        may_read=[f.LOAD, f.STATUS, f.QUANTITY],
        recordings="one life",
        options=[
            plain_number("level", "The load to take, as the table has it."),
            *_COLUMNS,
            _RUN_OUT,
        ],
    ),
    Fit(
        "defect",
        "Critical defect size",
        "The size of the flaws that explain the lives of unnotched specimens.",
        "lives:fit_defect",
        PlotAxes("cycles", "size", "x"),
        needs=[f.LIFE, f.ENERGY_DENSITY],
        may_read=[
            *(f.K, replace(f.STRAIN, positive=True), f.PARIS_M, f.PARIS_C, f.PARIS_LOG_C),
            *(f.TEMPERATURE, f.STATUS),
        ],
        note="Give k or strain, and m with c or log_c unless the options give the law. "
        "An activation energy needs temperature.",
        recordings="one life of a dumbbell",
        options=[
            common.PARIS_M,
            common.PARIS_LOG_C,
            input_file("law", "The JSON of fit paris, fit arrhenius or analyze."),
            measure(
                "activation_energy",
                "molar energy",
                "Shift C to each specimen's temperature: '17.7 kJ/mol'.",
            ),
            measure("reference", "temperature", "The temperature at which C holds.", 25.0),
            common.CRITICAL_ENERGY,
            common.EDGE_CRACK_FACTOR,
        ],
    ),
    Fit(
        "j-n",
        "J-N curve",
        "One curve of life over J, through cracked round bars and other shapes.",
        "lives:fit_j_n",
        PlotAxes("j", "cycles", "xy", series="convention"),
        needs=[f.LIFE],
        may_read=[
            *(f.J, f.CONVENTION, f.FORCE_MAX, f.FORCE_MIN, f.RADIUS, f.NOTCH),
            *(f.ENERGY_DENSITY, f.STRAIN, f.STATUS),
        ],
        note="Give j; or both forces with radius and notch; or a dumbbell's energy_density and "
        "strain.",
        recordings="one life of a cracked round bar, or of an unnotched specimen",
        options=[
            measure("flaw", "length", "The flaw of the dumbbells, for J = 2·k·W·a."),
            input_file("defect", "The JSON of fit defect, whose mean is that flaw."),
            choice("convention", "Convert the J of recorded bars.", ("j-integral", "round-bar")),
            Option("mix", "Fit unlike conventions as one.", kind="flag", default=False),
            Option("recompute", "Work J out even if it is given.", kind="flag", default=False),
            plain_number("scale", "The factor on the round bar's formula.", default=0.278),
        ],
        predicts_life=True,
    ),
    Fit(
        "prediction",
        "Predicted and measured lives",
        "The lives that a growth law predicts from a flaw, beside the measured ones.",
        "prediction:fit_prediction",
        PlotAxes("strain", "cycles", "y", names=("predicted", "range of the flaws")),
        needs=[f.LIFE, f.ENERGY_DENSITY, replace(f.STRAIN, positive=True)],
        may_read=[f.TEMPERATURE, f.STATUS],
        note="A master curve, or Qiu's factors, need temperature.",
        recordings="one life of an unnotched specimen, with W in the law's convention",
        options=[
            input_file("law", "The JSON of fit paris, fit arrhenius or analyze.", required=True),
            measure("flaw", "length", "Such as '40 um'; several give a band.", several=True),
            input_file("flaws", "A table of measured flaw sizes, as from count defects."),
            input_file("tear", "The JSON of fit tearing, whose median ends each life."),
            input_file("factors", "The JSON of fit temperature-factor, whose f(t) multiplies G."),
            common.EDGE_CRACK_FACTOR,
        ],
    ),
    Fit(
        "initiation",
        "Crack initiation",
        "The cycle at which the stiffness leaves its line over log N.",
        "lives:fit_initiation",
        PlotAxes("cycles", "stiffness", "x"),
        needs=[f.CYCLES, f.STIFFNESS],
        recordings="the stiffness in one step",
        options=[
            measure("departure", "fraction", "How far below its line it must fall.", 0.02),
            common.STEP,
        ],
    ),
)
