"""Options that several fits, and the prediction of a life, have in common."""

from rig.options import Option, choice, count, input_file, measure, plain_number

# Those of `analysis`, which loads too slowly for --help. A test keeps the two alike.
CONVENTIONS = ("loading", "unloading", "stored", "edge-crack", "round-bar", "j-integral")

CONVENTION = Option(
    "convention", "How the tearing energy is defined.", choices=CONVENTIONS, metavar="NAME"
)
CRITICAL_ENERGY = measure(
    "critical_energy", "tearing energy", "The tearing energy of rupture, such as '17.4 kJ/m2'."
)
EDGE_CRACK_FACTOR = choice(
    "edge_crack_factor", "Whose k goes into G = 2·k·W·a.", ("lindley", "lake"), default="lindley"
)
MATERIAL = input_file(
    "material",
    "Gives W at each strain: the JSON of fit hyperelastic, a recording, or a table of both.",
    several=True,
)
PARIS_M = plain_number("paris_m", "The exponent of the Paris law.")
PARIS_LOG_C = plain_number("paris_log_c", "log10 C, for mm/cycle at J/m².")
STEP = count("step", "The step of a recording; by default the longest.")
