"""The three roles that an instrument can take in a frame. One instrument may take two."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from drivers.contracts import Frame, Motion, Ramp
from drivers.contracts.motion import Floats

FULL_RANGE = 10.0  # V each way, on every input


class Instrument(ABC):
    """Every call returns or raises DeviceError within the instrument's timeout."""

    @abstractmethod
    def open(self) -> None:
        """Connect, and change no output."""

    @abstractmethod
    def close(self) -> None:
        """Disconnect, and change no output. It never raises."""

    @abstractmethod
    def describe(self) -> str: ...


class Digitizer(Instrument):
    has_backlog = False  # whether the last `read` may have left whole blocks waiting

    @abstractmethod
    def measure(self, inputs: Sequence[int]) -> Floats:
        """Return one value for each input, while not sampling."""

    @abstractmethod
    def start_sampling(self, inputs: Sequence[int], rate: float) -> float:
        """Return the true rate."""

    @abstractmethod
    def read(self) -> tuple[int, Floats]:
        """Wait for a block. Return its first sample's number, and a row for each input."""


class PermitLine(Instrument):
    """A digital output that is high while the frame may move, and the lines beside it.

    Any thread may `withdraw` and `write_line`.
    """

    @abstractmethod
    def prepare(self) -> None:
        """Drive the line low, before sampling starts."""

    @abstractmethod
    def grant(self) -> None:
        """Start the instrument's watchdog, if it has one, and then drive the line high."""

    @abstractmethod
    def feed(self) -> bool:
        """Restart the watchdog's time. Return False if the line has already dropped."""

    @abstractmethod
    def withdraw(self) -> None:
        """Drive the line low."""

    @abstractmethod
    def write_line(self, number: int, high: bool) -> None:
        """Drive another of the instrument's lines."""

    def read_line(self, number: int) -> bool:
        """Return whether a line is high, as an input."""
        raise NotImplementedError  # the settings allow an input only where there is one


class CommandSource(Instrument):
    """Plays motions whose levels are in volts. `service` alone talks to it once started."""

    lead_seconds: float
    lag_seconds = 0.05  # how well the PC's clock can match the command to the samples
    burst_seconds = 0.0
    shapes = Frame.shapes
    plays_traces = False
    level = 0.0  # where the queued motions end; known once started

    @abstractmethod
    def start(self, rate: float) -> None:
        """Take over the output at the voltage that it has, before the digitizer starts."""

    @abstractmethod
    def service(self) -> None:
        """Keep the output going. A thread of its own calls it again and again."""

    @abstractmethod
    def submit(self, motion: Motion) -> None: ...

    def submit_stop(self, ramp: Ramp) -> None:
        """Queue the ramp to rest, for which its time matters more than its smoothness."""
        self.submit(ramp)

    @abstractmethod
    def drop(self) -> None:
        """Forget all motion that can still be taken back, and hold where the rest ends."""

    @abstractmethod
    def ends_at(self) -> float:
        """Return the `time.perf_counter` at which the motions end, or ended."""

    @abstractmethod
    def stop_delay(self) -> float:
        """Return the seconds of motion that a `drop` now could not take back, at most."""

    @abstractmethod
    def asked(self, elapsed: Floats, times: Floats) -> Floats | None:
        """Return the volts that were asked for at some samples, which never go back in time.

        `elapsed` is the digitizer's own time since its start, and `times` are the same moments
        on `time.perf_counter`.
        """

    def stops_in_time(self) -> bool:
        """Return whether a stop can wait for the motion that cannot be taken back."""
        return True

    def interrupt(self) -> None:
        """Make `service` return soon: the frame is closing."""
        self.drop()
