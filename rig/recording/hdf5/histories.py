"""The load histories that a test plays: /histories/<n>/time and level, with n from 1."""

from collections.abc import Sequence
from typing import Any

import h5py
from numpy.typing import NDArray

from rig.recording.hdf5.checksums import ChecksumReader, ChecksumWriter, check_seal, describe

StoredHistory = tuple[NDArray[Any], NDArray[Any], str]
_COLUMNS = {"time": "since the start of a pass", "level": "as in the table, before `scale`"}
_CHECKED_ROWS = 32768


def write_histories(file: h5py.File, histories: Sequence[StoredHistory]) -> None:
    for number, (time, level, unit) in enumerate(histories, start=1):
        group = file.create_group(f"histories/{number}")
        for name, values, units in (("time", time, "s"), ("level", level, unit)):
            dataset = group.create_dataset(name, data=values)
            describe(dataset, units=units, description=_COLUMNS[name])
        checksums = ChecksumWriter(group, list(_COLUMNS), _CHECKED_ROWS)
        checksums.add([time, level])
        checksums.write()


def read_histories(file: h5py.File, check: bool) -> tuple[StoredHistory, ...]:
    count = len(file["histories"]) if "histories" in file else 0
    groups = [file[f"histories/{number + 1}"] for number in range(count)]
    return tuple(
        (_read(group, "time", check), _read(group, "level", check), group["level"].attrs["units"])
        for group in groups
    )


def _read(group: h5py.Group, name: str, check: bool) -> NDArray[Any]:
    dataset = group[name]
    if check:
        check_seal(dataset)
    checksums = ChecksumReader(group.file, group.name, enabled=check)
    read = checksums.covering(dataset, name, len(dataset), lambda start, stop: dataset[start:stop])
    return read(0, len(dataset))
