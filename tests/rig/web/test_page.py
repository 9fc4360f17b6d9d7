import html
import json
import re
import socket
import subprocess
import sys
import time
import urllib.request
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from rig.live import Series, ShownPicture
from rig.live.link import LinkClient
from rig.records import Ending, Event, Picture, Status
from rig.web import addresses, charts, watching
from rig.web.pictures import web_picture
from tests.rig.engine.harness import (
    STRIP,
    cycling,
    engine_process,
    limits,
    simulated,
    wait_until,
)

RUNNING = '"state">running<'


def links_in(page):
    return [html.unescape(link) for link in re.findall(r'(?:src|href|source)="([^#"]+)"', page)]


def test_the_page_shows_the_test_and_keeps_text_as_text(engine, visitor):
    engine.view.add(Event(61.0, 244, "warning", "Oil <hot>", "warning"))
    visitor.page_with("Oil &lt;hot&gt;")
    page = visitor.page_with(RUNNING)
    for text in ("Closed <b>form</b>", "NR <i>50</i>", "<script>document.title=7</script>"):
        assert html.escape(text) in page and text not in page
    assert "<dd>4,000</dd>" in page and "<dd>2,800</dd>" in page and "SIMULATED" in page
    assert "Crack length" in page and "max 27.0 °C" in page and " stale" not in page
    pictures = [visitor.request(link)[2] for link in links_in(page) if ".jpg" in link]
    shapes = [cv2.imdecode(np.frombuffer(data, "u1"), cv2.IMREAD_COLOR).shape for data in pictures]
    assert shapes == [(50, 1000, 3), (6, 8, 3)]


def test_every_path_needs_the_token_and_only_reads(engine, visitor, caplog):
    links = [f"/?{visitor.query}", *links_in(visitor.page_with(RUNNING))]
    assert len(links) == 7 and all(re.match("/(?!/)", link) for link in links)
    for link in links:
        status, headers, _ = visitor.request(link)
        assert status == 200 and headers["Referrer-Policy"] == "no-referrer"
        assert "default-src 'none'" in headers["Content-Security-Policy"]
        assert visitor.request(link, "HEAD")[::2] == (200, b"")
        assert {visitor.request(link, m)[0] for m in ("POST", "PUT", "DELETE", "OPTIONS")} == {405}
    queries = "", "token=", "token=%C3%A9", visitor.query[:-1], visitor.query + "x"
    paths = [link.partition("?")[0] for link in links] + ["/missing"]
    [(status, body)] = {visitor.request(f"{p}?{q}")[::2] for p in paths for q in queries}
    assert status == 403 and b"Closed" not in body
    assert visitor.request(f"/pictures/none/crack.jpg?{visitor.query}")[0] == 404
    assert not engine.commands and visitor.query[6:] not in caplog.text


def test_visitors_do_not_reach_the_engine(engine, serving, monkeypatch):
    monkeypatch.setattr(watching, "POLL_SECONDS", 600)
    asked, snapshot = [], engine.view.snapshot
    monkeypatch.setattr(engine.view, "snapshot", lambda **k: asked.append(1) or snapshot(**k))
    with serving() as visitor:
        for link in links_in(visitor.page_with("Crack length")) * 10:
            assert visitor.request(link)[0] == 200
        assert len(asked) == 1
        # One snapshot cannot tell a running engine from one that hung last week.
        assert RUNNING not in visitor.page_with("Age of the data unknown")


def test_the_page_does_not_attend_the_rig(engine, visitor):
    visitor.page_with(RUNNING)
    with LinkClient(engine.path) as window:
        window.snapshot()
        assert not engine.link.was_deserted(0)
    wait_until(lambda: engine.link.was_deserted(0), 20)


def test_an_engine_that_hangs_does_not_look_live(start_engine, visitor, monkeypatch):
    engine, other = start_engine(), start_engine("other.h5")
    other.status = Status("paused", prompt="Cut the notches. Mind force_max.")
    visitor.page_with(RUNNING)
    engine.hangs = True
    monkeypatch.setattr(watching, "SILENT_SECONDS", 0.5)
    visitor.page_with("no answer")
    page = visitor.page_with("Cut the notches. Mind “Upper force limit”.")
    assert RUNNING not in page and 'class="alarm stale"' in page
    assert page.index("no answer") < page.index("paused")
    engine.hangs = False
    visitor.page_with(RUNNING)


def test_a_trip_stays_in_sight_until_the_test_is_resumed(start_engine, visitor):
    engine = start_engine()
    visitor.page_with(RUNNING)
    engine.view.add(Ending(1000.0, "limit", "The force reached 3,100 N."))
    engine.leave()
    time.sleep(0.3)
    assert "The force reached 3,100 N." in visitor.page_with("stopped by a limit")
    start_engine()
    assert "3,100" not in visitor.page_with(RUNNING)


def test_a_set_up_that_is_left_disappears(engine, serving):
    engine.view._logbook._steps.clear()
    engine.view._waiting.clear()
    engine.status = Status("idle")
    with serving() as visitor:  # only now, or it might have seen the steps
        visitor.page_with('"state">idle<')
        engine.view.add(Ending(1.0, "stopped", "Set-up was left."))
        engine.leave()
        visitor.page_with("No test is running")


def test_a_real_engine_that_is_killed_is_shown_as_dead(tmp_path, serving):
    plan = STRIP + 'label = "A7"\n' + limits() + cycling(cycles=100_000)
    with serving() as visitor, engine_process(tmp_path, plan, simulated()) as (process, _):
        page = visitor.page_with(RUNNING)
        assert "A7" in page and "Force ≤ 3,000 N" in page
        process.kill()
        assert 'class="alarm stale"' in visitor.page_with("The engine has died")
    with serving() as later:
        assert "A7" in later.page_with("The engine has died")


def test_the_command_prints_its_address_at_once_and_goes_on():
    command = [sys.executable, "-m", "rig", "serve", "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            url = json.loads(process.stdout.readline())["url"]
            assert url.startswith("http://127.0.0.1:")
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(url, timeout=60) as answer:
                assert b"No test is running" in answer.read()
        finally:
            process.terminate()
        assert process.communicate() == (b"", b"")
    assert not addresses.served_pages()


def test_a_busy_port_and_an_empty_host_are_refused(cli, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as other:
        result = cli("serve", "--port", port := other.getsockname()[1], "--json")
    assert result.code == 2 and f"{port} is in use" in result.json["error"]
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it would listen"))
    assert "is empty" in cli("serve", "--host", "").err


def test_sharing_comes_with_a_warning(cli, monkeypatch):
    monkeypatch.setattr("rig.web.server.run_at_low_priority", lambda server: None)
    assert "not encrypted" not in cli("serve", "--port", 0).err
    assert addresses.ServedPage("", "192.0.2.7", 80).shared
    monkeypatch.setattr(addresses.ServedPage, "shared", True)
    assert "not encrypted" in cli("serve", "--port", 0).err


def test_only_addresses_that_a_phone_can_reach_are_offered(monkeypatch):
    listed = {"lo": "127.0.0.1", "lab": "192.0.2.7", "camera": "169.254.1.2", "off": "192.0.2.9"}
    entries = {n: [SimpleNamespace(family=socket.AF_INET, address=a)] for n, a in listed.items()}
    states = {name: SimpleNamespace(isup=name != "off") for name in listed}
    monkeypatch.setattr("psutil.net_if_addrs", lambda: entries)
    monkeypatch.setattr("psutil.net_if_stats", lambda: states)
    assert addresses.network_addresses() == {"192.0.2.7": "lab"}


def test_a_chart_puts_values_at_their_ticks():
    cycle = np.array([0.0, 500.0, 1000.0])
    [chart] = charts.trend_charts({"stiffness": Series(cycle, cycle, np.array([10, np.nan, 20]))})
    x, y = ({text: at for at, text in ticks} for ticks in (chart.x_ticks, chart.y_ticks))
    drawn = np.array([point.split(",") for point in chart.curves[0][1].split()[-2:]], float)
    assert np.allclose(drawn, [[x["0"], y["10"]], [x["1,000"], y["20"]]], atol=0.6)
    assert y["20"] < y["10"]
    for value in (0.0, -3.0):
        assert charts.trend_charts({"surface": Series(cycle[:1], cycle[:1], np.array([value]))})


@pytest.mark.parametrize("shape", [(40, 60), (40, 60, 1), (40, 60, 3), (40, 60, 4)])
def test_any_camera_can_be_shown(shape):
    twelve_bits = Picture("crack", 1, 0.0, 1, np.full(shape, 3200, np.uint16))
    jpeg = web_picture(ShownPicture(twelve_bits)).jpeg
    assert np.allclose(cv2.imdecode(np.frombuffer(jpeg, "u1"), cv2.IMREAD_COLOR), 200, atol=2)
