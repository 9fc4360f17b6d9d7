"""The load frame: a command, the measured force and displacement, and a permit line."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

from drivers.contracts.device import Device
from drivers.contracts.motion import Floats, Mode, Motion

BLOCK_SECONDS = 0.02


@dataclass(frozen=True)
class Envelope:
    """Bounds in N and mm. Tension is positive."""

    force_min: float = -math.inf
    force_max: float = math.inf
    displacement_min: float = -math.inf
    displacement_max: float = math.inf


@dataclass(frozen=True)
class Block:
    """Evenly spaced samples. A jump in `first` means that samples were lost."""

    first: int  # the number of the first sample, from 0 at `start`
    time: Floats  # the clock at `start` + number / sample rate: it drifts with the digitizer
    force: Floats
    displacement: Floats
    extra: Mapping[str, Floats] = field(default_factory=dict)


class Frame(Device):
    """The order is open, start, permit, then submit, read and feed in turn, halt, trip, close.

    A frame that has failed or tripped never moves again until it is closed and opened.
    """

    # Known from the settings, before `open`.
    modes: frozenset[Mode] = frozenset()  # what the controller follows; none for monitor-only
    shapes: frozenset[str] = frozenset({"sine", "triangle", "square", "pulse"})  # of cycles
    capacity: Envelope = Envelope()  # what may be commanded and can be measured
    extra_channels: Mapping[str, str] = {}  # name -> unit
    lead_seconds: float = 0.0  # keep this much queued, or the motion pauses
    burst_seconds: float = 0.0  # if the frame pauses between motions: how long to make each

    @abstractmethod
    def sample_rate(self, highest_frequency: float) -> float:
        """Return the rate at which a test is sampled; once started, the true one."""

    @abstractmethod
    def measure(self) -> tuple[float, float]:
        """Return force and displacement now, before `start`. It drives no output."""

    @abstractmethod
    def start(self, highest_frequency: float) -> None:
        """Begin sampling, and leave the command where it is."""

    @abstractmethod
    def permit(self) -> None:
        """Close the permit line and start the watchdog. It stays closed only while fed."""

    @abstractmethod
    def feed_watchdog(self) -> None:
        """Say that the engine lives. Nothing else may feed it. Raises once it has expired."""

    @abstractmethod
    def level(self, mode: Mode) -> float:
        """Return the level from which a motion in `mode` would start, with nothing queued."""

    @abstractmethod
    def submit(self, motion: Motion) -> None:
        """Queue a motion and return at once. One outside `capacity` or `modes` is refused."""

    @abstractmethod
    def pending_seconds(self) -> float:
        """Return how much motion is not yet in the samples that `read` has returned."""

    @abstractmethod
    def read(self, seconds: float, envelope: Envelope) -> Block:
        """Return the next samples, at least one; raise DeviceTimeout if none come.

        A real frame waits about BLOCK_SECONDS, returns all that it has, and ignores both
        arguments. A simulated one computes `seconds` (rounded to samples) without waiting,
        but ends where a real block would have after a sample leaves `envelope`.
        """

    @abstractmethod
    def halt(self, seconds: float, level: float = 0.0) -> None:
        """Drop what is queued and ramp to `level` in the present mode. Returns at once."""

    @abstractmethod
    def trip(self) -> None:
        """Open the permit line now. It works whatever state the command source is in."""
