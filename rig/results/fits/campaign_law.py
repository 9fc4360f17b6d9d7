"""The law that spans the groups of a campaign, taken from the JSON of `analyze`."""

from statistics import fmean
from typing import Any

from analysis.growth.tips import pooled_rate_of

Json = dict[str, Any]
_MALFORMED = KeyError, TypeError, ValueError, AttributeError, IndexError


def rate_of(analysis: Json) -> str:
    groups = analysis.get("groups") if "rate_of" not in analysis else None
    parts = groups if isinstance(groups, list) else [analysis]
    return pooled_rate_of(str(part.get("rate_of", "")) for part in parts if isinstance(part, dict))


def master_curve(campaign: Json) -> Json | None:
    """Return the law of a campaign whose groups differ in temperature alone."""
    try:
        [model] = campaign["master_curves"]
        shared = [group["conditions"] | {"temperature": None} for group in campaign["groups"]]
        fit = _constants(model) | {"fit": "arrhenius", "rate_of": rate_of(campaign)}
        return fit if all(each == model["conditions"] for each in shared) else None
    except _MALFORMED:
        return None


def ratio_model(campaign: Json, points: list[Json]) -> Json | None:
    """Return the law of a campaign whose groups differ in ratio, and perhaps in temperature.

    Of several models it takes that of most points. A master curve shifts it from their temperature.
    """
    try:
        varied = {"ratio": None, "temperature": None}
        first, *others = (group["conditions"] | varied for group in campaign["groups"])
        model = _largest(campaign["ratio_models"])
        if not model or any(other != first for other in others):
            return None
        law = _constants(model) | {"fit": "ratio", "rate_of": rate_of(campaign)}
        law["ratio_of"] = first["ratio_of"]
        chamber = model["conditions"]["temperature"]
        law["points"] = own = [point for point in points if point["chamber"] == chamber] or points
        master = _largest(campaign["master_curves"])
        warmths = [p["temperature"] for p in own if p["temperature"] is not None]
        if not (master and warmths):
            return law
        shift = _constants(master)
        law |= {"activation_energy": shift["activation_energy"], "reference": fmean(warmths)}
        law["conditions"] = [{"temperature": p["temperature"]} for p in points if not p["excluded"]]
        # The two fits are taken as independent. An activation energy that was given has no row.
        variance = shift["covariance"][2][2] if len(shift["covariance"]) > 2 else 0.0
        law["covariance"] = [*([*row, 0.0] for row in law["covariance"]), [0.0] * 3 + [variance]]
        return law
    except _MALFORMED:
        return None


def why_no_ratio_model(campaign: Json) -> str:
    try:
        return next((str(m["fit_reason"]) for m in campaign["ratio_models"] if not m["fit"]), "")
    except _MALFORMED:
        return ""


def _largest(models: list[Json]) -> Json | None:
    fitted = [model for model in models if model["fit"]]
    return max(fitted, key=lambda model: model["fit"]["points_used"], default=None)


def _constants(model: Json) -> Json:
    return {k: v.get("value", v) if isinstance(v, dict) else v for k, v in model["fit"].items()}
