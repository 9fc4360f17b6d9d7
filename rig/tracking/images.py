"""Decode image files, TIFF stacks and videos, and say why when that fails."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import PIL.Image
from numpy.typing import NDArray

from rig.errors import InputError

Pixels = NDArray[Any]

IMAGE_SUFFIXES = frozenset(
    {".bmp", ".jp2", ".jpeg", ".jpg", ".pgm", ".png", ".pnm", ".ppm", ".tif", ".tiff", ".webp"}
)
VIDEO_SUFFIXES = frozenset(
    {".avi", ".m4v", ".mkv", ".mov", ".mp4", ".mpeg", ".mpg", ".webm", ".wmv"}
)
MOST_PIXELS = 80_000_000
_TOO_LARGE = f"too large, at more than {MOST_PIXELS // 10**6} million pixels. Crop or reduce it."

# The decoders' remarks on size and on odd tags: what matters of them is said by the errors here.
warnings.filterwarnings("ignore", category=PIL.Image.DecompressionBombWarning)
warnings.filterwarnings("ignore", module="PIL.TiffImagePlugin")
cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_ERROR)


def read_image(path: Path) -> Pixels:
    """Return grey or BGR pixels, at the file's own depth."""
    # The size is checked before the pixels are unpacked. Pillow may not know what OpenCV does.
    count_pages(path)
    data = np.fromfile(path, np.uint8)  # OpenCV cannot open every file name on Windows
    try:
        image = cv2.imdecode(data, cv2.IMREAD_ANYDEPTH | cv2.IMREAD_ANYCOLOR) if len(data) else None
    except cv2.error:
        image = None
    if image is None:
        cause = "it is damaged, cut short or no image" if len(data) else "it is empty"
        raise InputError(f"{path}: cannot be read as an image: {cause}.")
    _check_size(path, image.shape[1], image.shape[0])
    return image


def count_pages(path: Path) -> int:
    """Return how many pictures a TIFF file holds, or 1 for another image. Refuse a huge one."""
    with _opened(path) as image:
        if image is None:
            return 1
        _check_size(path, *image.size)
        try:
            return int(getattr(image, "n_frames", 1)) if image.format == "TIFF" else 1
        except (OSError, EOFError, SyntaxError, TypeError, ValueError, KeyError) as error:
            raise InputError(f"{path}: its list of pages is damaged: {error}.") from None


def read_pages(path: Path, count: int) -> Iterator[Pixels]:
    with _opened(path) as image:
        for page in range(count):
            try:
                if image is None:
                    raise OSError("the file has changed")
                image.seek(page)
                _check_size(path, *image.size)
                deep = image.mode in ("L", "I", "F") or image.mode.startswith("I;")
                pixels = np.asarray(image if deep else image.convert("RGB"))
            except (OSError, EOFError, SyntaxError, ValueError) as error:
                if isinstance(error, InputError):
                    raise
                raise InputError(f"{path}: page {page} cannot be read: {error}.") from None
            pixels = pixels if deep else pixels[..., ::-1]
            yield np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("="))


def count_video_frames(path: Path) -> int:
    """Return the number that the container states, which some formats only estimate."""
    with _video(path) as video:
        return max(int(video.get(cv2.CAP_PROP_FRAME_COUNT)), 0)


def read_video(path: Path) -> Iterator[Pixels]:
    with _video(path) as video:
        read, image = video.read()
        if not read:
            raise InputError(f"{path}: no frame of this video can be decoded.")
        while read:
            yield image
            read, image = video.read()


@contextmanager
def _opened(path: Path) -> Iterator[PIL.Image.Image | None]:
    with path.open("rb") as file:
        try:
            image = PIL.Image.open(file)
        except PIL.Image.DecompressionBombError:
            raise InputError(f"{path}: {_TOO_LARGE}") from None
        except (OSError, SyntaxError, ValueError):
            image = None
        yield image


@contextmanager
def _video(path: Path) -> Iterator[cv2.VideoCapture]:
    # An absolute path, so that no name is taken for an address or a camera.
    video = cv2.VideoCapture(str(path.absolute()), cv2.CAP_FFMPEG)
    try:
        if not video.isOpened():
            raise InputError(
                f"{path}: cannot be read as a video: damaged, unfinished or of an unknown kind."
            )
        size = video.get(cv2.CAP_PROP_FRAME_WIDTH), video.get(cv2.CAP_PROP_FRAME_HEIGHT)
        _check_size(path, *map(int, size))
        yield video
    finally:
        video.release()


def _check_size(path: Path, width: int, height: int) -> None:
    if width * height > MOST_PIXELS:
        raise InputError(f"{path}: {width} × {height} px: {_TOO_LARGE}")
