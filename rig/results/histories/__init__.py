"""A load history in a table: its counted cycles, and their figures."""
