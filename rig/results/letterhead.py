"""The lab's name and logo, which head each report. They are set once for the user."""

import io
import warnings
from dataclasses import dataclass
from pathlib import Path

import tomlkit
from PIL import Image, ImageOps

from rig.errors import InputError, nearest
from rig.home import home_folder
from rig.outputs import remove_file, replacing
from rig.plan.loading import parse_toml, read_text

MAX_NAME = 200  # characters
_LOGO_PIXELS = 1200, 400  # at most; enough for print
_LOGO_COPY = "lab-logo.png"
_KEYS = "name", "logo"


@dataclass(frozen=True)
class Letterhead:
    name: str = ""
    logo: bytes = b""  # a PNG

    def __post_init__(self) -> None:
        if len(self.name) > MAX_NAME:
            raise InputError(f"The lab's name has more than {MAX_NAME} characters.")


def letterhead_path() -> Path:
    return home_folder("report") / "lab.toml"


def load_letterhead(name: str | None = None, logo: str | None = None) -> Letterhead:
    """Return the user's own, but for what is given. An empty text leaves that part out."""
    path = letterhead_path()
    stored = _stored(path) if None in (name, logo) and path.exists() else {}
    name = " ".join((stored.get("name", "") if name is None else name).split())
    if logo is not None or not stored.get("logo"):
        return Letterhead(name, read_logo(Path(logo)) if logo else b"")
    try:
        return Letterhead(name, read_logo(path.parent / stored["logo"]))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def save_letterhead(letterhead: Letterhead) -> None:
    """Keep a copy of the logo, so that its own file may move."""
    path = letterhead_path()
    copy = path.with_name(_LOGO_COPY)
    if letterhead.logo:
        with replacing(copy) as partial_file:
            partial_file.write_bytes(letterhead.logo)
    keys = {"name": letterhead.name, "logo": copy.name if letterhead.logo else ""}
    with replacing(path) as partial_file:
        partial_file.write_text(tomlkit.dumps(keys), encoding="utf-8")
    if not letterhead.logo:
        remove_file(copy)


def read_logo(path: Path) -> bytes:
    """Return a picture as a PNG of moderate size."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file to take the logo from.")
    data = io.BytesIO()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            with Image.open(path, formats=("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP")) as opened:
                image = ImageOps.exif_transpose(opened)
                if image.mode.startswith("I;16"):  # `convert` would clip it to white
                    image = image.convert("I").point(lambda grey: grey / 257)
                image = image.convert("RGBA")
        image.thumbnail(_LOGO_PIXELS)
        image.save(data, "PNG")
    except (Image.DecompressionBombWarning, Image.DecompressionBombError):
        raise InputError(f"{path}: has too many pixels for a logo. Make it smaller.") from None
    except PermissionError:
        raise InputError(f"{path}: you have no permission to read this logo.") from None
    except (OSError, ValueError, SyntaxError):
        raise InputError(
            f"{path}: cannot be the logo, since it is damaged or is no picture. "
            "Give a PNG or JPEG file."
        ) from None
    return data.getvalue()


def _stored(path: Path) -> dict[str, str]:
    keys = parse_toml(read_text(path), str(path))
    for key, value in keys.items():
        if key not in _KEYS:
            raise InputError(f"{path}: '{key}' is not a key. {nearest(key, _KEYS)}")
        if not isinstance(value, str):
            raise InputError(f"{path}: '{key}' must be text in quotes.")
    return {key: str(value) for key, value in keys.items()}
