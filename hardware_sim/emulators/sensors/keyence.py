"""A Keyence CV-5000 or CV-X in no-protocol mode."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Literal


class KeyenceEmulator:
    """It starts in set-up mode, and puts out what `measure` returns for each trigger."""

    def __init__(
        self,
        measure: Callable[[], Sequence[float]],
        family: Literal["cv-5000", "cv-x"] = "cv-5000",
    ) -> None:
        self.running = False
        self.program = "1", 0
        self._measure = measure
        self._family = family
        self._pending = b""

    def disconnect(self) -> None:
        self._pending = b""

    def receive(self, data: bytes) -> Iterator[bytes]:
        *lines, self._pending = (self._pending + data).split(b"\r")
        for line in lines:
            replies = self._answer(line.decode("latin-1").strip())
            yield "".join(f"{reply}\r" for reply in replies).encode("latin-1")

    def _answer(self, line: str) -> list[str]:
        command = line.partition(",")[0]
        if line in ("R0", "S0"):
            self.running = line == "R0"
            return [line]
        if line == "T1":
            if not self.running:
                return ["ER,T1,03"]
            values = ",".join(f"{value:+012.3f}" for value in self._measure())
            return ["T1", values] if self._family == "cv-x" else [f"T1,{values}"]
        if line == "PR":
            return ["PR,{},{:03}".format(*self.program)]
        if change := re.fullmatch(r"PW,(1|2|IN|CF),([0-9]{1,3})", line):
            self.program = change[1], int(change[2])
            return ["PW"]
        return [f"ER,{command},{'22' if command in ('PW', 'PR', 'R0', 'S0', 'T1') else '02'}"]
