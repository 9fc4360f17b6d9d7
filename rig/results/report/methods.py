"""The methods that an analysis used, in words."""

from collections.abc import Iterator

from rig.results.campaign import Campaign

_CONVENTIONS = {
    "loading": "G = U/(t·ligament), over the measured ligament. U is the area under the loading "
    "branch plus Fmin·smin, or only its part in tension (Schieppati).",
    "unloading": "G = W·h0, with W from the unloading branch over the uncracked volume (Wang).",
    "stored": "G = W·h0, with W under the retraction curve from the peak to zero force. Below the "
    "cycles' valley it is measured by full unloadings, or else extrapolated and marked so.",
    "edge-crack": "G = 2·k·W·a, with W from the loading branch and a the mean crack length. "
    "For a single-edge-notch strip, W is the energy over the volume less the part that the crack "
    "unloads. On a pure-shear strip G is many times W·h0, so its constants hold only in this "
    "convention.",
    "round-bar": "ΔJ = scale·(Fmax² − Fmin²)/(π(r − a)²)·f(a/r). The function f was fitted for "
    "one material (Schieppati).",
    "j-integral": "J = −∂U/∂A at the cycle's peak stroke, from a finite-element model of the bar. "
    "Unless the plan gives a material, it is neo-Hookean and scaled to the measured peak force.",
}
_RATES = {
    "step": "A straight line through a(N) in each step gives one point. Its interval allows for "
    "correlated errors and for pixel locking.",
    "secant": "The slope between neighbouring readings, which are first averaged in groups.",
    "seven-point": "The slope of a parabola through seven readings (ASTM E647), which are first "
    "averaged in groups.",
    "power": "Δa = c·N^p is fitted past 1 mm of growth, and differentiated (Wang).",
}


def methods_used(campaign: Campaign) -> Iterator[tuple[str, str]]:
    summaries = campaign.summaries
    if any(summary.cycles for summary in summaries):
        yield (
            "Cycles",
            "A cycle runs from valley to valley. The loading energy is the area under its loading "
            "branch and the dissipated energy is its loop's area. tan δ is of the first harmonic.",
        )
    for name in sorted({summary.growth.convention for summary in summaries} - {""}):
        yield f"Tearing energy: {name}", _CONVENTIONS[name]
    for name in sorted(
        {point.method for s in summaries for point in (*s.growth.points, *s.growth.held)}
    ):
        yield f"Rate: {name}", _RATES[name]
    if any(summary.growth.held for summary in summaries):
        yield (
            "Held load",
            "Seconds under load stand for cycles. The energy is the work of the ramp that led to "
            "the load, lowered in step with the force as the rubber relaxes and the crack grows.",
        )
    if any(history.law for summary in summaries for history in summary.histories):
        yield (
            "Growth per pass",
            "A pass is counted by rainflow (ASTM E1049) as a repeating history. Each cycle gets "
            "the G that the law's own steps had at its peak strain, and the law's rates are "
            "summed. The cycles' order, frequency and self-heating are not allowed for.",
        )
    if any(group.growth.paris for group in campaign.groups):
        yield (
            "Paris law",
            "A straight line of log da/dN over log G, with an offset for each specimen where there "
            "are several. A point that is far less certain than the others counts less. Intervals "
            "and bands are 95 %. They hold the scatter along the crack's path and, given several "
            "specimens, that between them. They do not hold the errors of calibration.",
        )
    yield from _models(campaign)
    for name, words in _FINDINGS.items():
        if any(getattr(summary, name).value is not None for summary in summaries):
            yield name.replace("_", " ").capitalize(), words


_FINDINGS = {
    "critical_tearing_energy": "The convention's formula, at the largest force of a pull to break.",
    "plateau": "An exponential approach is fitted to the surface temperature of the longest "
    "step, without any final rise. It is reached after three time constants.",
    "initiation": "The cycle from which the stiffness stays 2 % below its line over log N (Marco).",
    "heat_build_up": "The heating over the first ten cycles after a rest. With ρ·c it gives the "
    "dissipation Δ* = ρ·c·(dT/dt)/f (Marco).",
}


def _models(campaign: Campaign) -> Iterator[tuple[str, str]]:
    points = " Points that are far less certain than the others are left out."
    if campaign.master_curves:
        words = "G is divided by sT = exp(Ea/R·(1/T − 1/Tref)), with T the measured surface "
        yield "Master curve", words + "temperature, or else the chamber's (Schieppati)." + points
    if campaign.frequency_models:
        yield "Frequency", "da/dN = dynamic + static/f, each a power law of G." + points
    if campaign.ratio_models:
        yield "Load ratio", "da/dN = rc·(G/Tc)^F, with F = F0·exp(F4·R) (Mars, Fatemi)." + points
    if campaign.lake_lindley:
        words = "rz below the threshold, a line up to the transition, then a power law."
        yield "Lake-Lindley law", words + points
    if any(group.line.value for group in campaign.lives):
        words = "ASTM E739: log N is the dependent variable. With unbroken specimens the fit is "
        yield "Wöhler line", words + "by likelihood, and they count as lower bounds."
