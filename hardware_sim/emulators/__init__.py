"""Instruments as their cables see them, all tied to one simulated specimen in real time."""
