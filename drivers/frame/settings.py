"""The [frame] table of a real frame: its channels, its permit line and its instruments."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.contracts import Settings, Unit
from drivers.contracts.settings import Duration, Force, Frequency, Length, Voltage, key_error
from drivers.frame.instruments.settings import (
    GeneratorSettings,
    Input,
    InstronSettings,
    LabJackSettings,
    NiSettings,
    U2542aSettings,
)

_Level = Annotated[float, Unit(by_control=(("displacement", "length"), ("force", "force")))]
_TABLES = {"ni": "ni", "u2542a": "u2542a", "labjack": "labjack", "keysight-33500b": "generator"}
_INPUTS = {"ni": range(256), "u2542a": range(101, 105), "labjack": range(14)}
_LINES = {"ni": range(32), "u2542a": range(8), "labjack": range(23)}


class Signal(Settings):
    invert: bool = False
    """Whether the voltage falls as the value rises. Tension and extension are positive."""
    offset: Annotated[Voltage, Field(gt=-9, lt=9)] = 0.0
    """The voltage at zero."""


class Channel(Signal):
    input: Input
    """The digitizer's input: 0 is ai0 or AIN0; a U2542A has 101 to 104."""


class ForceChannel(Channel):
    full_scale: Annotated[Force, Field(gt=0)]
    """The force that 10 V stands for."""


class DisplacementChannel(Channel):
    full_scale: Annotated[Length, Field(gt=0)]
    """The displacement that 10 V stands for."""


class ExtraChannel(Channel):
    name: Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,39}$")]
    """Of its column among the raw samples: small letters, digits and _."""
    unit: Annotated[str, Field(min_length=1, max_length=20)] = "V"
    """Of that column."""
    full_scale: Annotated[float, Field(gt=0)] = 10.0
    """The number of those units that 10 V stands for."""


class CommandSettings(Signal):
    source: Literal["ni", "keysight-33500b"]
    """The instrument that gives the command."""
    control: Literal["displacement", "force"]
    """The control mode that the controller is set to."""
    full_scale: Annotated[_Level, Field(gt=0)]
    """The level that 10 V asks for, with the controller's span."""
    voltage_limit: Annotated[Voltage, Field(ge=0.5, le=10)] = 10.0
    """The command stays within this, each way."""
    tolerance: Annotated[float, Unit("fraction"), Field(gt=0, le=1)] = 0.005
    """How far command and frame may differ when the permit line closes, of full scale."""
    on_mismatch: Literal["refuse", "align"] = "align"
    """Ramp the command to the frame before the line closes, or else only refuse a mismatch."""


class Permit(Settings):
    instrument: Literal["digitizer", "ni", "labjack", "u2542a", "none"] = "digitizer"
    """Whose digital output holds the interlock. With "none", a monitor can stop nothing."""
    line: Input = 0
    """NI: the line of port0. LabJack: the DIO number. U2542A: the bit of channel 501."""
    watchdog: Annotated[Duration, Field(ge=0.2, le=30)] = 2.0
    """The line opens when the engine has been silent for this long."""
    hardware_watchdog: bool = True
    """With false, the line STAYS CLOSED if the program is killed or the PC freezes."""
    run_line: Input | None = None
    """Another output of that instrument, high while a test runs, for the controller's run/stop."""
    ready_line: Input | None = None
    """An input of that instrument that says that the frame is ready: pressure on, no interlock."""
    ready_when: Literal["high", "low"] | None = None
    """The level of that input when ready. A broken wire reads low on NI, and high on a T7."""


class MonitorOnlySettings(Settings):
    digitizer: Literal["ni", "u2542a", "labjack"]
    """The instrument that reads the controller's monitor outputs."""
    sample_rate: Annotated[Frequency, Field(ge=100, le=100_000)] | None = None
    """By default 100 samples a cycle at the highest frequency, and at least 1000 a second."""
    force: ForceChannel
    """The force monitor."""
    displacement: DisplacementChannel
    """The displacement monitor."""
    extra: tuple[ExtraChannel, ...] = ()
    """More inputs to keep with the raw samples, written as [[frame.extra]] tables."""
    permit: Permit = Permit()
    """The line into the controller's interlock."""
    ni: NiSettings | None = None
    """An NI-DAQmx device."""
    u2542a: U2542aSettings | None = None
    """A Keysight U2542A."""
    labjack: LabJackSettings | None = None
    """A LabJack T7."""
    instron: InstronSettings | None = None
    """An Instron 8500 or 8800 on GPIB, which is asked for its state before and after a test."""

    @property
    def source(self) -> str | None:
        """The instrument that gives the command, if any does."""
        return None

    @property
    def permit_instrument(self) -> str:
        chosen = self.permit.instrument
        return self.digitizer if chosen == "digitizer" else chosen

    @property
    def channels(self) -> dict[str, ForceChannel | DisplacementChannel | ExtraChannel]:
        extra = {channel.name: channel for channel in self.extra}
        return {"force": self.force, "displacement": self.displacement, **extra}

    def _instruments(self) -> Iterator[str]:
        yield self.digitizer
        if self.permit_instrument != "none":
            yield self.permit_instrument
        if self.source:
            yield self.source

    @model_validator(mode="after")
    def _instruments_are_given(self) -> Self:
        used = set(self._instruments())
        for name, table in _TABLES.items():
            given = getattr(self, table, None) is not None
            if name in used and not given:
                raise key_error(table, f"missing. Add a [frame.{table}] table to locate it.")
            if given and name not in used:
                raise key_error(table, "is neither the digitizer, the source nor the permit line.")
        return self

    @model_validator(mode="after")
    def _channels_differ(self) -> Self:
        names = ["time", "force", "displacement", *(channel.name for channel in self.extra)]
        if twice := [name for name in names if names.count(name) > 1]:
            raise key_error("extra", f"the name '{twice[0]}' is taken.")
        inputs, taken = _INPUTS[self.digitizer], dict[int, str]()
        for name, channel in self.channels.items():
            key = "extra" if isinstance(channel, ExtraChannel) else f"{name}.input"
            if channel.input not in inputs:
                raise key_error(key, f"the digitizer has inputs {inputs[0]} to {inputs[-1]}.")
            if (owner := taken.setdefault(channel.input, name)) != name:
                raise key_error(key, f"input {channel.input} already reads '{owner}'.")
        return self

    @model_validator(mode="after")
    def _permit_is_possible(self) -> Self:
        permit, instrument = self.permit, self.permit_instrument
        if instrument == "none":
            return self
        if permit.line not in _LINES[instrument]:
            raise key_error("permit.line", f"must be from 0 to {_LINES[instrument][-1]}.")
        if permit.hardware_watchdog and instrument == "u2542a":
            raise key_error(
                "permit.hardware_watchdog",
                "the U2542A has none, so its line stays closed if this program is killed or the "
                "PC freezes. Put the permit line on a LabJack or an NI device, or accept that "
                "with hardware_watchdog = false.",
            )
        if permit.hardware_watchdog and instrument == "labjack" and permit.watchdog % 1:
            raise key_error("permit.watchdog", "a T7 counts whole seconds.")
        return self

    @model_validator(mode="after")
    def _other_lines_are_possible(self) -> Self:
        permit, instrument = self.permit, self.permit_instrument
        taken = {permit.line}
        for key, line in (("run_line", permit.run_line), ("ready_line", permit.ready_line)):
            if line is None:
                continue
            if instrument == "none":
                raise key_error(f"permit.{key}", 'needs an instrument other than "none".')
            if line not in _LINES[instrument]:
                raise key_error(f"permit.{key}", f"must be from 0 to {_LINES[instrument][-1]}.")
            on_its_own_module = key == "ready_line" and instrument == "ni" and self._ready_is_apart
            if line in taken and not on_its_own_module:
                raise key_error(f"permit.{key}", f"line {line} already has another use.")
            taken.add(line)
        if permit.ready_line is not None and instrument == "u2542a":
            raise key_error(
                "permit.ready_line",
                "a U2542A's digital inputs are not supported. Put the lines on a LabJack or an "
                "NI device.",
            )
        if (permit.ready_line is None) != (permit.ready_when is None):
            missing = "ready_when" if permit.ready_when is None else "ready_line"
            raise key_error(f"permit.{missing}", "missing: ready_line and ready_when go together.")
        return self

    @property
    def _ready_is_apart(self) -> bool:
        return self.ni is not None and self.ni.module("ready") != self.ni.module("permit")

    @model_validator(mode="after")
    def _modules_are_named(self) -> Self:
        if not (self.ni and self.ni.is_chassis):
            return self
        holds_lines, commands = self.permit_instrument == "ni", self.source == "ni"
        needed = {
            "input_module": self.digitizer == "ni" or commands,
            "output_module": commands,
            "loopback_input": commands,  # a module cannot read its own output
            "permit_module": holds_lines,
            "ready_module": holds_lines and self.permit.ready_line is not None,
        }
        for key, is_needed in needed.items():
            if is_needed and getattr(self.ni, key) is None:
                raise key_error(f"ni.{key}", "missing: a CompactDAQ chassis needs it for this rig.")
        return self


class AnalogFrameSettings(MonitorOnlySettings):
    top_speed: Annotated[float, Unit("speed"), Field(gt=0)] = 100.0
    """The fastest that a history may move the actuator. Take it from the frame's manual."""
    command: CommandSettings
    """The controller's external command input."""
    generator: GeneratorSettings | None = None
    """A Keysight 33500B."""

    @property
    def source(self) -> str:
        return self.command.source

    @model_validator(mode="after")
    def _can_be_stopped(self) -> Self:
        if self.permit.instrument == "none":
            raise key_error("permit.instrument", "a frame that is commanded needs a permit line.")
        if abs(self.command.offset) >= 0.9 * self.command.voltage_limit:
            raise key_error("command.offset", "leaves no room within voltage_limit.")
        return self
