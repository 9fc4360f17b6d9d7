"""A rig file: which devices there are, and their settings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field, PlainValidator, ValidationInfo

from drivers import registry
from drivers.contracts import CrackGauge, Settings
from drivers.contracts.settings import Force, Length, key_error
from rig.plan.choice import split_off
from rig.plan.histories import history_steps
from rig.plan.notify import Notify
from rig.plan.plan import Plan
from rig.plan.steps.base import Span, Speed

# Settings by which drivers find an instrument. Two rig files that agree on them share it.
ADDRESS_KEYS = ("resource", "device", "identifier", "serial_number", "host", "port", "address")
HISTORY_LAG = "15 ms"  # slow enough to miss the peaks of a first pass
SIMULATED_RIG = """\
[frame]
driver = "simulated"

[camera]
driver = "simulated"

[pyrometer]
driver = "simulated"

[thermal_camera]
driver = "simulated"

[chamber]
driver = "simulated"
"""


def simulated_rig_for(plan: Plan) -> str:
    """Return the rig file that stands in when none is given."""
    if plan.is_monitored:
        return SIMULATED_RIG.replace("[frame]\n", '[frame]\ncontrol = "monitor-only"\n')
    if history_steps(plan):
        return SIMULATED_RIG.replace("[frame]\n", f'[frame]\nlag = "{HISTORY_LAG}"\n')
    return SIMULATED_RIG


@dataclass(frozen=True)
class DeviceChoice:
    driver: str
    settings: Settings

    @property
    def simulated(self) -> bool:
        return self.driver == registry.SIMULATED


def driver_models(role: str) -> dict[str, type[Settings]]:
    """Return the settings of every driver that can fill a table of the rig file."""
    names = registry.driver_names(role)
    return {name: registry.driver_class(role, name).settings_model for name in names}


def _read_device(table: object, info: ValidationInfo) -> DeviceChoice:
    role = str(info.field_name)
    driver, rest = split_off("driver", table, registry.driver_names(role))
    try:
        model = registry.driver_class(role, driver).settings_model
    except (ImportError, AttributeError) as error:
        raise key_error("driver", f"'{driver}' cannot be loaded: {error}") from error
    return DeviceChoice(driver, model.model_validate(rest, context=info.context))


def _read_simulation(table: object, info: ValidationInfo) -> Settings:
    if not isinstance(table, Mapping):
        raise ValueError("must be a table.")
    return registry.simulation_settings_model().model_validate(table, context=info.context)


_DEVICE = PlainValidator(_read_device)


class CalibrationSettings(Settings):
    folder: str
    """Holds this rig's calibrations; relative to the rig file. The newest of each kind is used."""


class Safety(Settings):
    stop_time: Annotated[Span, Field(le=30)] = 0.5
    """How long the ramp to the safe state takes, at least."""
    stop_speed: Speed = 25.0
    """The fastest that this ramp may move the actuator. From far out it takes longer."""
    on_limit: Literal["ramp", "trip"] = "ramp"
    """At a limit: ramp to the safe state, or open the permit line at once."""
    following_error: Annotated[Length, Field(gt=0)] = 0.2
    """In displacement control, how far the actuator may be from its command."""
    following_error_force: Annotated[Force, Field(gt=0)] | None = None
    """The same in force control. By default 0.2 % of the frame's capacity."""
    following_lag: Annotated[Span, Field(le=2)] = 0.05
    """How late a healthy frame may follow its command. Force control gets four times this."""
    ready_timeout: Span = 60.0
    """How long a test that starts by itself waits for the frame-ready input."""
    jog_step_max: Annotated[Length, Field(gt=0)] = 1.0
    """The largest single jog."""
    approach_speed: Speed = 2.0
    """Of the moves between steps. A jog takes a quarter of it."""

    def stop_seconds(self, distance: float) -> float:
        """Return the time of the ramp to rest from this many mm away."""
        return max(self.stop_time, distance / self.stop_speed)


class RigFile(Settings):
    name: str = ""
    """The rig's name."""
    frame: Annotated[DeviceChoice, _DEVICE]
    """The load frame, with its force and displacement signals."""
    camera: Annotated[DeviceChoice | None, _DEVICE] = None
    """The camera, or the gauge, that measures the crack."""
    pyrometer: Annotated[DeviceChoice | None, _DEVICE] = None
    """The infrared thermometer on the specimen's surface."""
    thermal_camera: Annotated[DeviceChoice | None, _DEVICE] = None
    """The camera that takes thermal images."""
    chamber: Annotated[DeviceChoice | None, _DEVICE] = None
    """The temperature chamber."""
    simulation: Annotated[Settings | None, PlainValidator(_read_simulation)] = None
    """The specimen and the faults that simulated devices show."""
    safety: Safety = Safety()
    """How the frame stops, jogs and moves between steps."""
    calibration: CalibrationSettings | None = None
    """Where this rig's calibrations are kept."""
    notify: Notify | None = None
    """Who is told of alarms and of the test's end."""

    @property
    def devices(self) -> dict[str, DeviceChoice]:
        """The devices that the rig has, by role."""
        return {role: choice for role in registry.ROLES if (choice := getattr(self, role))}

    @property
    def roles_to_calibrate(self) -> list[str]:
        """The real devices, but for a crack gauge, which is calibrated in its own controller."""
        real = {role: c.driver for role, c in self.devices.items() if not c.simulated}
        return [r for r in real if not issubclass(registry.driver_class(r, real[r]), CrackGauge)]

    @property
    def device_settings(self) -> dict[str, object]:
        """Every device's driver and settings, by keys such as "frame.force.input"."""
        tables = {
            role: {"driver": choice.driver, **choice.settings.model_dump(serialize_as_any=True)}
            for role, choice in self.devices.items()
        }
        return dict(_flattened(tables, ""))


def _flattened(table: Mapping[str, object], place: str) -> Iterator[tuple[str, object]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{place}{key}.")
        else:
            yield f"{place}{key}", value
