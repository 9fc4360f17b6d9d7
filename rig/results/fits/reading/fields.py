"""The quantities that fits read, and what tables call them."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class FitColumn:
    key: str  # its name in results and in --column
    names: tuple[str, ...]  # the likeliest first
    dimension: str | None = None  # of rig.units; with none the numbers are taken as written
    unit: str = ""  # of results, and of a column that states none
    positive: bool = False
    gaps: bool = False  # a cell may be empty
    text: bool = False
    or_text: bool = False  # it may hold words, such as "RT" for a temperature
    # Subjects of rig.io.tables.vocabulary: they find or rule out a column of another name.
    like: tuple[str, ...] = ()
    unlike: tuple[str, ...] = ()


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split(", "))


_CYCLES = _names(
    "cycles to failure, cycles, cycle, life, lifetime, nf, n, zyklen, lastspielzahl, "
    "schwingspielzahl, ciclos"
)
_NO_COUNT = "logarithm", "ratio", "frequency"
LIFE = FitColumn("cycles", _CYCLES, positive=True, like=("life", "cycle"), unlike=_NO_COUNT)
CYCLES = FitColumn("cycles", _CYCLES, gaps=True, like=("cycle",), unlike=_NO_COUNT)
LOAD = FitColumn(
    "load",
    _names(
        "load, loads, stress, strain, amplitude, force, displacement, spannung, dehnung, "
        "kraft, s, j"
    ),
    positive=True,
    like=("force", "stress", "strain", "displacement", "amplitude"),
    unlike=(
        *("minimum", "lower", "mean", "preload", "ratio", "rate", "frequency"),
        *("quantity", "logarithm", "status"),
    ),
)
STATUS = FitColumn(
    "status",
    _names(
        "status, run out, runout, run outs, censored, censor, failed, failure, fracture, broken, "
        "event, bruch, durchläufer, outcome, result, comment"
    ),
    text=True,
    like=("status",),
)
QUANTITY = FitColumn(
    "quantity",
    _names("quantity, qty, count, counts, specimens, number of specimens, replicates, anzahl"),
    positive=True,
    unlike=("cycle", "life"),
)
GROUP = FitColumn(
    "group",
    _names("material, compound, werkstoff, mischung"),
    text=True,
    unlike=("size", "temperature"),
)
SPECIMEN = FitColumn("specimen", _names("specimen, path, sample, geometry, probe"), text=True)
MODE = FitColumn("mode", ("mode", "test"), text=True)
STEP = FitColumn("step", _names("step, block, stufe"))
STRAIN = FitColumn(
    "strain",
    _names("strain, dehnung, eps, ε"),
    "strain",
    "mm/mm",
    like=("strain",),
    unlike=("other measure", "rate", "ratio", "energy"),
)
STRETCH = FitColumn("stretch", _names("stretch, lambda, λ"), positive=True)
STRESS = FitColumn(
    "stress",
    _names("nominal stress, stress, spannung, σ"),
    "stress",
    "MPa",
    like=("stress",),
    unlike=("other measure", "rate", "ratio"),
)
ENERGY_DENSITY = FitColumn(
    "energy_density",
    _names("strain energy density, energy density, sed, w"),
    "energy density",
    "MPa",
    positive=True,
)
K = FitColumn("k", ("k",), positive=True)
PARIS_M = FitColumn("m", ("m", "paris m"), positive=True)
PARIS_C = FitColumn("c", ("c", "paris c"), positive=True)
PARIS_LOG_C = FitColumn("log_c", ("log c", "paris log c"))
TEMPERATURE = FitColumn(
    "temperature",
    _names("temperature, surface, temp, temperatur, T"),
    "temperature",
    "°C",
    like=("temperature",),
    unlike=("housing",),
)
TEARING_ENERGY = FitColumn(
    "tearing_energy",
    _names("tearing energy, energy release rate, g, gmax, tmax, j, T"),
    "tearing energy",
    "J/m²",
    gaps=True,
)
RATE = FitColumn(
    "rate",
    _names("rate, da/dn, dc/dn, crack growth rate, growth rate"),
    "growth rate",
    "mm/cycle",
    gaps=True,
)
CONVENTION = FitColumn("convention", ("convention",), text=True)
RATE_OF = FitColumn("rate_of", ("rate of",), text=True)
EXTRAPOLATED = FitColumn("energy_extrapolated", ("energy extrapolated",), text=True)
EXCLUDED = FitColumn("excluded", ("excluded", "exclude"), text=True)
FREQUENCY = FitColumn(
    "frequency", _names("frequency, freq, f"), "frequency", "Hz", positive=True, like=("frequency",)
)
RATIO = FitColumn(
    "ratio",
    _names("load ratio, stress ratio, strain ratio, r ratio, ratio, r"),
    like=("ratio",),
    unlike=("size", "not load"),
)
MEAN = FitColumn(
    "mean", _names("mean, mean load, mean strain, mean stress"), like=("mean",), unlike=("life",)
)
CONDITIONS = [
    *(replace(column, gaps=True, or_text=True) for column in (RATIO, TEMPERATURE)),
    GROUP,
]
LENGTH = FitColumn(
    "length",
    _names("crack length, length, risslänge, crack, a"),
    "length",
    "mm",
    gaps=True,
    like=("crack",),
    unlike=("rate",),
)
LENGTH_LEFT = FitColumn("length_left", ("length left", "left"), "length", "mm", gaps=True)
LENGTH_RIGHT = FitColumn("length_right", ("length right", "right"), "length", "mm", gaps=True)
HEIGHT = FitColumn("height", ("height", "h0"), "length", "mm", positive=True)
THICKNESS = FitColumn("thickness", ("thickness",), "length", "mm", positive=True)
DIAMETER = FitColumn("diameter", ("diameter",), "length", "mm", positive=True)
FLAW = FitColumn("flaw", _names("flaw, radius, defect, size"), "length", "mm", positive=True)
NOTCH = FitColumn("notch", ("notch", "a"), "length", "mm", positive=True)
RADIUS = FitColumn("radius", ("radius", "r"), "length", "mm", positive=True)
FORCE = FitColumn(
    "force",
    _names("force, load, kraft"),
    "force",
    "N",
    like=("force",),
    unlike=("ratio", "rate", "preload"),
)
FORCE_MAX = FitColumn(
    "force_max",
    _names("force max, fmax, max force, max load, load max, upper load, oberkraft"),
    "force",
    "N",
)
FORCE_MIN = FitColumn(
    "force_min",
    _names("force min, fmin, min force, min load, load min, lower load, unterkraft"),
    "force",
    "N",
)
DISPLACEMENT = FitColumn(
    "displacement",
    _names("displacement, extension, weg"),
    "length",
    "mm",
    like=("displacement",),
    unlike=("rate", "size"),
)
J = FitColumn("j", _names("j, delta j, j integral"), "tearing energy", "J/m²", positive=True)
TIME = FitColumn("time", _names("time, zeit, t"), "time", "s", like=("time",))
MODULUS = FitColumn(
    "modulus",
    _names("storage modulus, E', G', modulus, e, g"),
    positive=True,
    like=("storage",),
    unlike=("loss",),
)
LOSS_MODULUS = FitColumn(
    "loss_modulus",
    _names("loss modulus, E'', G'', loss, modulus"),
    positive=True,
    like=("loss",),
    unlike=("storage", "loss factor"),
)
FACTOR = FitColumn("factor", ("factor", "f"), positive=True)
STIFFNESS = FitColumn("stiffness", _names("stiffness, modulus, force max, force"), gaps=True)
RISE = FitColumn(
    "rise",
    _names("temperature rise, rise, theta, θ"),
    "temperature difference",
    "K",
    positive=True,
)
DISSIPATION = FitColumn("dissipation", _names("dissipation, dissipated"), positive=True)
CRACK_DENSITY_RATE = FitColumn("crack_density_rate", ("crack density rate", "k"), positive=True)
# What `export` adds to the crack table. Flags also mark a table as a camera's readings.
FROM_A_CAMERA = [
    FitColumn("flags", ("flags",)),
    FitColumn("pixel_size", ("pixel size",), "length", "mm", gaps=True),
    FitColumn("peak_trend", ("peak trend",), text=True),
    FitColumn("trend_start", ("trend start",), gaps=True),
    FitColumn("tip_weight", ("tip weight",), positive=True),
    FitColumn("skip_cycles", ("skip cycles",)),
    FitColumn("skip_growth", ("skip growth",), "length", "mm"),
    FitColumn("skip_transient", ("skip transient",)),
]
# A table that has these gives the law and intervals of the recording that it came from.
RATE_ERRORS = [
    FitColumn(key, (key.replace("_", " "),), "growth rate", "mm/cycle", gaps=True)
    for key in ("rate_low", "rate_high", "rate_secant")
]
