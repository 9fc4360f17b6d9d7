"""Turn the paths that a user names into one numbered series of pictures."""

import glob
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rig.errors import InputError
from rig.tracking import images
from rig.tracking.images import IMAGE_SUFFIXES, VIDEO_SUFFIXES, Pixels

RECORDING_SUFFIXES = frozenset({".h5", ".hdf5"})


@dataclass(frozen=True)
class Shot:
    """One picture, whose pixels any thread may load."""

    file: Path
    frame: int  # in its file, from 0
    load: Callable[[], Pixels]
    cycle: int | None = None  # if the file knows it


@dataclass(frozen=True)
class Source:
    path: Path
    count: int  # for a video, what its container states
    shots: Callable[[], Iterator[Shot]]


def natural_key(path: Path) -> list[str | int]:
    """Sort frame_2 before frame_10."""
    parts = re.split(r"([0-9]+)", str(path).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def find_files(paths: Sequence[Path], suffixes: Collection[str], what: str) -> list[Path]:
    """Return the named files, and those of the named folders that have one of `suffixes`.

    The files of each folder are put in natural order, which a shell's is not.
    """
    found: list[Path] = []
    for path in paths:
        if path.is_dir():
            inside = [
                file
                for file in path.iterdir()
                if file.suffix.casefold() in suffixes and file.name[0] != "." and file.is_file()
            ]
            if not inside:
                kinds = ", ".join(sorted(suffixes))
                raise InputError(f"{path}: holds no {what} ({kinds}). Name other files one by one.")
            found += inside
        elif path.is_file():
            found.append(path)
        # The shells of Windows leave wildcards to the program.
        elif matches := [Path(name) for name in glob.glob(str(path))]:  # noqa: PTH207
            found += [match for match in matches if match.is_file()]
        else:
            raise InputError(f"{path}: no such file or folder.")
    folders = {folder: rank for rank, folder in enumerate(dict.fromkeys(f.parent for f in found))}
    return sorted(found, key=lambda file: (folders[file.parent], natural_key(file), file.name))


def is_recording(path: Path) -> bool:
    if path.suffix.casefold() in RECORDING_SUFFIXES:
        return True
    with path.open("rb") as file:
        return file.read(4) == b"\x89HDF"


def open_source(path: Path) -> Source:
    """Describe an image, a stack or a video. What is wrong with it is raised when it is loaded."""
    try:
        if path.suffix.casefold() in VIDEO_SUFFIXES:
            count = images.count_video_frames(path)
            return Source(path, count, lambda: _in_turn(path, images.read_video(path)))
        if (pages := images.count_pages(path)) > 1:
            return Source(path, pages, lambda: _in_turn(path, images.read_pages(path, pages)))
        shot = Shot(path, 0, partial(images.read_image, path))
    except InputError as error:
        shot = Shot(path, 0, partial(_fail, error))
    return Source(path, 1, lambda: iter([shot]))


def picture_files(paths: Sequence[Path]) -> list[Path]:
    return find_files(paths, IMAGE_SUFFIXES, "images")


def _in_turn(path: Path, pictures: Iterator[Pixels]) -> Iterator[Shot]:
    frame = 0
    try:
        for image in pictures:
            yield Shot(path, frame, image.view)
            frame += 1
    except InputError as error:
        yield Shot(path, frame, partial(_fail, error))


def _fail(error: InputError) -> Pixels:
    raise error
