"""Where a predicted life goes beyond what was measured."""

import math
from collections.abc import Callable, Iterator

from analysis.arrays import Interval
from rig.results.digits import span_text
from rig.results.fits.stored_law import StoredLaw

# The unit, and how far beyond the range is still the same condition: by so much, or by this share.
_CONDITIONS = {
    "temperature": ("°C", 2.0, 0.0),
    "frequency": ("Hz", 0.0, 0.05),
    "ratio": ("", 0.04, 0.0),
    "tearing_energy": ("J/m²", 0.0, 0.02),
    "rise": ("K", 0.0, 0.02),
}
BEYOND = "The life is extrapolated, and no interval allows for the law changing there."
_MOSTLY = 0.5  # every crack ends above the measured range; it matters once most of a life is there


def unit_of(key: str) -> str:
    """Empty where the unit is that of the fitted table."""
    return _CONDITIONS.get(key, ("",))[0]


def widened(key: str, span: Interval) -> Interval:
    """Return all that counts as within a measured range."""
    _, margin, share = _CONDITIONS.get(key, ("", 0.0, 0.02))
    return span[0] * (1 - share) - margin, span[1] * (1 + share) + margin


def beyond_the_range(law: StoredLaw, key: str, value: float, name: str = "") -> Iterator[str]:
    """Warn if the law was not measured at this value of a condition or of the load."""
    unit = unit_of(key)
    asked = f"The {name or key} of {span_text([value], unit)}"
    if (span := law.measured.get(key)) is None:
        if not law.typed:
            yield f"{asked} cannot be checked: the law does not say at which it was measured."
    elif not widened(key, span)[0] <= value <= widened(key, span)[1]:
        yield f"{asked} is outside the measured range, {span_text(span, unit)}. {BEYOND}"


def beyond_the_energies(
    law: StoredLaw, start: float, share_above: Callable[[float], float]
) -> Iterator[str]:
    """`start` is G at the flaw. `share_above` gives the share of the life spent above some G."""
    begins = f"The flaw starts at a tearing energy of {span_text([start], 'J/m²')}"
    if (span := law.measured.get("tearing_energy")) is None:
        yield (
            f"{begins}. The constants do not say at which tearing energies, temperature, frequency "
            "and ratio they were measured, so nothing shows whether they hold here."
        )
        return
    too_low = start < 0.98 * span[0]
    share = 1 - share_above(span[0]) if too_low else share_above(span[1])
    if too_low or share > _MOSTLY:
        spent = f"{100 * share:.0f} %" if math.isfinite(share) else "all"
        yield (
            f"{begins}, and spends {spent} of its life outside the measured range, "
            f"{'below' if too_low else 'above'} {span_text(span, 'J/m²')}. {BEYOND}"
        )
