import http.client
import threading
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from urllib.parse import urlsplit

import pytest

from rig.live import LiveView
from rig.live.link import LinkServer
from rig.records import Ending, Status
from rig.web import watching
from rig.web.server import web_server
from tests.rig.live.streams import HEADER, PLAN_TEXT, records

SPECIMEN = 'material = "NR <i>50</i>"\nlabel = "<script>document.title=7</script>"\n'


class StandInEngine:
    """A real link and live view, with a thread that reports as an engine's does."""

    def __init__(self, path):
        self.path, self.commands = path, []
        self.status = Status("running", 1000.0, 4000, 3990, 4, 4)
        self.hangs = False
        self.header = replace(HEADER, plan=PLAN_TEXT + SPECIMEN)
        self.view = LiveView(self.header, None)
        for record in records():
            if not isinstance(record, Ending):
                self.view.add(record)
        self.view.set_status(self.status)
        self._stack, self._left = ExitStack(), threading.Event()
        self.link = self._stack.enter_context(LinkServer(self.view, path, self.commands.append))
        threading.Thread(target=self._report, daemon=True).start()

    def _report(self):
        while not self._left.wait(0.01):
            if not self.hangs:
                self.view.set_status(replace(self.status))

    def leave(self):
        self._left.set()
        self._stack.close()


class Visitor:
    def __init__(self, server):
        self.server, self.url = server, server.page.url
        self.query = urlsplit(self.url).query

    def request(self, target, method="GET"):
        link = http.client.HTTPConnection("127.0.0.1", self.server.page.port, timeout=60)
        try:
            link.request(method, target)
            answer = link.getresponse()
            return answer.status, answer.headers, answer.read()
        finally:
            link.close()

    def page_with(self, text):
        deadline = time.monotonic() + 60
        while text not in (page := self.request(f"/?{self.query}")[2].decode()):
            assert time.monotonic() < deadline, page
            time.sleep(0.05)
        return page


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    """Other tests leave dead engines behind."""
    monkeypatch.setenv("FATIGUE_RIG_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(watching, "POLL_SECONDS", 0.05)


@pytest.fixture
def start_engine(tmp_path):
    with ExitStack() as stack:

        def start(name="test.h5"):
            engine = StandInEngine(tmp_path / name)
            stack.callback(engine.leave)
            return engine

        yield start


@pytest.fixture
def engine(start_engine):
    return start_engine()


@pytest.fixture
def serving():
    @contextmanager
    def serve():
        with web_server("127.0.0.1", 0) as server:
            thread = threading.Thread(target=server.run, daemon=True)
            thread.start()
            try:
                yield Visitor(server)
            finally:
                server.stop()
                thread.join(30)

    return serve


@pytest.fixture
def visitor(serving):
    with serving() as made:
        yield made
