"""The names in the file, its root, and what makes a file a recording of this version."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO
from urllib.parse import unquote

import h5py
import numpy as np

from rig.errors import RecordingError
from rig.recording.hdf5 import checksums, heaps
from rig.recording.hdf5.checksums import ChecksumError, check_seal, seal
from rig.recording.hdf5.histories import read_histories, write_histories
from rig.records import TABLES, TIP_CAMERAS, Ending, Header
from rig.records.tables import Column

FORMAT_NAME = "fatigue-rig recording"
FORMAT_VERSION = 2
# Checksummed metadata that any HDF5 since 1.8 reads, with no "open for writing" flag to get stuck.
LIBRARY_VERSIONS = ("v108", "v108")
OPEN_STATUS = "running"
TEXT = "text"
# What h5py raises on a damaged file.
HDF5_ERRORS = (
    *(OSError, LookupError, RuntimeError, TypeError, ValueError),
    *(ArithmeticError, AttributeError, MemoryError),
)
ROOT_NAMES = (
    *TABLES,
    *("plan", "rig", "model", "calibrations", "devices", "steps", "events", "loops", "pictures"),
    *("revisions", "overview", "checkpoint", "checksums", "histories"),
)
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HEADER_HEAPS_BYTES = 1 << 20
_UNLISTED_HEAPS_BYTES = 32 << 20  # as far as opening searches a file that does not list its heaps

_CYCLE, _STEP = TABLES["cycles"]["cycle"], TABLES["cycles"]["step"]
_TIME = TABLES["samples"]["time"]
EVENTS = {
    "time": _TIME,
    "cycle": Column("i8", "1", "cycles done"),
    "kind": Column(TEXT, TEXT, "a word for programs"),
    "message": Column(TEXT, TEXT, "a sentence for people"),
    "severity": Column(TEXT, TEXT, "info, warning or alarm"),
}
STEPS = {
    "number": _STEP,
    "time": _TIME,
    "first_cycle": _CYCLE,
    "kind": Column(TEXT, TEXT, "the type of step"),
    "label": Column(TEXT, TEXT, "its description"),
    "control": Column(TEXT, TEXT, "strain, displacement, force or tearing-energy"),
    "peak": Column("f8", "1, mm, N or J/m², by control", "the peak level"),
    "peak_end": Column("f8", "1, mm, N or J/m², by control", "the last peak, where it rises"),
    "ratio": Column("f8", "1", "valley over peak"),
    "frequency": Column("f8", "Hz", "commanded frequency"),
    "temperature": Column("f8", "°C", "the chamber's setpoint"),
    "ratio_end": Column("f8", "1", "the last ratio, where it changes", added=True),
    "ramp_cycles": Column(
        "f8", "1", "cycles in which peak and valley reach their ends", added=True
    ),
    "passes": Column("f8", "1", "that a history step is to play", added=True),
}
LOOP_INDEX = {
    "cycle": _CYCLE,
    "step": _STEP,
    "kind": Column(TEXT, TEXT, "cycle, pass, ramp, unloading or last-seconds"),
    "start": Column("i8", "1", "first row in /loops/samples, from 0"),
    "count": Column("i8", "1", "number of rows"),
}
_PICTURE_FACTS = {
    "cycle": _CYCLE,
    "time": TABLES["crack"]["time"],
    "number": Column("i8", "1", "the camera's own count"),
    "force": Column("f8", "N", "at the exposure"),
    "displacement": Column("f8", "mm", "at the exposure"),
}
_CROP_FACTS = {
    **_PICTURE_FACTS,
    "x0": Column("i4", "px", "the first pixel's column in the whole picture"),
    "y0": Column("i4", "px", "the first pixel's row in the whole picture"),
}
PICTURE_PLACE = {
    "stack": Column("i4", "1", "the picture is in the dataset stack_<this>"),
    "position": Column("i8", "1", "its place in that stack, from 0"),
}
_HEADER_TEXTS = ("name", "started", "software_version", "convention", "imported_from")


def picture_facts(camera: str) -> dict[str, Column]:
    """Return the columns of a camera's index that are fields of its pictures."""
    return _CROP_FACTS if camera in TIP_CAMERAS.values() else _PICTURE_FACTS


def storable(text: str) -> str:
    """Spell out what an HDF5 string cannot hold: NUL, and the surrogates of a bad file name."""
    return text.replace("\0", "\\x00").encode("utf-8", "backslashreplace").decode()


def link_name(name: str) -> str:
    """Escape a user's name, in which HDF5 would take "/" and "." for a path."""
    return re.sub(r"[%/]|^\.$", lambda found: f"%{ord(found[0]):02X}", storable(name)) or "%"


def plain_name(link: str) -> str:
    return "" if link == "%" else unquote(link)


def write_text(group: h5py.Group, name: str, text: str) -> None:
    dataset = group.create_dataset(link_name(name), data=storable(text), dtype=h5py.string_dtype())
    dataset.attrs["units"] = TEXT
    seal(dataset)


def read_text(dataset: h5py.Dataset, check: bool = True) -> str:
    if check:
        check_seal(dataset)
    return str(dataset.asstr(errors="replace")[()])


def write_header(file: h5py.File, header: Header) -> None:
    file.attrs["format"] = FORMAT_NAME
    file.attrs["format_version"] = FORMAT_VERSION
    for name in _HEADER_TEXTS:
        file.attrs[name] = storable(getattr(header, name))
    file.attrs["simulated"] = np.uint8(header.simulated)
    file.attrs["seed"] = str(header.seed)  # a seed may be wider than any HDF5 integer
    # Of a fixed length, and so under HDF5's own checksum: damage cannot make it another test.
    file.attrs["test_id"] = np.bytes_(header.test_id.encode())
    file.create_group(checksums.GROUP)
    write_text(file, "plan", header.plan)
    write_text(file, "rig", header.rig)
    if header.model:
        write_text(file, "model", header.model)
    write_histories(file, header.histories)
    for name, texts in (("calibrations", header.calibrations), ("devices", header.devices)):
        group = file.create_group(name, track_order=True)
        for key, text in texts.items():
            write_text(group, key, text)


def read_header(file: h5py.File, check: bool = True) -> Header:
    def texts(group: h5py.Group) -> Mapping[str, str]:
        return {plain_name(name): read_text(group[name], check) for name in group}

    attributes, samples = file.attrs, file["samples"]
    channels = [name for name in samples if name not in TABLES["samples"]]
    if check:
        if attributes["status"] != OPEN_STATUS:
            check_seal(file)
        for name in channels:
            check_seal(samples[name])
    return Header(
        name=attributes["name"],
        started=attributes["started"],
        software_version=attributes["software_version"],
        plan=read_text(file["plan"], check),
        rig=read_text(file["rig"], check),
        calibrations=texts(file["calibrations"]),
        simulated=bool(attributes["simulated"]),
        seed=int(attributes["seed"]),
        convention=attributes["convention"],
        devices=texts(file["devices"]),
        extra_channels={plain_name(name): samples[name].attrs["units"] for name in channels},
        imported_from=attributes["imported_from"],
        model=read_text(file["model"], check) if "model" in file else "",
        histories=read_histories(file, check),
        test_id=_read_test_id(file),
    )


def _read_test_id(file: h5py.File) -> str:
    return bytes(file.attrs["test_id"]).decode() if "test_id" in file.attrs else ""


def is_of_test(file: h5py.File, header: Header) -> bool:
    """Go by the test's identity or, in format 1, by its start, its name and its seed."""
    if header.test_id and (test_id := _read_test_id(file)):
        return test_id == header.test_id
    facts = {"started": header.started, "name": header.name, "seed": str(header.seed)}
    return all(file.attrs[name] == storable(text) for name, text in facts.items())


def store_heap_list(file: h5py.File, raw: BinaryIO, stretches: Iterable[range]) -> None:
    """Do this last. `raw` reads the same file, whose `stretches` may hold new heaps."""
    if checksums.GROUP in file:
        found = heaps.list_heaps(raw, stretches, [start for start, _ in _heap_list(file)])
        file[checksums.GROUP].attrs["heaps"] = np.array(found, "u8")


def _heap_list(file: h5py.File) -> list[tuple[int, int]]:
    if checksums.GROUP not in file or "heaps" not in file[checksums.GROUP].attrs:
        return []
    return list(file[checksums.GROUP].attrs["heaps"].tolist())


def write_ending(file: h5py.File, ending: Ending | None) -> None:
    """Store how the test ended or, with None, that the file is open."""
    file.attrs["reason"] = storable(ending.reason) if ending else ""
    file.attrs["end_time"] = float(ending.time) if ending else np.nan
    file.attrs["broke"] = np.uint8(bool(ending and ending.broke))
    file.attrs["status"] = storable(ending.status) if ending else OPEN_STATUS
    seal(file)


def read_ending(file: h5py.File) -> Ending | None:
    attributes = file.attrs
    if attributes["status"] == OPEN_STATUS:
        return None
    time, broke = float(attributes["end_time"]), bool(attributes["broke"])
    return Ending(time, attributes["status"], attributes["reason"], broke)


class NewerFormatError(RecordingError):
    """The file must be left alone: this version cannot tell what it would lose."""


def check_version(path: Path, version: object) -> None:
    if not isinstance(version, int | np.integer) or version < 1:
        raise RecordingError(f"{path}: is damaged: its format_version is {version!r}.")
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{path}: has format version {version}, which is newer than this fatigue-rig reads "
            f"(up to {FORMAT_VERSION}). Update fatigue-rig."
        )


class DamageError(RecordingError):
    """Some of a recording is not as it was stored. `places` says what."""

    def __init__(self, path: Path, *places: str) -> None:
        more = f"; and {len(places) - 5} more" if len(places) > 5 else ""
        super().__init__(
            f"{path}: is damaged: {'; '.join(places[:5])}{more}. Copy it again from where it was "
            "recorded, with its .journal file if it has one. If there is no other copy, "
            "`fatigue-rig recover --salvage` keeps what can be read."
        )
        self.places = places
        self._path = path

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self._path, *self.places)


def damage_text(error: Exception, place: str) -> str:
    return str(error) if isinstance(error, ChecksumError) else f"{place} cannot be read ({error})"


@contextmanager
def reading(path: Path, place: str = "its header") -> Iterator[None]:
    """Turn what h5py or a checksum says about a damaged file into a message."""
    try:
        yield
    except RecordingError:
        raise
    except HDF5_ERRORS as error:
        raise DamageError(path, damage_text(error, place)) from None


def open_file(path: Path) -> h5py.File:
    """Open a recording of a known version for reading, or say what the file is instead."""
    if not path.is_file():
        cause = "is a folder, not a recording" if path.is_dir() else "there is no such file"
        raise RecordingError(f"{path}: {cause}.")
    try:
        with path.open("rb") as raw:
            start = raw.read(len(_SIGNATURE))
    except OSError as error:
        raise RecordingError(f"{path}: cannot be read: {error.strerror}.") from None
    if not start:
        raise RecordingError(f"{path}: is empty, so not a recording.")
    if sum(one != other for one, other in zip(start.ljust(8), _SIGNATURE, strict=True)) == 1:
        raise DamageError(path, "one of its first 8 bytes is wrong")
    with reading(path):
        file = _open_hdf5(path)
        try:
            listed = _heap_list(file)
            searched = _HEADER_HEAPS_BYTES if listed else _UNLISTED_HEAPS_BYTES
            if not (
                heaps.heaps_are_sound(path, first_bytes=searched)
                and heaps.listed_heaps_are_sound(path, listed)
            ):
                raise DamageError(path, "the heap that holds its text is corrupt")
            # Not `get`, which takes an attribute that cannot be read for a missing one.
            name, version = (
                file.attrs[key] if key in file.attrs else None  # noqa: SIM401
                for key in ("format", "format_version")
            )
            if isinstance(name, str) and name != FORMAT_NAME and "cycles" in file and version:
                raise DamageError(path, f"its attribute `format` reads {name!r}")
            if not isinstance(name, str) or name != FORMAT_NAME:
                raise RecordingError(f"{path}: is an HDF5 file, but not a fatigue-rig recording.")
            check_version(path, version)
        except BaseException:
            file.close()
            raise
    return file


def _open_hdf5(path: Path) -> h5py.File:
    # Tables are not compressed, so a chunk cache would only read more than was asked for.
    try:
        return h5py.File(path, "r", rdcc_nbytes=0)
    except OSError as error:
        if "truncated file" in str(error):
            raise RecordingError(
                f"{path}: is truncated: its end is missing. Copy it again from where it was "
                "recorded, with its .journal file if it has one."
            ) from None
        if "signature not found" in str(error):
            raise RecordingError(
                f"{path}: is not a recording: it is no HDF5 file. Another machine's export is "
                "read with `fatigue-rig import`."
            ) from None
    return h5py.File(path, "r", rdcc_nbytes=0, locking=False)  # another program holds its lock
