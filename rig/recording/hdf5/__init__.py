"""The HDF5 file: its layout, and reading and writing it."""
