"""The quantities that fits read, and what tables call them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Field:
    key: str  # its name in results and in --column
    names: tuple[str, ...]  # the likeliest first
    dimension: str | None = None  # of rig.units; with none the numbers are taken as written
    unit: str = ""  # of results, and of a column that states none
    positive: bool = False
    gaps: bool = False  # a cell may be empty
    text: bool = False


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split(", "))


_CYCLES = _names(
    "cycles to failure, cycles, cycle, life, lifetime, nf, n, zyklen, lastspielzahl, "
    "schwingspielzahl, ciclos"
)
LIFE = Field("cycles", _CYCLES, positive=True)
CYCLES = Field("cycles", _CYCLES, gaps=True)
LOAD = Field(
    "load",
    _names("load, stress, strain, amplitude, force, displacement, spannung, dehnung, kraft, s, j"),
    positive=True,
)
STATUS = Field(
    "status",
    _names(
        "status, run out, runout, run outs, censored, failed, fracture, broken, outcome, result, "
        "comment, durchläufer"
    ),
    text=True,
)
SPECIMEN = Field("specimen", _names("specimen, path, sample, geometry, probe"), text=True)
STEP = Field("step", _names("step, block, stufe"))
STRAIN = Field("strain", _names("strain, dehnung, eps, ε"), "strain", "mm/mm")
STRETCH = Field("stretch", _names("stretch, lambda, λ"), positive=True)
STRESS = Field("stress", _names("nominal stress, stress, spannung, σ"), "stress", "MPa")
ENERGY_DENSITY = Field(
    "energy_density",
    _names("strain energy density, energy density, sed, w"),
    "energy density",
    "MPa",
    positive=True,
)
K = Field("k", ("k",), positive=True)
PARIS_M = Field("m", ("m", "paris m"), positive=True)
PARIS_C = Field("c", ("c", "paris c"), positive=True)
PARIS_LOG_C = Field("log_c", ("log c", "paris log c"))
TEMPERATURE = Field(
    "temperature", _names("temperature, surface, temp, temperatur"), "temperature", "°C"
)
TEARING_ENERGY = Field(
    "tearing_energy",
    _names("tearing energy, energy release rate, g, gmax, tmax, j"),
    "tearing energy",
    "J/m²",
    gaps=True,
)
RATE = Field(
    "rate",
    _names("rate, da/dn, dc/dn, crack growth rate, growth rate"),
    "growth rate",
    "mm/cycle",
    gaps=True,
)
CONVENTION = Field("convention", ("convention",), text=True)
EXCLUDED = Field("excluded", ("excluded", "exclude"), text=True)
FREQUENCY = Field("frequency", _names("frequency, freq, f"), "frequency", "Hz", positive=True)
RATIO = Field("ratio", _names("load ratio, ratio, r"))
LENGTH = Field(
    "length", _names("crack length, length, risslänge, crack, a"), "length", "mm", gaps=True
)
LENGTH_LEFT = Field("length_left", ("length left", "left"), "length", "mm", gaps=True)
LENGTH_RIGHT = Field("length_right", ("length right", "right"), "length", "mm", gaps=True)
HEIGHT = Field("height", ("height", "h0"), "length", "mm", positive=True)
FLAW = Field("flaw", _names("flaw, radius, defect, size"), "length", "mm", positive=True)
NOTCH = Field("notch", ("notch", "a"), "length", "mm", positive=True)
RADIUS = Field("radius", ("radius", "r"), "length", "mm", positive=True)
FORCE = Field("force", _names("force, load, kraft"), "force", "N")
FORCE_MAX = Field("force_max", _names("force max, fmax, max force"), "force", "N")
FORCE_MIN = Field("force_min", _names("force min, fmin, min force"), "force", "N")
DISPLACEMENT = Field("displacement", _names("displacement, extension, weg"), "length", "mm")
J = Field("j", _names("j, delta j, j integral"), "tearing energy", "J/m²", positive=True)
TIME = Field("time", _names("time, zeit"), "time", "s")
MODULUS = Field("modulus", _names("storage modulus, modulus, e, g"), positive=True)
LOSS_MODULUS = Field("loss_modulus", _names("loss modulus, loss, modulus"), positive=True)
FACTOR = Field("factor", ("factor", "f"), positive=True)
STIFFNESS = Field("stiffness", _names("stiffness, modulus, force max, force"), gaps=True)
RISE = Field(
    "rise",
    _names("temperature rise, rise, theta, θ"),
    "temperature difference",
    "K",
    positive=True,
)
DISSIPATION = Field("dissipation", _names("dissipation, dissipated"), positive=True)
CRACK_DENSITY_RATE = Field("crack_density_rate", ("crack density rate", "k"), positive=True)
