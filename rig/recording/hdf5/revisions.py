"""/revisions/<number>: one group for each revision, numbered from 1 in the order of adding."""

import json
from collections.abc import Mapping
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import NDArray

from rig.recording.hdf5.checksums import GROUP, check_seal, seal
from rig.recording.hdf5.columns import ColumnWriter
from rig.recording.hdf5.layout import read_text, storable, write_text
from rig.recording.hdf5.table import Table
from rig.recording.stored import Revision
from rig.records import TABLES, Rows


def write_revision(file: h5py.File, revision: Revision) -> None:
    settings = json.dumps(revision.settings, default=_plain)
    has_checksums = GROUP in file
    group = file["revisions"].create_group(str(len(file["revisions"]) + 1))
    for name in ("name", "created", "note"):
        group.attrs[name] = storable(getattr(revision, name))
    seal(group)
    write_text(group, "settings", settings)
    if revision.photograph is not None:
        photograph = group.create_dataset("photograph", data=revision.photograph)
        photograph.attrs["units"] = "bytes of a picture file"
        seal(photograph)
    if revision.crack is not None:
        chunk = min(max(len(revision.crack), 1), 4096)
        table = ColumnWriter(group, "crack", TABLES["crack"], chunk)
        table.add(revision.crack.columns)
        table.write()
        table.checksums.write()
    if not has_checksums and GROUP in file:  # a file of format 1 stays one
        del file[GROUP]


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"its settings hold a {type(value).__name__}, which JSON cannot")


def read_revisions(
    path: Path, file: h5py.File, *, crack: bool = True, photographs: bool = True
) -> list[Revision]:
    """The crack rows and the photographs, which may be large, can be left unread."""
    revisions = []
    for number in sorted(file["revisions"], key=int):
        group = file["revisions"][number]
        rows = None
        if crack and "crack" in group:
            rows = Rows.of("crack", **Table(path, group["crack"]).read())
        photograph = read_photograph(group) if photographs and "photograph" in group else None
        check_seal(group)
        name, created, note = (group.attrs[key] for key in ("name", "created", "note"))
        settings = json.loads(read_text(group["settings"]))
        revisions.append(Revision(name, created, note, rows, settings, photograph))
    return revisions


def read_photograph(revision: h5py.Group) -> NDArray[np.uint8]:
    check_seal(revision["photograph"])
    return np.asarray(revision["photograph"][:], np.uint8)
