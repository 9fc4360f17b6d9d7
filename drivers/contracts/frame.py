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
    # What was asked for at each sample, in the controller's mode, timed to within the frame's
    # `lag_seconds`. None where the driver cannot tell: then only gross faults are noticed.
    command: Floats | None = None
    command_mode: Mode | None = None  # needed only from a frame that has both modes


@dataclass(frozen=True)
class ControllerState:
    """What the frame's controller says of itself, over a digital link."""

    description: str  # all of it in words, for the record
    problem: str = ""  # why it cannot follow a command now, if it cannot
    control: str = ""  # "displacement", "force", another mode's name, or "" if unknown
    cycles: int | None = None  # by its own counter


class Frame(Device):
    """The order is open, start, permit, then submit, read and feed in turn, halt, trip, close.

    A frame that has failed or tripped never moves again until it is closed and opened.
    """

    # Known from the settings, before `open`.
    modes: frozenset[Mode] = frozenset()  # what the controller follows; none for monitor-only
    shapes: frozenset[str] = frozenset({"sine", "triangle", "square", "pulse"})  # of cycles
    plays_traces: bool = False  # if not, it is never given a `Trace`, and plays no history
    top_speed: float = 100.0  # mm/s that a history may ask of the actuator
    capacity: Envelope = Envelope()  # what may be commanded and can be measured
    extra_channels: Mapping[str, str] = {}  # name -> unit
    lead_seconds: float = 0.0  # keep this much queued, or the motion pauses
    burst_seconds: float = 0.0  # if the frame pauses between motions: how long to make each
    lag_seconds: float = 0.0  # how far the samples may trail or lead `Block.command` by design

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
        """Close the permit line and start the watchdog. It stays closed only while fed.

        The command is first brought to where the frame stands, or else this is refused.
        """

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

    def is_ready(self) -> bool:
        """Return the frame-ready input as last seen, without waiting. True if there is none."""
        return True

    def stop_delay(self) -> float:
        """Return the seconds for which the present motion would go on after a `halt` now."""
        return 0.0

    def set_running(self, running: bool) -> None:
        """Set the run/stop output, if there is one. `trip` and `close` set it to stop."""

    def ask_controller(self) -> ControllerState | None:
        """Ask the controller, if there is a link to it. This is slow: never while permitted."""
        return None
