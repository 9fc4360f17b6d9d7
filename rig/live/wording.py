"""A file's keys and messages, as a form words them."""

import re
from functools import cache

from rig.plan import SPECIMENS, STEPS, Plan
from rig.plan.plan import LIMIT_UNITS
from rig.plan.shapes import ModelTable, fields_of
from rig.records import CHANGEABLE, Event

_TITLES = {
    "roi": "Region",
    **{key: CHANGEABLE[key] for key in LIMIT_UNITS},
    "fields": "Own fields",
    "ratio": "Ratio R",
    "raw": "Raw samples",
    "optional": "Optional sensors",
    "paris_m": "Paris m",
    "paris_log_c": "Paris log C",
    "compliance_per_kn": "Compliance per kN",
    "jog_step_max": "Largest jog",
}
_TICKS = {"true": "ticked", "false": "not ticked"}
# Within quotes or a path, such a word is the user's own.
_KEY = re.compile(r"(?:^|(?<= ))(?:limits\.)?([a-z]+(?:_[a-z]+)+)(?=[.,:]?(?: |$))")


def title_of(key: str) -> str:
    return _TITLES.get(key) or sentence(key.replace("_", " "))


def sentence(text: str) -> str:
    first = text.partition(" ")[0]
    return text if "_" in first or "." in first[:-1] else text[:1].upper() + text[1:]


def help_text(text: str) -> str:
    """Leave out how a file would spell it."""
    text = re.sub(r", written as \[\[.*?\]\] tables", "", text)
    text = re.sub(r"Add a \[[\w.]+\] table to locate it", "Tick Use, and fill it in", text)
    text = re.sub(r"(_\w+) = (true|false)", lambda m: f"{m[1]} {_TICKS[m[2]]}", text)
    return _KEY.sub(lambda found: f"“{title_of(found[1])}”", text)


def message_text(message: str) -> str:
    """Word an engine's message or a warning. Other names with underscores are the user's own."""
    return _KEY.sub(lambda m: f"“{title_of(m[1])}”" if m[1] in _plan_keys() else m[0], message)


def event_message(event: Event) -> str:
    """A note is the user's own text."""
    return event.message if event.kind == "note" else message_text(event.message)


@cache
def _plan_keys() -> set[str]:
    tables = [field.shape for field in fields_of(Plan).values()]
    models = [*(t.model for t in tables if isinstance(t, ModelTable)), *SPECIMENS.values()]
    return {key for model in (*models, *STEPS.values()) for key in model.model_fields}


def problem_text(cause: str) -> str:
    if cause.startswith("'' is not"):
        return "Missing."
    cause = cause.replace(", unable to parse string as an integer", "")
    cause = cause.replace(", unable to parse string as a number", "")
    return sentence(help_text(cause.replace("a valid integer", "a whole number")))
