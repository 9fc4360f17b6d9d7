"""Counts of cycles and passes, in words."""


def count_text(last_cycle: int, passes: int, unit: str = " cycles") -> str:
    """A history's passes are numbered among the cycles, but are not to be taken for them."""
    if not passes:
        return f"{last_cycle:,}{unit}"
    cycles = f"{last_cycle - passes:,} cycles and " * (last_cycle > passes)
    return f"{cycles}{passes:,} pass{'es' * (passes != 1)}"


def counted_are(cycles: int, passes: int) -> str:
    """Begin a sentence with the count."""
    return f"{count_text(cycles, passes)} {'is' if cycles == passes == 1 else 'are'}"


def last_text(last_cycle: int, passes: int) -> str:
    """Say how far a test came, to follow "after" or "up to"."""
    return count_text(last_cycle, passes) if passes else f"cycle {last_cycle:,}"
