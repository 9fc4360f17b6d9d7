"""Instruments as their cables see them, all tied to one simulated specimen in real time."""

from hardware_sim.emulators.bench import EmulatorBench

__all__ = ["EmulatorBench"]
