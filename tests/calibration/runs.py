"""What an imperfect frame would measure, in closed form."""

import numpy as np


def sine_run(
    frequency,
    stiffness,
    *,
    amplitude=1.0,
    skew=0.0,
    mass=0.0,
    compliance=0.0,
    noise=(0.0, 0.0),
    cycles=20,
    rate=1000.0,
    seed=0,
):
    """The specimen moves by `amplitude` about 2 mm; `stiffness` is complex, in N/mm."""
    time = np.arange(round(cycles * rate / frequency) + 1) / rate
    omega = 2 * np.pi * frequency
    wave = -amplitude * np.exp(1j * omega * time)
    actuator = wave * (1 + compliance * stiffness)
    cell = stiffness * wave - mass / 1000 * omega**2 * actuator
    preload = 2 * np.real(stiffness)
    random = np.random.default_rng(seed)
    return (
        time,
        preload + (cell * np.exp(-1j * omega * skew)).real + random.normal(0, noise[0], len(time)),
        2 + compliance * preload + actuator.real + random.normal(0, noise[1], len(time)),
    )


def loop_energy(time, force, displacement, frequency):
    """The mean loop area over whole cycles, the first and the last left out."""
    cycles = int((time[-1] - time[0]) * frequency) - 2
    inside = slice(*np.searchsorted(time - time[0], np.array([1, cycles + 1]) / frequency))
    return np.trapezoid(force[inside] - force[inside][0], displacement[inside]) / cycles


def write_run(path, run, header="Time (s),Force (N),Displacement (mm)"):
    np.savetxt(path, np.column_stack(run), "%.7f", ",", header=header, comments="")
    return path
