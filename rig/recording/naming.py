"""The names of recordings, made from their specimens' fields."""

import re
import unicodedata
from collections.abc import Mapping
from datetime import datetime
from itertools import count
from pathlib import Path

NAMING_KEYS = ("project", "material", "batch", "label")
_LONGEST_PART = 40  # bytes: Windows allows 260 characters for a whole path
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def recording_stem(specimen: Mapping[str, object], plan_name: str, now: datetime) -> str:
    """Join project, material, batch and label. The time stands in for a missing label.

    A specimen that is known only by its material is named after its plan.
    """
    parts = {key: safe_name(str(specimen.get(key) or "")) for key in NAMING_KEYS}
    named = parts["project"] or parts["batch"] or parts["label"]
    stem = "_".join(filter(None, parts.values())) if named else safe_name(plan_name) or "test"
    if not parts["label"]:
        stem += f"-{now:%Y%m%d-%H%M%S}"
    return f"_{stem}" if _DEVICES.match(stem) else stem


def safe_name(text: str) -> str:
    """Keep letters and digits of any script, and what every file system and shell takes."""
    text = re.sub(r"[^\w.+]+", "-", unicodedata.normalize("NFKC", text)).strip("-.")
    return text.encode()[:_LONGEST_PART].decode(errors="ignore").rstrip("-.")


def free_recording_path(
    folder: Path,
    specimen: Mapping[str, object],
    plan_name: str,
    now: datetime | None = None,
    reserved: Path | None = None,
) -> Path:
    """Return a name that no recording or journal in `folder` has, in any letter case."""
    stem = recording_stem(specimen, plan_name, now or datetime.now())
    try:
        taken = {path.name.casefold().removesuffix(".journal") for path in folder.iterdir()}
    except OSError:
        taken = set()  # whoever writes there says what is wrong with the folder
    if reserved:
        taken.add(reserved.name.casefold())
    names = (f"{stem}.h5" if n == 1 else f"{stem}_{n}.h5" for n in count(1))
    return folder / next(name for name in names if name.casefold() not in taken)
