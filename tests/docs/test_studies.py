"""Each paper's page, from its templates to its last figure, against the simulator's truth."""

from pathlib import Path

import cv2
import numpy as np
import pytest
from pytest import approx

from tests.docs.study import Study
from tests.vision.made_specimens import made_micrograph, scattered_spheres, write_stack

pytestmark = pytest.mark.long

# Specimens that are all alike, so that a few short tests show the compound's law.
ALIKE = {"smooth": True, "flaw_scatter": "0 %", "thermal_time_scale": 0.005}


@pytest.fixture
def study(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Study(cli, monkeypatch)


def column(result, key):
    return np.array([point[key] for point in result["points"]])


def of_each(truths, beginning):
    return [truth for name, truth in sorted(truths.items()) if name.startswith(beginning)]


def lives_of(study, beginning):
    return np.array([truth.cycles for truth in of_each(study.truth, beginning)])


def test_schieppati(study):
    rubber = ALIKE | {"growth_factor": 100, "flaw_size": "0.025 mm"}
    shape = 40, 90, 90
    spheres = scattered_spheres(shape, [3, 5, 7], spread=0.22)  # the flaw is 5 voxels
    study.follow(
        "schieppati",
        {
            "strip": "step.duration=1s step.cycles=80 record.picture_every=10",
            "bar": "record.picture_every=100",
        },
        {
            "strip": ("camera pyrometer chamber", rubber),
            "dumbbell": ("pyrometer", rubber),
            "bar": ("", ALIKE | {"growth_factor": 8, "self_heating": 0}),
        },
        lambda: write_stack(Path("scan"), shape, spheres),
    )
    law, truth = study.result("law"), study.truth["strip-25"]
    assert law["m"] == approx(truth.law.m, rel=0.05)
    assert law["activation_energy"] == approx(truth.law.activation_energy, rel=0.1)
    assert study.result("defect")["mean"] == approx(0.025, rel=0.2)
    assert 0.6 < study.result("band")["life_ratio"] < 1.6
    curve = study.result("j-n")
    j, lives = column(curve, "j"), column(curve, "cycles")
    assert column(curve, "convention").tolist() == ["j-integral"] * 2 + ["edge-crack"] * 4
    assert lives == approx([*lives_of(study, "bar"), *lives_of(study, "dumbbell")], abs=2)
    assert np.log(lives[0] / lives[1]) / np.log(j[1] / j[0]) == approx(truth.law.m, rel=0.15)
    strains, middles = np.array([0.5, 0.55, 0.6, 0.65]), of_each(study.midlife, "dumbbell")
    k = (2.95 - 0.08 * strains) / np.sqrt(1 + strains)
    assert j[2:] == approx(2000 * k * [t.energy_density * t.first_flaw for t in middles], rel=0.2)
    assert Path("j-n.png").is_file()


def test_wang(study):
    rubber = ALIKE | {"growth_factor": 100, "self_heating": 0}  # this law knows no temperature
    study.follow(
        "wang",
        {"rising": "step.cycles=600 record.picture_every=25"},
        {
            "tear": ("", ALIKE),
            "rising": ("camera", rubber),
            "dumbbell": ("", rubber),
        },
    )
    truth, lives = study.truth["rising-1"], study.result("lives")
    assert study.result("tear")["median"] == approx(truth.critical_energy, rel=0.03)
    assert study.result("law")["m"] == approx(truth.law.m, rel=0.05)
    true_lives = lives_of(study, "dumbbell")
    assert column(lives, "fitted") == approx(true_lives, rel=0.25)
    assert (column(lives, "band_low") < true_lives).all()
    assert (column(lives, "band_high") > true_lives).all()
    assert Path("lives.png").is_file()


def test_qiu(study):
    """The dumbbell tears five times as fast as the strips."""
    study.follow(
        "qiu",
        {
            "uniaxial": "step.rest=1s",
            "strip": "step.rest=1s step.duration=1s step.5.cycles=100 record.picture_every=10",
            "warm": "step.duration=1s",
        },
        {
            "uniaxial": ("", ALIKE),
            "strip": ("camera pyrometer chamber", ALIKE | {"growth_factor": 40}),
            "warm": ("pyrometer chamber", ALIKE | {"growth_factor": 200}),
        },
    )
    rubber, truth = study.result("rubber"), study.truth["warm"]
    assert set(column(rubber, "source")) == {"uniaxial.h5: cycle 6", "strip-25.h5: cycle 6"}
    assert not [warning for warning in rubber["warnings"] if "notched" in warning]
    planar = [point for point in rubber["points"] if point["mode"] == "planar"]
    work = np.trapezoid([p["fitted"] for p in planar], [p["stretch"] for p in planar])
    assert work == approx(
        next(t for t in study.history["strip-25"] if t.cycles == 6).energy_density, rel=0.05
    )
    plain, coupled, shifted = (
        5 * study.result(name)["life_ratio"] for name in ("plain", "coupled", "shifted")
    )
    cool, warm = (truth.law.rate(1.0, celsius) for celsius in (25, 50))
    assert (plain, shifted) == approx((cool / warm, 1), rel=0.25)
    assert coupled == approx(plain, rel=0.1)  # this rubber is equally stiff when warm
    assert Path("coupled.png").is_file()


def test_luo(study):
    rubber = ALIKE | {"growth_factor": 20, "flaw_size": "0.1 mm", "thermal_time_scale": 0.05}
    rigs = {"uniaxial": ("", ALIKE), "hourglass": ("pyrometer", rubber)}
    study.follow("luo", {"uniaxial": "step.rest=1s"}, rigs)
    law, lives = study.result("luo"), lives_of(study, "hourglass")
    rises = np.array(
        [t.temperature - t.air_temperature for t in of_each(study.midlife, "hourglass")]
    )
    assert column(law, "rise") == approx(rises, rel=0.1)
    assert law["n"] == approx(np.polyfit(np.log(rises), np.log(lives), 1)[0], rel=0.1)
    assert column(law, "fitted") == approx(lives, rel=0.15)
    assert Path("luo.png").is_file()


def test_marco(study, cli):
    """The simulator has one flaw and no skin, so cracks are drawn as Marco's criterion has them."""
    rubber, pauses = ALIKE | {"growth_factor": 100}, {100: 250, 130: 90, 170: 35}
    critical_energy, area = 12_000, 0.05

    def dissipations():
        middles = of_each(study.midlife, "life")
        return np.array(
            [t.energy_dissipated / t.energy_loading * t.energy_density for t in middles]
        )

    def take_micrographs():
        rates = 2 * critical_energy / dissipations() / lives_of(study, "life") ** 2
        for (strain, cycles), rate in zip(pauses.items(), rates, strict=True):
            for pause in (1, 2, 3):
                image, _ = made_micrograph([20] * round(rate * pause * cycles * area), seed=pause)
                Path(f"skin-{strain}-{pause}").mkdir()
                cv2.imwrite(f"skin-{strain}-{pause}/a.png", image)

    counts = {f"life-{strain}": f"step.cycles={cycles}" for strain, cycles in pauses.items()}
    rigs = {"blocks": ("thermal_camera", {"growth_factor": 0}), "life": ("", rubber)}
    study.follow("marco", counts | {"blocks": "end.cycles=521"}, rigs, take_micrographs)
    counted, law = study.result("counts/130-2"), study.result("marco")
    assert (counted["cycles"], counted["strain"]) == (180, approx(1.3, rel=0.02))
    assert column(law, "dissipation") == approx(dissipations(), rel=0.2)  # off a polynomial
    assert law["critical_energy"] == approx(critical_energy, rel=0.15)
    assert column(law, "fitted") == approx(lives_of(study, "life"), rel=0.15)
    assert Path("marco.png").is_file()
    from_loops = cli("fit", "marco", *sorted(Path().glob("life-*.h5")), "--json").json
    assert column(from_loops, "dissipation") == approx(dissipations(), rel=0.05)
