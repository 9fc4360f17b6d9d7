"""Each figure beside its baseline from the same run: `python -m benchmarks [NAME...]`.

A benchmark is a module named `bench_*` with `run(quick: bool) -> list[Figure]`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    work: str
    measured: str
    baseline: str
    target: str
    met: bool | None  # None: there is no target, or its peer is not installed
