"""An Optris CT, as its serial line sees it."""

from collections.abc import Callable, Iterator
from functools import reduce
from operator import xor

_ADDRESS_BASE = 0xB0
_SETTINGS = {0x84: 0x04, 0x85: 0x05, 0x86: 0x06}  # set command -> read command
_HOUSING = 25.0  # °C


class OptrisEmulator:
    """It is silent on a bad checksum or an unknown command, where the manual does not say."""

    def __init__(self, celsius: Callable[[], float], address: int | None = None) -> None:
        self.serial_number = 4_050_013
        self.settings = {0x04: 970, 0x05: 1000, 0x06: 2}  # emissivity, transmission, averaging
        self.flash_writes = 0
        self._celsius = celsius
        self._address = address
        self._pending = b""

    def disconnect(self) -> None:
        self._pending = b""

    def receive(self, data: bytes) -> Iterator[bytes]:
        self._pending += data
        while self._pending:
            start = int(self._pending[0] >= _ADDRESS_BASE)
            if len(self._pending) <= start:
                return
            end = start + (4 if self._pending[start] in _SETTINGS else 1)
            if len(self._pending) < end:
                return
            frame, self._pending = self._pending[:end], self._pending[end:]
            for_us = self._address is None or frame[0] == _ADDRESS_BASE + self._address
            if for_us and (reply := self._answer(frame[start:])):
                yield reply

    def _answer(self, frame: bytes) -> bytes:
        command = frame[0]
        if command in _SETTINGS:
            if reduce(xor, frame):
                return b""
            self.settings[_SETTINGS[command]] = int.from_bytes(frame[1:3], "big")
            self.flash_writes += 1
            return frame[1:3]
        if command in self.settings:
            return self.settings[command].to_bytes(2, "big")
        if command in (0x01, 0x81, 0x02, 0x03):
            celsius = self._celsius() if command in (0x01, 0x81) else _HOUSING
            return min(max(round(celsius * 10) + 1000, 0), 0xFFFF).to_bytes(2, "big")
        return self.serial_number.to_bytes(3, "big") if command == 0x0E else b""
