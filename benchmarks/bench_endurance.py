"""Ten million cycles against one million, each in an engine process of its own."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks import Figure
from rig import open_recording
from tests.rig.engine.harness import STRIP, cycling, limits, simulated, table, write_files


@dataclass(frozen=True)
class Cost:
    memory: float  # MB, the most at any time
    per_cycle: float  # µs of processor time
    disk: float  # GB, without pictures
    files: list[str]


def _cost(folder: Path, cycles: int) -> Cost:
    # Fewer pictures than by default, or drawing them would take all the time. The crack grows
    # 0.7 mm in ten million cycles.
    plan = STRIP + limits() + table("[record]", picture_every=2000) + cycling(cycles=cycles)
    rig = simulated("camera", "pyrometer", paris_m=3.0, paris_log_c=-15.8)
    plan_path, rig_path, out = write_files(folder, plan, rig)
    command = ["run", plan_path, "--rig", rig_path, "--out", out, "--headless", "--speed", "max"]
    command += ["--seed", 0]
    silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    engine = psutil.Popen([sys.executable, "-m", "rig", *map(str, command)], **silent)
    memory = seconds = 0.0
    while engine.poll() is None:
        with suppress(psutil.Error):
            memory = max(memory, engine.memory_info().rss / 1e6)
            seconds = sum(engine.cpu_times()[:2])
        time.sleep(0.1)
    with open_recording(out) as recording:
        assert len(recording.cycles) == cycles, recording.ending.reason
    return Cost(
        memory,
        1e6 * seconds / cycles,
        (out.stat().st_size - _picture_bytes(out)) / 1e9,
        [p.name for p in folder.glob("test.h5*")],
    )


def _picture_bytes(path: Path) -> int:
    import h5py

    sizes = []
    with h5py.File(path) as file:
        file["pictures"].visititems(
            lambda _, item: (
                sizes.append(item.id.get_storage_size()) if isinstance(item, h5py.Dataset) else None
            )
        )
    return sum(sizes)


def run(quick: bool) -> list[Figure]:
    few = 50_000 if quick else 1_000_000
    with tempfile.TemporaryDirectory() as folder:
        short, long = _cost(Path(folder, "short"), few), _cost(Path(folder, "long"), 10 * few)
    both = f"{10 * few:,} cycles against {few:,}"
    return [
        Figure(
            f"Engine memory, {both}",
            f"{long.memory:.0f} MB, {long.memory / short.memory:.2f} times",
            f"{short.memory:.0f} MB",
            "within 10 %",
            long.memory <= 1.1 * short.memory,
        ),
        Figure(
            f"Engine time per cycle with the simulator's, {both}",
            f"{long.per_cycle:.1f} µs, {long.per_cycle / short.per_cycle:.2f} times",
            f"{short.per_cycle:.1f} µs",
            "within 10 %",
            long.per_cycle <= 1.1 * short.per_cycle,
        ),
        Figure(
            f"Disk for {10 * few:,} cycles from the engine, pictures apart",
            f"{long.disk:.2f} GB; files left: {', '.join(long.files)}",
            f"{short.disk:.3f} GB for {few:,}",
            "under 1.5 GB for ten million, journal gone",
            long.disk * 1e6 / few < 1.5 and long.files == ["test.h5"],
        ),
    ]
