"""Chromium runs the page on a virtual clock, and prints what has become of it."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from flask import abort, request

from rig.web.cards import CardMaker

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --no-proxy-server --window-size=390,844 "
    "--enable-logging=stderr --dump-dom"
)
pytestmark = [
    pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH"),
    pytest.mark.skipif(sys.platform == "win32", reason="Wine cannot run Linux's Chromium"),
]


def browse(url, folder, seconds):
    flags = [*FLAGS.split(), f"--user-data-dir={folder}", f"--virtual-time-budget={seconds}000"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    done = subprocess.run([CHROMIUM, *flags, url], capture_output=True, timeout=200, check=True)
    console = [line for line in done.stderr.decode().splitlines() if "CONSOLE" in line]
    return done.stdout.decode(), console


def test_the_page_renews_itself_and_says_when_it_cannot(engine, visitor, tmp_path, monkeypatch):
    visitor.page_with('"state">running<')
    cards, asked = CardMaker.cards, []

    def fail_after_one_renewal(maker, sightings):
        found = cards(maker, sightings)
        if request.path == "/tests":
            asked.append(request.path)
            if len(asked) > 1:
                abort(503)
            return [replace(found[0], reason="Renewed <once>")]
        return found

    monkeypatch.setattr(CardMaker, "cards", fail_after_one_renewal)
    page, console = browse(visitor.url, tmp_path / "profile", 20)
    assert "Renewed &lt;once&gt;" in page and "Closed &lt;b&gt;form" in page
    assert "<title>NOT LIVE: fatigue-rig</title>" in page and '<body class="lost">' in page
    assert "No answer from the rig's PC for 1" in page and "last seen: running" in page
    assert not console  # no script failed, and the content policy blocked nothing
