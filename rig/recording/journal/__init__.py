"""The append-only journal from which a recording can be rebuilt."""
