"""A rising valley, a held load, the set and the tension strip, against the simulator's truth."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import rig
from analysis.finite_elements.bodies import Body, straight_outline
from analysis.finite_elements.solver import Solver
from analysis.growth.points import RATIO_CHANGES
from analysis.hyperelastic.models import Material
from analysis.tearing import edge_crack_tearing_energy
from benchmarks import Figure
from rig.plan import parse_plan
from tests.rig.engine.harness import (
    DUMBBELL,
    STRIP,
    cycling,
    limits,
    run_test,
    simulated,
    step,
    table,
)
from tests.rig.engine.test_edge_notch import strip

STORED = STRIP + limits() + table("[analysis]", convention="stored")


def _rig(size: tuple[int, int] | None = (900, 256), **rubber: object) -> str:
    camera = {"size": list(size)} if size else {}
    return str(simulated("camera", camera=camera, smooth=True, self_heating=0, **rubber))


def _figure(work: str, measured: list[float], hidden: list[float]) -> Figure:
    shares = np.divide(measured, hidden)
    words = f"{shares.min():.2f} to {shares.max():.2f}, median {np.median(shares):.2f}"
    return Figure(f"{work}, over the hidden rate", words, "1", "none", None)


def _valley(folder: Path) -> Iterator[Figure]:
    rising = cycling(peak="20 %", ratio=None, valley="0 %", valley_end="10 %", cycles=6000)
    run = run_test(
        folder, STORED + rising + "unload_every = 1000\n", _rig(material="nr", growth_factor=100)
    )
    points = [p for p in rig.analyze(run.path).points if p.excluded == RATIO_CHANGES]
    hidden = [2 * run.truth.law.rate(p.tearing_energy, ratio=p.ratio) for p in points]
    yield _figure("da/dN along a rising valley", [p.rate for p in points], hidden)


def _held(folder: Path) -> Iterator[Figure]:
    holds = "".join(
        step("ramp", to=f"{strain} %", rate="0.5 %/s")
        + step("hold", duration=f"{seconds} s", picture_every=f"{seconds / 25} s")
        for strain, seconds in ((10, 900), (13, 200), (16, 50))
    )
    for name, start in (("conditioned", step("mullins", peak="16 %", cycles=1)), ("new", "")):
        run = run_test(
            folder / name, STORED + start + holds, _rig(growth_factor=10, hold_growth="1 Hz")
        )
        points = rig.analyze(run.path).held_points
        hidden = [2 * run.truth.law.rate(point.tearing_energy) for point in points]
        yield _figure(f"da/dt in three holds of a {name} strip", [p.rate for p in points], hidden)


def _tension_strip(folder: Path) -> Iterator[Figure]:
    steps = cycling(peak=["30 %", "40 %", "50 %"], ratio=0, cycles=3000, growth="0.8 mm")
    plan = strip(material="NR") + limits("200 N", "30 mm") + table("[record]", picture_every=40)
    run = run_test(folder, plan + steps, _rig(None, paris_m=2.5, paris_log_c=-10.7))
    result, law = rig.analyze(run.path), run.truth.law
    points = [point for point in result.points if not point.excluded]
    hidden = [law.rate(point.tearing_energy) for point in points]
    yield _figure("da/dN of a single-edge-notch strip", [p.rate for p in points], hidden)
    yield Figure(
        "Its Paris exponent",
        f"{result.paris.m:.2f}" if result.paris else "none",
        "2.5",
        "none",
        None,
    )


def _edge_crack_formula(folder: Path) -> Iterator[Figure]:
    specimen, shares = parse_plan(strip(), "plan").specimen, []
    for length in (0.75, 1.5, 3.0, 4.5):
        solver = Solver(Body(straight_outline(40, 15), 1.5, (length, 0)), Material.neo_hookean(1.0))
        for strain in (0.03, 0.2, 0.5, 1.0):
            found = solver.pull(40 * strain)
            density = found.stored_energy / (40 * specimen.area(length))
            shares.append(found.tearing_energy / edge_crack_tearing_energy(density, length, strain))
    words = [f"{min(own):.2f} to {max(own):.2f}" for own in np.reshape(shares, (-1, 4)).T]
    work = "G of finite elements over 2·k·W·a, at 3, 20, 50 and 100 %"
    yield Figure(work, "; ".join(words), "1", "none", None)


def _set(folder: Path) -> Iterator[Figure]:
    plan = DUMBBELL + limits() + cycling(peak="20 %", ratio=0, cycles=240)
    for hysteresis in (0, 1):
        rubber = simulated(permanent_set="15 %", set_time="10 s", hysteresis=hysteresis)
        run = run_test(folder / str(hysteresis), plan, rubber)
        measured = f"{run.table('cycles')['permanent_set'][-10]:.3f} mm"
        hidden = f"{run.truth.permanent_set:.3f} mm"
        yield Figure(f"Set at 4 Hz, hysteresis = {hysteresis}", measured, hidden, "none", None)


def run(quick: bool) -> list[Figure]:
    parts = (_set,) if quick else (_valley, _held, _tension_strip, _edge_crack_formula, _set)
    with tempfile.TemporaryDirectory() as name:
        folders = [Path(tempfile.mkdtemp(dir=name)) for _ in parts]
        return [figure for part, at in zip(parts, folders, strict=True) for figure in part(at)]
