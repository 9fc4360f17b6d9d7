"""The steps of a plan that is being edited, valid or not."""

import re
from pathlib import PureWindowsPath

from gui.forms.draft import Draft, Place, as_list

_PHRASES = {
    "times": "{} times",
    "force": "to {}",
    "to": "to {}",
    "to_break": "to break",
    "temperature": "at {}",
    "peak": "{}",
    "peak_end": "rising to {}",
    "ratio": "R {}",
    "valley": "valley {}",
    "valley_end": "to {}",
    "frequency": "{}",
    "waveform": "{}",
    "cycles": "{} cycles",
    "duration": "for {}",
    "message": "{}",
    "file": "{}",
    "scale": "× {}",
    "passes": "{} passes",
}


def new_step(kind: str) -> dict[str, object]:
    """It has no levels: a guessed one could be run by mistake."""
    return {"kind": kind, "times": 2} if kind == "repeat" else {"kind": kind}


def is_group(plan: Draft, place: Place) -> bool:
    return _kind(plan, place) == "repeat"


def step_places(plan: Draft, within: Place = ()) -> list[Place]:
    """Return every step in the order of the file, each group before its steps."""
    places: list[Place] = []
    for index in range(len(as_list(plan.get((*within, "step"))))):
        places.append(place := (*within, "step", index))
        if is_group(plan, place):
            places += step_places(plan, place)
    return places


def has_step(plan: Draft, kind: str) -> bool:
    return any(_kind(plan, place) == kind for place in step_places(plan))


def step_summary(plan: Draft, place: Place) -> tuple[str, str]:
    """Return the step's kind and its main values, as they are written."""
    phrases = []
    for key, phrase in _PHRASES.items():
        values = [v for v in as_list(plan.get((*place, key))) if v is not False and v != ""]
        texts = [f"{value:,}" if isinstance(value, int) else str(value) for value in values]
        if key == "file":
            texts = [PureWindowsPath(text).name for text in texts]
        if texts:
            phrases.append(phrase.format(" / ".join(texts)))
    text = " ".join(", ".join(phrases).split()).replace("degC", "°C")
    text = re.sub(r"(^|, )1 (cycle|time|pass)e?s", r"\g<1>1 \2", text)
    return _kind(plan, place).capitalize(), text


def _kind(plan: Draft, place: Place) -> str:
    return str(plan.get((*place, "kind")) or "?").strip().casefold()
