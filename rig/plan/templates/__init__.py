"""Commented plans and rig files to start from. A file's first line is its title."""

import re
from pathlib import Path

from rig.errors import InputError, nearest

_FOLDER = Path(__file__).parent


def _paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*/*.toml"))}


def template_names() -> list[str]:
    return list(_paths())


def template_path(name: str) -> Path:
    paths = _paths()
    spelt = name.casefold().replace("_", "-")
    if spelt not in paths:
        raise InputError(f"There is no template '{name}'. {nearest(name, paths)}")
    return paths[spelt]


def template_text(name: str) -> str:
    return template_path(name).read_text(encoding="utf-8")


def template_files(name: str) -> list[Path]:
    """Return the files that a template names, which have to lie beside it."""
    named = re.findall(r'(?m)^file = "([^"]+)"', template_text(name))
    return [template_path(name).with_name(file) for file in dict.fromkeys(named)]


def template_title(name: str) -> str:
    return template_text(name).partition("\n")[0].removeprefix("#").strip()


def is_rig_template(name: str) -> bool:
    return template_path(name).parent.name == "rigs"
