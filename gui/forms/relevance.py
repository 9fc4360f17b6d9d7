"""Which fields apply, given what the rest of the file says."""

from collections.abc import Callable, Mapping

from gui.forms.draft import Draft, Place
from gui.forms.entries import split_quantity

_SHOULDERS = ("narrow_length", "end_width", "shoulder_radius", "end_radius")
_OF_CRACKS = {
    "end": ("crack_length",),
    "record": ("tip_crop",),
    "step": ("growth", "precision", "unload_every"),
    "analysis": ("convention", "skip_cycles", "skip_growth", "skip_transient"),
}
_OF_UNNOTCHED = {"end": ("first_crack",), "record": ("marks", "first_crack")}
_ONLY_WITH = {
    "edge": ("waveform", "square"),
    "pulse_width": ("waveform", "pulse"),
    "authority": ("control", "tearing-energy", "gauge-strain"),
    "hold": ("sync", "hold"),
}


def applies(draft: Draft, place: Place, word: Callable[[str], str | None]) -> bool:
    """`word` gives the choice of a key in the same table. What is written always shows."""
    *parents, key = place
    table = next((part for part in reversed(parents) if isinstance(part, str)), "")
    if draft.get(place) is not None:
        return True
    if isinstance(key, str) and key in _ONLY_WITH:
        other, *words = _ONLY_WITH[key]
        return word(other) in (None, *words)
    if key in _OF_CRACKS.get(table, ()):
        return is_notched(draft)
    if key in _OF_UNNOTCHED.get(table, ()):
        return not is_notched(draft)

    def given(*keys: str) -> bool:
        return any(draft.get((*parents, other)) for other in keys)

    match table, key:
        case "specimen", str() if key in _SHOULDERS:
            return not given("standard")
        case "specimen", "standard":
            return not given(*_SHOULDERS)
        case "specimen", "radii":
            return not given("profile_radius")
        case "specimen", "profile_radius":
            return not given("radii")
        case "analysis", "edge_crack_factor":
            default = _kind(draft) == "single-edge-notch" and word("convention") is None
            return default or word("convention") == "edge-crack"
        case "analysis", "round_bar_scale":
            return _kind(draft) == "cracked-round-bar" and word("convention") != "j-integral"
    return True


def is_notched(plan: Draft) -> bool:
    """A notch that is not yet a number counts, since it is being typed."""
    specimen = plan.get(("specimen",))
    if not isinstance(specimen, Mapping):
        return True
    notches = [value for key, value in specimen.items() if key.casefold().startswith("notch")]
    return any(split_quantity(str(notch))[0].strip("0.,") for notch in notches)


def _kind(plan: Draft) -> str:
    return str(plan.get(("specimen", "kind"))).strip().casefold()
