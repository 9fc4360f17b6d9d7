"""The loops and pictures of a recording, each read when it is asked for."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeVar, overload

import h5py
import numpy as np
from numpy.typing import NDArray

from rig.recording.hdf5.layout import PICTURE_FACTS, reading
from rig.recording.hdf5.pictures import read_chunk
from rig.recording.hdf5.table import Table
from rig.recording.stored import PackedPicture
from rig.records import Loop, Picture

Item = TypeVar("Item")


class _Indexed(Sequence[Item]):
    def __init__(self, path: Path, group: h5py.Group) -> None:
        self._path, self._group = path, group
        self._index = Table(path, group["index"])

    @cached_property
    def cycle(self) -> NDArray[np.int64]:
        return self._index["cycle"]

    def __len__(self) -> int:
        return len(self._index)

    @overload
    def __getitem__(self, index: int) -> Item: ...
    @overload
    def __getitem__(self, index: slice) -> list[Item]: ...
    def __getitem__(self, index: int | slice) -> Item | list[Item]:
        if isinstance(index, slice):
            return [self[number] for number in range(len(self))[index]]
        return self._item(self._row(index))

    def _row(self, index: int) -> dict[str, Any]:
        number = range(len(self))[index]
        return {k: v.tolist()[0] for k, v in self._index.read(number, number + 1).items()}

    @abstractmethod
    def _item(self, row: dict[str, Any]) -> Item: ...


class Loops(_Indexed[Loop]):
    """`cycle`, `step` and `kind` have one value for each loop."""

    @cached_property
    def step(self) -> NDArray[np.int32]:
        return self._index["step"]

    @cached_property
    def kind(self) -> NDArray[np.str_]:
        return self._index["kind"].astype(str)

    @cached_property
    def _samples(self) -> Table:
        with reading(self._path):
            return Table(self._path, self._group["samples"])

    def _item(self, row: dict[str, Any]) -> Loop:
        samples = self._samples.read(row["start"], row["start"] + row["count"])
        signals = samples["time"], samples["force"], samples["displacement"]
        return Loop(row["cycle"], row["step"], *signals, kind=row["kind"])


class Pictures(_Indexed[Picture]):
    """`cycle` and `time` have one value for each picture."""

    def __init__(self, path: Path, group: h5py.Group, camera: Literal["crack", "thermal"]) -> None:
        super().__init__(path, group)
        self._camera: Literal["crack", "thermal"] = camera

    @cached_property
    def time(self) -> NDArray[np.float64]:
        return self._index["time"]

    def _item(self, row: dict[str, Any]) -> Picture:
        with reading(self._path):
            image = self._group[f"stack_{row['stack']}"][row["position"]]
        return Picture(self._camera, image=image, **{name: row[name] for name in PICTURE_FACTS})

    def packed(self, index: int) -> PackedPicture:
        row = self._row(index)
        with reading(self._path):
            stack = self._group[f"stack_{row['stack']}"]
            chunk = np.frombuffer(read_chunk(stack, row["position"]), "u1")
        facts = {name: row[name] for name in PICTURE_FACTS}
        return PackedPicture(self._camera, facts, stack.shape[1:], stack.dtype.str, chunk)
