import pytest
from PySide6.QtWidgets import QFileDialog


@pytest.fixture
def set_up(window, until, dialogs, tmp_path):
    """Open the Set-up page on a template or a file, with the recording in `tmp_path`."""

    def open_page(plan="demo"):
        window.new_test_requested.emit(plan)
        page = window.pages["setup"]
        page.run.output.setText(str(tmp_path / "test.h5"))
        page.run.seed.setText("0")
        until(lambda: page.session.settled)
        return page

    return open_page


@pytest.fixture
def choose_file(monkeypatch):
    """Answer the next file dialogs with this path."""

    def choose(path):
        for name in ("getSaveFileName", "getOpenFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda *_, **__: (str(path), ""))
        return path

    return choose
