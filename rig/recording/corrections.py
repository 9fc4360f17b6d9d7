"""Add to a test, or correct it, after its end. Nothing that was measured is rewritten.

Each function stores one revision, whole or not at all, and raises InputError if it cannot.
`by` is who does it: by default the name of this account.
"""

import getpass
import io
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rig.errors import InputError, nearest
from rig.recording.access import PathLike, add_revision, open_ended
from rig.recording.corrected import OWN_FIELD, CorrectionKind, with_specimen_values
from rig.recording.hdf5.layout import storable
from rig.recording.stored import Revision

if TYPE_CHECKING:
    from rig.plan import Plan

MAX_PHOTOGRAPH_BYTES = 30_000_000
MAX_TEXT = 10_000  # characters
PHOTOGRAPH_FORMATS = ("JPEG", "PNG", "TIFF", "BMP", "WEBP")


def account_name() -> str:
    with suppress(OSError, KeyError, ImportError):
        return getpass.getuser()
    return "unknown"


def add_note(path: PathLike, text: str, *, by: str = "") -> None:
    add_revision(path, note_revision(Path(path), text, by))


def add_photograph(path: PathLike, picture: PathLike, caption: str = "", *, by: str = "") -> None:
    """Keep the picture's file in the recording, byte for byte."""
    add_revision(path, photograph_revision(Path(path), Path(picture), caption, by))


def mark_invalid(path: PathLike, reason: str, *, by: str = "") -> None:
    """Campaigns and fits then leave the test out, and say why."""
    add_revision(path, validity_revision(Path(path), "invalid", reason, by))


def mark_valid(path: PathLike, reason: str, *, by: str = "") -> None:
    add_revision(path, validity_revision(Path(path), "valid", reason, by))


def correct_specimen(
    path: PathLike, values: Mapping[str, str | float], reason: str, *, by: str = ""
) -> None:
    """Correct keys that `correctable` lists, or add an own field as "fields.NAME".

    A dimension is text with a unit, or a number in mm. An empty own field is removed. A specimen
    that has a finite-element model is solved again, which takes seconds.
    """
    add_revision(path, specimen_revision(Path(path), values, reason, by))


def correctable(plan: "Plan") -> dict[str, str | float]:
    """Return the specimen's texts, its dimensions in mm, and its own fields as "fields.NAME"."""
    specimen = plan.specimen
    keys = type(specimen).model_fields
    texts = {key: getattr(specimen, key) for key in keys if keys[key].annotation is str}
    sizes = {key: value for key, value in specimen if isinstance(value, float) and value}
    return texts | sizes | {OWN_FIELD + name: text for name, text in specimen.fields.items()}


def note_revision(path: Path, text: str, by: str) -> Revision:
    if not text.strip():
        raise InputError(f"{path}: the note is empty.")
    return _revision(path, "note", text, by)


def photograph_revision(path: Path, picture: Path, caption: str, by: str) -> Revision:
    from PIL import Image

    try:
        with picture.open("rb") as file:
            data = file.read(MAX_PHOTOGRAPH_BYTES + 1)
    except OSError as error:
        raise InputError(f"{picture}: cannot be read: {error.strerror}.") from None
    if len(data) > MAX_PHOTOGRAPH_BYTES:
        raise InputError(f"{picture}: a photograph has {MAX_PHOTOGRAPH_BYTES // 10**6} MB at most.")
    try:
        with Image.open(io.BytesIO(data), formats=PHOTOGRAPH_FORMATS) as image:
            image.load()
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        formats = ", ".join(PHOTOGRAPH_FORMATS)
        raise InputError(f"{picture}: is not a whole picture in one of {formats}.") from None
    return _revision(path, "photograph", caption, by, data, file_name=storable(picture.name))


def validity_revision(path: Path, kind: CorrectionKind, reason: str, by: str) -> Revision:
    _require_reason(path, reason)
    with open_ended(path) as recording:
        if kind == "valid" and recording.invalid is None:
            raise InputError(f"{path}: is not marked invalid.")
    return _revision(path, kind, reason, by)


def specimen_revision(
    path: Path, values: Mapping[str, str | float], reason: str, by: str
) -> Revision:
    from rig.plan.modelling import model_text, solved_again

    _require_reason(path, reason)
    with open_ended(path) as recording:
        plan = recording.plan
    if plan is None:
        raise InputError(f"{path}: describes no specimen. Import it again with --plan.")
    present = correctable(plan)
    given = dict(_understood(path, present, key, value) for key, value in values.items())
    after = {key: value for key, value in given.items() if value != present.get(key, "")}
    if not after:
        raise InputError(f"{path}: the specimen has these values already.")
    before = {key: present.get(key, "") for key in after}
    corrected, model = with_specimen_values(plan, after, str(path)), {}
    if plan.specimen.tables and corrected.specimen.mounting() != plan.specimen.mounting():
        model["model"] = model_text(solved_again(corrected, str(path)))
    return _revision(path, "specimen", reason, by, before=before, after=after, **model)


def _understood(
    path: Path, present: Mapping[str, str | float], key: str, value: str | float
) -> tuple[str, str | float]:
    from rig.units import parse_value

    key = key.strip()
    key = key if key in present else {k.casefold(): k for k in present}.get(key.casefold(), key)
    if key not in present and not (key.startswith(OWN_FIELD) and key != OWN_FIELD):
        hint = f"{nearest(key, list(present))} A field of your own is written {OWN_FIELD}NAME."
        raise InputError(f"{path}: the specimen has no '{key}' to correct. {hint}")
    if isinstance(present.get(key, ""), str):
        return key, _checked_text(path, str(value))
    try:
        size = parse_value(value, "length") if isinstance(value, str) else float(value)
    except InputError as error:
        raise InputError(f"{path}: {key}: {error}") from None
    if not size > 0:
        raise InputError(f"{path}: {key}: must be above zero.")
    return key, size


def _require_reason(path: Path, reason: str) -> None:
    if not reason.strip():
        raise InputError(f"{path}: say why. The reason is kept with the revision.")


def _checked_text(path: Path, text: str) -> str:
    if len(text) > MAX_TEXT:
        raise InputError(f"{path}: a text has {MAX_TEXT:,} characters at most, not {len(text):,}.")
    return storable(text.strip())


def _revision(
    path: Path, kind: CorrectionKind, text: str, by: str, data: bytes = b"", /, **settings: Any
) -> Revision:
    settings = {"correction": kind, "by": _checked_text(path, by) or account_name(), **settings}
    now = datetime.now(UTC).isoformat(timespec="seconds")
    photograph = np.frombuffer(data, "u1") if data else None
    return Revision(kind, now, _checked_text(path, text), None, settings, photograph)
