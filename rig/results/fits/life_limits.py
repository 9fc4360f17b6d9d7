"""Where a predicted life goes beyond what was measured."""

import math
from collections.abc import Callable, Iterator

from analysis.arrays import Floats, Interval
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
UNRELIABLE = "Do not rely on this life."
_FAR = 1.3  # times a strain at which W is known
_MUCH = 0.25  # of the damage
_STIFFER = 1.5  # an error of W that is usual where a filled rubber is taken for neo-Hookean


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


def guessed_energy_density(
    known: Interval, peaks: Floats, damage: Floats, life_from: Callable[[float], float]
) -> Iterator[str]:
    """Warn if much of the damage is at peak strains far from those at which W is `known`.

    `life_from` gives the life from so many times the flaw.
    """
    far = (peaks > _FAR * known[1]) | (peaks < known[0] / _FAR)
    if not damage[far].sum() > _MUCH * damage.sum():
        return
    # G goes with W·a. So more W acts as a larger flaw, which has less far to grow.
    life, shorter = life_from(1.0), life_from(_STIFFER) / _STIFFER
    effect = ""
    if 0 < shorter < life < math.inf:
        effect = f", and {_STIFFER:g} times the W makes the life {life / shorter:.1f} times shorter"
    yield (
        f"{UNRELIABLE} The energy density W is known at {_percents(known)} strain, but "
        f"{100 * damage[far].sum() / damage.sum():.0f} % of the damage is done far from there, "
        f"so W is a guess that no interval allows for. A filled rubber stiffens as it "
        f"stretches{effect}. Give --material a dumbbell that was cycled at "
        f"{_percents((peaks[far].min(), peaks[far].max()))}."
    )


def _percents(strains: Interval) -> str:
    return span_text([100 * end for end in strains], "%")
