"""Simulated instruments, on the same contracts as the real ones."""
