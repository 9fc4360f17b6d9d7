"""The first things that a new user meets."""

import subprocess
import sys

import pytest

from rig.cli import desktop
from rig.errors import InputError


def test_help_imports_nothing_heavy():
    script = (
        "import sys\nfrom rig.cli.app import build_app\nbuild_app()\n"
        "print({'numpy', 'scipy', 'h5py', 'cv2', 'pydantic', 'PySide6'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.long
def test_the_demo_ends_with_the_law_and_the_recordings_path(tmp_path, cli):
    out = tmp_path / "demo.h5"
    result = cli("demo", "--out", out, "--speed", "max")
    assert result.code == 0 and "[####" in result.err and " left" not in result.err
    assert result.out.splitlines()[-1] == f"Recording: {out}" and "Paris law" in result.out
    assert cli("analyze", out, "--json").json["paris"]["m"] == pytest.approx(3.5, rel=0.05)
    assert [path.name for path in tmp_path.iterdir()] == ["demo.h5"]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere Qt brings what it needs")
def test_a_missing_qt_library_is_named_with_its_package(monkeypatch):
    monkeypatch.setattr(desktop, "_loads", lambda library: "cursor" not in library)
    with pytest.raises(InputError, match="apt install libxcb-cursor0"):
        desktop.check_qt_libraries(on_screen=True)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_with_no_display_the_window_says_so(cli, monkeypatch):
    monkeypatch.delenv("QT_QPA_PLATFORM")
    result = cli()
    assert result.code == 2 and "no display" in result.err
