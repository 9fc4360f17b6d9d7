"""Crack growth under a held load, against the simulator's hidden static growth."""

import shutil

import numpy as np
import pytest
from pytest import approx

import rig
from analysis.growth import fit_frequency
from gui.replay.reading import ReplaySource, corrected_tip, toggled_strike
from rig.engine import resumed_job
from rig.errors import InputError
from rig.records import Command, CrackFlag
from rig.records.readings import is_held
from rig.results.growth import GrowthOptions, analyze_growth, crack_blocks, held_json
from tests.rig.engine.harness import (
    STRIP,
    cycling,
    limits,
    prepare,
    prepare_job,
    run_test,
    scripted,
    simulated,
    step,
    table,
)

FASTER = 40
RIG = simulated(
    "camera",
    camera={"size": [900, 256]},
    smooth=True,
    growth_factor=FASTER,
    hold_growth="1 Hz",
    self_heating=0,
)
START = STRIP + limits() + table("[analysis]", convention="stored")
START += table("[record]", picture_every=20, keep_picture_every=20)


def held_at(strain, seconds, **keys):
    hold = step("hold", duration=f"{seconds} s", picture_every=f"{seconds / 12} s", **keys)
    return step("ramp", to=strain, rate="1 %/s") + hold


def hidden_rate(run, point):
    """Of both tips, in mm/s. A second counts as a cycle of the law at 4 Hz."""
    return 2 * run.truth.law.rate(point.tearing_energy)


@pytest.fixture(scope="module")
def held(tmp_path_factory):
    """Cycles whose last has a picture, two holds and more cycles, with one reading struck out."""
    cycles = {"ratio": 0, "cycles": 160, "fade": 0}
    plan = START + cycling(peak="14 %", **cycles) + held_at("11 %", 120) + held_at("14 %", 36)
    run = prepare(tmp_path_factory.mktemp("held"), plan + cycling(peak="11 %", **cycles), RIG)
    sent = []

    def strike_out_the_third():
        rows = run.engine.view.tally.recent_readings()
        if rows and not sent and is_held(rows).sum() > 4:
            sent.append(float(rows["time"][is_held(rows)][2]))
            for time in (sent[0] + 0.4, sent[0] + 4):
                run.engine.send(Command("strike-out", "time", time))

    return scripted(run, [], strike_out_the_third)


def test_a_hold_gives_the_hidden_static_growth_at_the_energy_that_the_strip_has(held):
    growth = held.read(analyze_growth)
    assert [point.step for point in growth.held] == [3, 5]
    for point in growth.held:
        assert point.rate == approx(hidden_rate(held, point), rel=0.1)
        assert point.rate_low < point.rate < point.rate_high
        assert not point.energy_extrapolated
    assert held_json(held.engine.view.tally.result()) == held_json(growth)


def test_the_cycles_beside_a_hold_keep_their_own_points(held):
    points = held.read(analyze_growth).points
    assert [point.step for point in points] == [1, 6]
    for point in points:
        assert point.rate == approx(2 * held.truth.law.rate(point.tearing_energy), rel=0.12)


def test_holds_give_the_static_part_of_the_frequency_model(held):
    growth = held.read(analyze_growth)
    table = [(p.tearing_energy, p.rate, p.frequency) for p in (*growth.points, *growth.held) * 2]
    law = fit_frequency(*np.transpose(table), "stored").at(4.0)
    assert law.static.rate_at(700) == approx(2 * held.truth.law.rate(700), rel=0.1)
    assert law.dynamic.rate_at(700) == approx(0.75 * 2 * held.truth.law.rate(700), rel=0.15)
    [model] = rig.analyze(held.path).campaign.frequency_models
    assert sorted(member.conditions.frequency for member in model.members) == [0, 0, 4, 4]


def test_the_exported_points_give_the_frequency_model_of_the_recording(held, cli, tmp_path):
    assert cli("export", held.path, "--out", tmp_path / "out").code == 0
    tables = [tmp_path / "out" / f"{name}.csv" for name in ("points", "held_points")]
    direct, exported = (
        cli("fit", "frequency", *files * 2, "--json").json for files in ([held.path], tables)
    )
    for key in ("static_m", "static_log_c", "dynamic_m", "dynamic_log_c"):
        assert exported[key] == approx(direct[key], rel=1e-3)
    assert exported["scope"]["statement"] == direct["scope"]["statement"]


def test_a_strike_out_takes_one_reading_of_the_many_in_its_cycle(held):
    rows = held.table("crack")
    [struck] = np.flatnonzero(rows["flags"] & CrackFlag.STRUCK_OUT)
    assert struck == np.flatnonzero(is_held(rows))[2]
    assert (rows["cycle"] == rows["cycle"][struck]).sum() > 20
    assert any("The nearest is at" in e.message for e in held.read(lambda r: r.events))


def test_replay_steps_through_a_hold_and_corrects_one_reading(held):
    with rig.open_recording(held.path) as recording:
        rows, source = recording.crack.read(), ReplaySource(recording)
        place, seen = (1, None), []
        while (later := source.reading_beside(place[0], True, place[1])) != place:
            place = later
            snapshot = source.snapshot(place[0], time=place[1], exact=False)
            seen.append(snapshot.reading["time"])
            if is_held(snapshot.reading):
                assert snapshot.crack.picture.time == snapshot.crops["left"].time == seen[-1]
                assert snapshot.status.step == snapshot.reading["step"]
        assert seen == rows["time"].tolist()
        index = int(np.flatnonzero(is_held(rows))[5])
        key, tip = -rows["time"][index], (rows["x_left"][index] + 20, rows["y_left"][index])
        options = corrected_tip(recording, GrowthOptions(), key, "left", *tip)
        [changed] = crack_blocks(recording, toggled_strike(recording, options, 160))
    assert np.flatnonzero(changed["length_left"] != rows["length_left"]).tolist() == [index]
    assert changed["tearing_energy"][index] > rows["tearing_energy"][index]
    assert rows["cycle"][changed["flags"] != rows["flags"]].tolist() == [160]


def test_tracking_again_keeps_each_reading_apart(held, tmp_path, cli):
    path = shutil.copy(held.path, tmp_path)
    assert cli("track", path, "--store").code == 0
    before, after = rig.analyze(held.path), rig.analyze(path)
    assert after.revision == "track-1"
    for old, new in zip(before.held_points, after.held_points, strict=True):
        assert (new.pictures, new.rate) == (old.pictures, approx(old.rate, rel=0.03))
        assert new.tearing_energy == approx(old.tearing_energy, rel=0.002)


def test_a_slow_ramp_gives_points_along_it(tmp_path):
    ramp = step("ramp", to="15 %", rate="0.05 %/s", picture_every="2 s")
    plan = START + step("mullins", peak="15 %", cycles=1) + step("ramp", to="10 %", rate="1 %/s")
    run = run_test(tmp_path, plan + ramp, RIG)
    points = [point for point in run.read(analyze_growth).held if not point.excluded]
    assert len(points) > 5 and points[-1].rate > 3 * points[0].rate
    assert np.median([p.rate / hidden_rate(run, p) for p in points]) == approx(1, abs=0.15)


def test_a_hold_without_cycles_resumes_and_ends_by_its_growth(tmp_path):
    first = scripted(
        prepare(tmp_path, START + held_at("12 %", 180, growth="2 mm"), RIG), [(70, "stop")]
    )
    run = prepare_job(resumed_job(first.path, speed=float("inf")))
    assert run.engine.run().status == "finished"
    rows = run.table("crack")
    assert not rows["cycle"].any() and np.diff(rows["held_time"]).max() < 31
    assert "the cracks grew" in run.events("step-end")[-1].message
    [point] = run.read(analyze_growth).held
    # The first loading lies above the curve along which the softened rubber would go back.
    assert point.rate == approx(hidden_rate(run, point), rel=0.25)


def test_a_hold_that_needs_a_camera_is_refused_without_one(tmp_path):
    with pytest.raises(InputError, match=r"growth.*needs a camera"):
        prepare(tmp_path, START + held_at("12 %", 60, growth="1 mm"), simulated())
