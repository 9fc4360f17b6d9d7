import json
import os
import socket
import struct
import subprocess
import sys
import threading
import zlib
from contextlib import suppress

import numpy as np
import pytest

from rig.live import LiveView
from rig.live.link import LinkClient, LinkError, LinkServer, addresses, running_tests, wire
from rig.records import Command, Ending, Picture, Status
from tests.rig.live.streams import HEADER, PLAN, records


@pytest.fixture
def link(tmp_path):
    view, commands, path = LiveView(HEADER, PLAN), [], tmp_path / "test.h5"
    for record in records():
        if not isinstance(record, Ending):
            view.add(record)
    with LinkServer(view, path, commands.append), LinkClient(path) as client:
        yield view, client, commands


def connect(client, secret=None):
    address = addresses.find(client.path)
    connection = socket.create_connection((addresses.HOST, address.port), 30)
    connection.sendall((secret or address.secret).encode())
    return connection


def answer_to(connection, message):
    with connection, suppress(ConnectionError):
        connection.sendall(message)
        return connection.recv(1)
    return b""


def test_stop_reaches_an_engine_of_the_first_release(tmp_path):
    """The address and the messages are those that its code writes."""
    path, heard = tmp_path / "old.h5", []
    stop = b'["Command", {"action": "stop", "text": "", "value": 0.0}]'
    expected = b"secret" + struct.pack("<II", len(stop), 0) + stop

    def engine():
        with listener.accept()[0] as connection, connection.makefile("rb") as stream:
            heard.append(stream.read(len(expected)))
            connection.sendall(struct.pack("<II", 4, 0) + b"true")

    with socket.create_server((addresses.HOST, 0)) as listener:
        old = {"recording": str(path), "name": "Old", "simulated": True, "secret": "secret"}
        old |= {"port": listener.getsockname()[1], "pid": os.getpid()}
        addresses._file_for(path).write_text(json.dumps(old))
        threading.Thread(target=engine, daemon=True).start()
        assert running_tests() == running_tests()
        with pytest.raises(LinkError, match="an earlier release runs this test"):
            LinkClient(path).snapshot()
        LinkClient(path).send(Command("stop"))
    assert heard == [expected]


def test_a_late_window_gets_the_whole_test_and_then_only_what_changes(link):
    view, client, _ = link
    first = client.snapshot()
    assert first.header == HEADER
    assert first.history["force_max"].cycle[[0, -1]].tolist() == [1, 4000]
    low, high = first.growth.paris.band(2000.0)
    assert low < 1e-10 * 2000**2 < high
    assert np.array_equal(first.crack.picture.image, view.snapshot().crack.picture.image)
    view.set_status(Status("paused"))
    second = client.snapshot()
    assert second.status.state == "paused"
    assert second.crack is first.crack and second.history is first.history


def test_commands_arrive_and_nonsense_does_not(link):
    _, client, commands = link
    client.send(Command("note", "Grips re-tightened ±"))
    for wrong in (Command("explode"), Command("jog", value=np.nan), Command("note", "x" * 10**6)):
        with pytest.raises(LinkError):
            client.send(wrong)
    assert commands == [Command("note", "Grips re-tightened ±")]


def test_a_wrong_secret_gets_nothing_and_commands_nothing(link):
    _, client, commands = link
    assert answer_to(connect(client, "0" * 64), wire.pack(Command("stop"), 1000)) == b""
    assert commands == []


@pytest.mark.parametrize("text", [b"{", b'["Path", {}]', b'["array", "O", [1], 0, 1]', None])
def test_a_malformed_or_oversized_message_ends_only_its_own_connection(link, text):
    _, client, _ = link
    packed = zlib.compress(text or b"")
    body = struct.pack("<I", len(packed)) + packed
    message = struct.pack("<Q", len(body)) + body if text else struct.pack("<Q", 2**31)
    assert answer_to(connect(client), message) == b""
    assert client.snapshot().header == HEADER


@pytest.mark.skipif(os.name == "nt", reason="Windows guards the user's folder by its access list")
def test_only_this_user_can_read_the_secret(link):
    assert addresses._file_for(link[1].path).stat().st_mode & 0o077 == 0


def test_a_stalled_window_holds_up_neither_the_engine_nor_stop(link):
    view, client, commands = link
    view.add(Picture("crack", 4001, 0.0, 1, np.zeros((4000, 5000), np.uint8)))
    with connect(client) as stalled:
        stalled.sendall(wire.pack("snapshot", 100))
        stalled.recv(1)
        for record in records():
            view.add(record)
        client.send(Command("stop"))
        assert client.snapshot().ending.status == "finished"
    assert commands == [Command("stop")]


def test_a_window_that_keeps_asking_sees_the_ending(tmp_path, monkeypatch):
    monkeypatch.setattr("rig.live.link.server.FAREWELL_SECONDS", 30)
    view, client, seen = LiveView(HEADER, PLAN), LinkClient(tmp_path / "t.h5"), []

    def watch():
        with suppress(LinkError):
            while True:
                seen.append(client.snapshot().ending)

    window = threading.Thread(target=watch)
    with LinkServer(view, client.path, print):
        client.snapshot()
        window.start()
        view.add(Ending(1.0, "stopped", "By the operator."))
    window.join()
    assert seen[-1].reason == "By the operator."


def test_a_killed_engine_is_no_longer_listed(tmp_path):
    script = (
        "import sys; from rig.live.link import LinkServer; from rig.live import LiveView;"
        "from rig.records import Header\n"
        "with LinkServer(LiveView(Header('A', '', ''), None), sys.argv[1], print):"
        " print(flush=True); input()"
    )
    path, pipe = tmp_path / "t.h5", subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", script, path], stdin=pipe, stdout=pipe) as engine:
        engine.stdout.readline()
        assert path.resolve() in [test.path for test in running_tests()]
        engine.kill()
    assert path.resolve() not in [test.path for test in running_tests()]
    with pytest.raises(LinkError, match="no test of yours is running"):
        LinkClient(path).snapshot()
