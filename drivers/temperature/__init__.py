"""Pyrometers, radiometric cameras and chambers."""
