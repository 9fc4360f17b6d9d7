"""What really happens in the simulator. For tests: nothing that measures may read it."""

from dataclasses import dataclass

from hardware_sim.physics.materials import HiddenLaw


@dataclass(frozen=True)
class Truth:
    """One instant. Energies are those of the last cycle, and NaN before the first."""

    law: HiddenLaw  # of the compound: .m, .log_c and .rate(G, celsius, frequency, ratio)
    specimen_law: HiddenLaw  # of this specimen, whose log_c differs from seed to seed
    critical_energy: float  # J/m²
    first_flaw: float  # mm
    time: float
    cycles: int
    length_left: float
    length_right: float
    flaw: float
    broken: bool
    tearing_energy: float  # J/m², that the law takes: "loading" for a bare law, or else stored
    stored_tearing_energy: float  # J/m², under any law
    energy_density: float  # MPa, in the "loading" convention
    energy_loading: float  # mJ, likewise
    energy_dissipated: float  # mJ, of the last loop that has closed
    strain_max: float  # of the narrowest part
    strain_min: float
    permanent_set: float  # mm of the displacement that will never come back
    temperature: float
    air_temperature: float
    setpoint: float
    permit: bool
    force: float  # on the specimen
    position: float  # of the actuator
    position_min: float  # ever reached
    position_max: float
    fastest: float  # mm/s, ever reached
    largest_snap: float  # mm that the actuator had to make up when its pressure came back
