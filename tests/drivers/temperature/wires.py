"""Peers on a pseudo-terminal: a fixed table of bytes, and pymodbus's server."""

import asyncio
import socket
import threading
from contextlib import contextmanager

from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from hardware_sim.emulators.ports import LOOPBACK, PtyPort


class Table:
    """Answers each request with its listed bytes; a list of them is given out in turn."""

    def __init__(self, replies):
        self.replies = replies
        self.heard = []
        self._pending = b""

    def disconnect(self):
        self._pending = b""

    def receive(self, data):
        for byte in data:
            self._pending += bytes([byte])
            if (request := self._pending.hex(" ").upper()) in self.replies:
                self._pending, reply = b"", self.replies[request]
                self.heard.append(request)
                if isinstance(reply, list):
                    reply = reply.pop(0) if len(reply) > 1 else reply[0]
                yield bytes.fromhex(reply)


class _Relay:
    """Carries RTU frames to the server and back, and keeps both as hex."""

    def __init__(self, link):
        self.talk = []
        self._link = link

    def disconnect(self):
        pass

    def receive(self, data):
        self._link.sendall(data)
        reply = self._link.recv(256)
        self.talk.append((data.hex(" ").upper(), reply.hex(" ").upper()))
        yield reply

    @property
    def writes(self):
        return [request for request, _ in self.talk if request[3:5] in ("06", "10")]


@contextmanager
def modbus_server(folder, registers, address=1):
    """Yield a serial port's name, and the talk on it. Other registers are refused."""
    data = [
        SimData(address=register, values=[value & 0xFFFF], datatype=DataType.REGISTERS)
        for register, value in sorted(registers.items())
    ]

    async def start():
        device = SimDevice(id=address, simdata=data)
        server = ModbusTcpServer(device, framer=FramerType.RTU, address=(LOOPBACK, 0))
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        server = asyncio.run_coroutine_threadsafe(start(), loop).result(60)
        with socket.create_connection(server.transport.sockets[0].getsockname(), 60) as link:
            relay = _Relay(link)
            with PtyPort(relay, folder / "modbus") as port:
                yield str(port.path), relay
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(60)
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
