import numpy as np
from PySide6.QtGui import QImage

from rig.recording import write_recording
from rig.records import Header
from tests.rig.live.streams import cycle_rows


def test_a_screenshot_of_an_import_needs_no_display_and_overwrites_nothing(
    cli, tmp_path, monkeypatch
):
    path, picture = tmp_path / "import.h5", tmp_path / "p.png"
    with write_recording(path, Header("Import", "", "", imported_from="a.csv")) as writer:
        writer.add(cycle_rows(np.arange(1, 50)))
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("FATIGUE_RIG_HOME", str(path / "home"))  # as for an account that has none
    picture.write_bytes(b"mine")
    assert cli("replay", path, "--screenshot", picture).code == 2
    assert picture.read_bytes() == b"mine"
    assert cli("replay", path, "--screenshot", picture, "--overwrite").code == 0
    image = QImage(str(picture))
    assert image.width() >= 1366
    assert len({image.pixel(x, y) for x in range(0, 1366, 3) for y in range(0, 768, 3)}) > 50


def test_what_cannot_be_shown_is_refused_before_a_window_opens(cli, tmp_path, recording):
    missing = cli("replay", tmp_path / "none.h5", "--screenshot", tmp_path / "p.png")
    assert missing.code == 2 and "none.h5" in missing.err
    assert cli("replay", recording, "--screenshot", recording, "--overwrite").code == 2
    ended = cli("attach", recording)
    assert ended.code == 2 and "no test of yours is running" in ended.err
