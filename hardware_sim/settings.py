"""The [simulation] table of a rig file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers.contracts import Settings, Unit
from drivers.contracts.settings import Duration, Force, Frequency, Length, Temperature, key_error

Role = Literal["frame", "camera", "pyrometer", "thermal_camera", "chamber"]
FaultKind = Literal[
    "stale-data",
    "frozen-data",
    "lost-device",
    "fail-to-stop",
    "exception",
    "hung-read",
    "dropped-samples",
    "force-spike",
    "crack-hidden",
    "overheating",
    "sudden-break",
    "no-pressure",
    "missing-specimen",
    "disk-full",
    "stalled-writer",
]
_ON_ANY_DEVICE = (
    "stale-data",
    "frozen-data",
    "lost-device",
    "fail-to-stop",
    "exception",
    "hung-read",
)
_ON_ONE_DEVICE: dict[str, Role] = {
    "dropped-samples": "frame",
    "force-spike": "frame",
    "no-pressure": "frame",
    "crack-hidden": "camera",
}


_HAPPEN_ONCE = ("exception", "sudden-break", "missing-specimen")


class Fault(Settings):
    kind: FaultKind
    """What goes wrong."""
    at: Annotated[Duration, Field(ge=0)]
    """The test time at which it begins."""
    device: Role | None = None
    """The device that it strikes; by default the frame."""
    duration: Annotated[Duration, Field(gt=0)] | None = None
    """In test time; for a hung read or a stalled writer, in real time."""
    force: Force | None = None
    """The height of a force spike; by default the frame's capacity."""

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        if self.device not in (None, self.role):
            raise key_error("device", f"'{self.kind}' cannot strike the {self.device}.")
        if self.force is not None and self.kind != "force-spike":
            raise key_error("force", "applies only to a force-spike.")
        if self.duration is not None and self.kind in _HAPPEN_ONCE:
            raise key_error("duration", f"'{self.kind}' happens once, and has no duration.")
        return self

    @property
    def role(self) -> Role | None:
        if self.kind in _ON_ANY_DEVICE:
            return self.device or "frame"
        return _ON_ONE_DEVICE.get(self.kind)


class SimulationSettings(Settings):
    material: Literal["nbr", "nr"] | None = None
    """Filled nitrile rubber, or natural rubber. By default, what the plan's material suggests."""
    paris_m: Annotated[float, Field(gt=1, le=12)] | None = None
    """With paris_log_c: a bare power law for the summed rate of all tips."""
    paris_log_c: Annotated[float, Field(ge=-60, le=0)] | None = None
    """log10 of that rate in mm/cycle, at a "loading" tearing energy of 1 J/m²."""
    growth_factor: Annotated[float, Field(ge=0, le=1e12)] | None = None
    """Multiplies the rate of the material's own law, which is of one tip at the stored energy."""
    activation_energy: Annotated[float, Unit("molar energy"), Field(ge=0, le=2e5)] | None = None
    """Of the material's own law."""
    critical_energy: Annotated[float, Unit("tearing energy"), Field(gt=0)] | None = None
    """The tearing energy at which the specimen ruptures."""
    flaw_size: Annotated[Length, Field(ge=1e-4, le=10)] | None = None
    """The mean size of the flaw from which an unnotched specimen breaks."""
    flaw_scatter: Annotated[float, Unit("fraction"), Field(ge=0, le=1)] = 1 / 3
    """The standard deviation of that size from seed to seed, over its mean."""
    smooth: bool | None = None
    """Whether cracks follow their law exactly, apart from what the next eight keys ask for.
    Otherwise those keys have the material's amounts. By default only a bare law is smooth."""
    jump_share: Annotated[float, Unit("fraction"), Field(ge=0, le=1)] | None = None
    """The share of a notch's growth that comes in jumps. The materials have 30 %."""
    jump_size: Annotated[Length, Field(ge=0.002, le=10)] | None = None
    """The mean length of a jump; by default 0.03 mm."""
    patch_scatter: Annotated[float, Field(ge=0, le=2)] | None = None
    """The standard deviation of the natural logarithm of the resistance to growth, along a
    notch's path. The materials have 0.15."""
    patch_length: Annotated[Length, Field(ge=0.01, le=1000)] | None = None
    """The distance over which the correlation of that resistance falls to 1/e; by default
    0.3 mm."""
    specimen_scatter: Annotated[float, Field(ge=0, le=2)] | None = None
    """The standard deviation of log10 C from seed to seed, in decades. The materials have 0.06."""
    start_boost: Annotated[float, Field(ge=0, le=100)] | None = None
    """Just after a change of level, the rate is higher by this multiple of itself. The materials
    have 0.3."""
    start_cycles: Annotated[float, Field(ge=1, le=1e9)] | None = None
    """The cycles in which that excess falls to 1/e; by default 50."""
    hold_growth: Annotated[Frequency, Field(ge=0, le=1e6)] | None = None
    """A held load grows a crack as fast as cycles of this frequency would, at the same tearing
    energy. It is 1 Hz for nbr and 0.08 Hz for nr."""
    shoulder_length: Annotated[Length, Field(ge=0, le=200)] = 0.0
    """For a dumbbell whose plan gives no shoulders: the length of each one. They lie between the
    plan's length and the grips, and take a part of the stroke."""
    grip_slip: Annotated[Length, Field(ge=0, le=100)] = 0.0
    """The length that cycling draws out of the grips in the end."""
    slip_cycles: Annotated[float, Field(ge=1, le=1e9)] = 500.0
    """The cycles in which the slip that is still to come falls to 1/e."""
    permanent_set: Annotated[float, Unit("fraction"), Field(ge=0, le=0.8)] = 0.0
    """The share of its largest extension that the rubber keeps in the end, as its network flows."""
    set_time: Annotated[Duration, Field(gt=0)] = 300.0
    """The time under load in which the set that is still to come falls to 1/e."""
    mark_spacing: Annotated[Length, Field(gt=0, le=2000)] | None = None
    """The distance between two dots on an unloaded dumbbell. By default it has none."""
    hysteresis: Annotated[float, Field(ge=0, le=3)] = 1.0
    """Multiplies the viscous loss. With 0, a conditioned specimen is elastic."""
    softening: Annotated[float, Field(ge=0, le=2)] = 1.0
    """Multiplies Mullins softening and long-term relaxation."""
    self_heating: Annotated[float, Field(ge=0, le=100)] = 1.0
    """Multiplies the heat that the loss gives."""
    thermal_time_scale: Annotated[float, Field(ge=1e-4, le=100)] = 1.0
    """Multiplies the time that the specimen and the chamber take to settle."""
    ambient_temperature: Annotated[Temperature, Field(ge=-80, le=250)] = 25.0
    """Of the room, and of the idle chamber."""
    fault: tuple[Fault, ...] = ()
    """Faults to inject, written as [[simulation.fault]] tables."""

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        if (self.paris_m is None) != (self.paris_log_c is None):
            missing = "paris_m" if self.paris_m is None else "paris_log_c"
            raise key_error(missing, "missing. paris_m and paris_log_c go together.")
        for key in ("growth_factor", "activation_energy"):
            if self.paris_m is not None and getattr(self, key) is not None:
                raise key_error(key, "belongs to the material's law, which paris_m replaces.")
        return self
