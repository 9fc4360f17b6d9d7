"""A recording that is open for reading."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, Self

import h5py

from rig.recording.corrected import (
    Correction,
    corrected_plan,
    corrections_among,
    invalid_because,
    recorded_plan,
)
from rig.recording.hdf5 import layout
from rig.recording.hdf5.checksums import GROUP, check_seal
from rig.recording.hdf5.crack_table import CrackTable
from rig.recording.hdf5.revisions import read_photograph, read_revisions
from rig.recording.hdf5.sequences import Loops, NoPictures, Pictures, as_rows
from rig.recording.hdf5.table import CorrectValues, Table
from rig.recording.hdf5.verify import damaged_places
from rig.recording.origin import origin_of
from rig.recording.stored import CAMERAS, Revision, Stored, interrupted
from rig.records import (
    TABLES,
    TIP_CAMERAS,
    Checkpoint,
    Ending,
    Event,
    Header,
    PictureSource,
    Rows,
    StepStart,
    TableName,
)
from rig.records.readings import struck_key

if TYPE_CHECKING:
    from rig.plan import Plan
    from rig.recording.hdf5.resizing import Resizing

_ROWS_PER_RECORD = 32768


class Copy(Protocol):
    """A file that stands in for a running test's own, and lasts as long as this object."""

    file: Path
    ending: Ending


class Recording:
    """A recording that is open for reading. Get one from `rig.open_recording`.

    `header` says what was tested and how, and `ending` how the test ended. The measurements are in
    the tables `cycles`, `crack`, `temperature` and `samples`, in `loops` and in `pictures()`.
    Nothing large is read until it is asked for. Whatever is read is compared with its checksum,
    and damage raises `rig.InputError`. If a dimension was corrected after the end, the plan, the
    steps' levels, the moduli and the tearing energies are those of the corrected specimen.
    A test that still runs is read up to its last stored second, and `ending.status` is "running".

    >>> import rig
    >>> with rig.open_recording("demo.h5") as recording:
    ...     print(recording.ending.status, recording.steps[0].number, len(recording.crack) > 0)
    finished 1 True
    """

    def __init__(
        self,
        path: Path,
        *,
        check_texts: bool = True,
        corrected: bool = False,
        copy: Copy | None = None,
    ) -> None:
        self.path, self._check_texts, self._corrected = path, check_texts, corrected
        self._copy, self._stored_in = copy, copy.file if copy else path
        self._file = layout.open_file(self._stored_in)
        self._tables: dict[str, Table] = {}
        self._pictures: dict[str, Pictures] = {}
        try:
            with layout.reading(path):
                self.header: Header = layout.read_header(self._file, check_texts)
                ending = layout.read_ending(self._file)
                self.has_checksums = GROUP in self._file
        except BaseException:
            self.close()
            raise
        self.complete = ending is not None  # its writer closed it
        unclosed = copy.ending if copy else interrupted(0.0, "The file was never closed.")
        self.ending = ending or unclosed

    @cached_property
    def plan(self) -> "Plan | None":
        """The plan that was run, with its specimen as corrected. An import may have None."""
        if self._recorded_plan is None or not self._corrected:
            return self._recorded_plan
        return corrected_plan(self._recorded_plan, self._revision_texts, str(self.path))

    @cached_property
    def _recorded_plan(self) -> "Plan | None":
        return recorded_plan(self.header, str(self.path)) if self.header.plan.strip() else None

    @cached_property
    def corrections(self) -> list[Correction]:
        """The notes, photographs, marks and corrected values since the end, oldest first."""
        with layout.reading(self.path, "/revisions"):
            return corrections_among(self._revision_texts)

    @property
    def invalid(self) -> str | None:
        """Why the test is marked invalid, or None if it counts."""
        return invalid_because(self.corrections)

    def photograph(self, correction: Correction) -> bytes:
        """Return the picture file that a correction of the kind `photograph` holds."""
        with self._as_it_is_now("/revisions") as file:
            return read_photograph(file["revisions"][str(correction.number)]).tobytes()

    @cached_property
    def _revision_texts(self) -> list[Revision]:
        with self._as_it_is_now("/revisions") as file:
            return read_revisions(self.path, file, crack=False, photographs=False)

    @cached_property
    def _resizing(self) -> "Resizing | None":
        if not (self._corrected and any(each.resizes for each in self.corrections)):
            return None
        from rig.recording.hdf5.resizing import Resizing

        assert self._recorded_plan and self.plan
        tables = self._open_table("cycles", None), self._open_table("crack", None)
        return Resizing(self._recorded_plan, self.plan, origin_of(self), *tables)

    @cached_property
    def checkpoint(self) -> str | None:
        """The engine's state, from which `resume` continues."""
        with layout.reading(self.path, "/checkpoint"):
            check_seal(self._file["checkpoint"])
            return bytes(self._file["checkpoint"][:]).decode("utf-8", "surrogatepass") or None

    @cached_property
    def steps(self) -> list[StepStart]:
        """The start of each step, with its level and frequency."""
        steps = [StepStart(**row) for row in self._list("steps")]
        return list(map(self._resizing.step, steps)) if self._resizing else steps

    @cached_property
    def events(self) -> list[Event]:
        """Notes, warnings and alarms. The kind `gap` marks lost data."""
        return [Event(**row) for row in self._list("events")]

    def _list(self, name: str) -> list[dict[str, Any]]:
        with layout.reading(self.path, f"/{name}"):
            return as_rows(Table(self.path, self._file[name], check=self._check_texts).read())

    def table(self, name: TableName) -> Table:
        if name not in TABLES:
            raise KeyError(f"a recording has no table {name!r}")
        if name not in self._tables:
            correct = None
            if name in ("cycles", "crack") and (resizing := self._resizing):
                correct = resizing.cycle_values if name == "cycles" else resizing.crack_values
            self._tables[name] = self._open_table(name, correct)
        return self._tables[name]

    def _open_table(self, name: TableName, correct: CorrectValues | None) -> Table:
        with layout.reading(self.path, f"/{name}"):
            file, overview = self._file, f"overview/{name}"
            levels = file[overview] if overview in file else None  # noqa: SIM401
            if name == "crack":
                return CrackTable(self.path, file[name], levels, self._struck_out, correct)
            return Table(self.path, file[name], levels, TABLES[name], correct=correct)

    def _struck_out(self) -> list[float]:
        try:
            return [key for event in self.events if (key := struck_key(event))]
        except layout.DamageError:
            if self._check_texts:
                raise
            return []  # a salvage keeps the readings, and reports the damaged events itself

    @property
    def cycles(self) -> Table:
        """One row for each cycle: its peaks, energies and moduli."""
        return self.table("cycles")

    @property
    def crack(self) -> Table:
        """One row for each measured picture, as it was measured during the test."""
        return self.table("crack")

    @property
    def temperature(self) -> Table:
        """One row for each reading of the temperatures, in °C."""
        return self.table("temperature")

    @property
    def samples(self) -> Table:
        """Every raw sample of an import, or of a test whose plan asked for them."""
        return self.table("samples")

    @cached_property
    def loops(self) -> Loops:
        """The whole force and displacement signals of the cycles that were kept."""
        with layout.reading(self.path, "/loops"):
            return Loops(self.path, self._file["loops"])

    def pictures(self, camera: PictureSource = "crack") -> Pictures:
        """Return the stored pictures of the `crack` camera or of the `thermal` camera.

        `tip_left` and `tip_right` give the crop around that tip for each crack reading.
        """
        if camera not in CAMERAS:
            raise KeyError(f"a recording has no camera {camera!r}")
        if camera not in self._pictures:
            with layout.reading(self.path, f"/pictures/{camera}"):
                if camera in TIP_CAMERAS.values() and camera not in self._file["pictures"]:
                    return NoPictures()
                self._pictures[camera] = Pictures(self.path, self._file["pictures"][camera], camera)
        return self._pictures[camera]

    @property
    def revisions(self) -> list[Revision]:
        """Read the revisions as they are now, oldest first."""
        with self._as_it_is_now("/revisions") as file:
            return read_revisions(self.path, file)

    @property
    def analysis_revisions(self) -> list[Revision]:
        """Read those revisions that are no corrections, and so hold an analyst's choices."""
        with self._as_it_is_now("/revisions") as file:
            revisions = read_revisions(self.path, file, photographs=False)
        return [revision for revision in revisions if not revision.is_correction]

    @contextmanager
    def _as_it_is_now(self, place: str) -> Iterator[h5py.File]:
        # HDF5 shares one cache among all handles on a path, and it may predate `add_revision`.
        with (
            layout.reading(self.path, place),
            self._stored_in.open("rb") as raw,
            h5py.File(raw, "r") as file,
        ):
            yield file

    def verify(self) -> bool:
        """Read the whole file, and raise `rig.InputError` with the places that are damaged.

        Return False if it has no checksums, so that only the worst damage would have shown.

        >>> import rig
        >>> with rig.open_recording("demo.h5") as recording:
        ...     recording.verify()
        True
        """
        with self._as_it_is_now("its header") as file:
            if places := damaged_places(file):
                raise layout.DamageError(self.path, *places)
        return self.has_checksums

    def close(self) -> None:
        """Close the file. Arrays that were read stay valid."""
        self._file.close()
        self._copy = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def stored_records(recording: Recording) -> Iterator[Stored]:
    """Yield records from which a writer makes the same recording again."""
    yield from recording.steps
    yield from recording.events
    for name in TABLES:
        table = recording.table(name)
        for start in range(0, len(table), _ROWS_PER_RECORD):
            yield Rows(name, table.read(start, start + _ROWS_PER_RECORD))
    yield from recording.loops
    for pictures in map(recording.pictures, CAMERAS):
        yield from pictures.checked_copies()
    yield from recording.revisions
    if recording.checkpoint is not None:
        yield Checkpoint(recording.checkpoint)
    if recording.complete:
        yield recording.ending
