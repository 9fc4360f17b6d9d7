import json

import numpy as np
import pytest

from analysis import ParisLaw
from analysis.life.history import RatioLaw, growth_per_pass
from analysis.life.rainflow import count_rainflow

PARIS = "--paris-m", "2", "--paris-log-c", "-10"
PAIR = "--strain", "50%", "--energy-density", "0.5MPa"
FLAW = "--flaw", "40um"
ENERGIES = np.geomspace(200, 3000, 6)
LAW = "G [J/m2],da/dN [mm/cycle]"


def neo_hookean(strain):
    """W in simple tension at a shear modulus of 2 MPa."""
    return (1 + strain) ** 2 + 2 / (1 + strain) - 3


def slope(strain):
    return 2000 * (2.95 - 0.08 * strain) / np.sqrt(1 + strain) * neo_hookean(strain)


@pytest.fixture
def history(table):
    return lambda *levels, heading="strain [%]": table(heading, levels, name="history.csv")


@pytest.fixture
def rubber(tmp_path):
    (tmp_path / "rubber.json").write_text('{"model": "neo-hookean", "c10": 1}', encoding="utf-8")
    return "--material", tmp_path / "rubber.json"


@pytest.fixture
def ratio_law(table, saved):
    ratio, energy = np.repeat([0, 0.2, 0.4], 6), np.tile(ENERGIES, 3)
    rate = (energy / 1e4) ** (3 * np.exp(ratio)) * np.tile([1.02, 0.98], 9)
    points = table(f"{LAW},ratio", energy, rate, ratio)
    return saved("ratio", points, "--critical-energy", "10kJ/m2")


def test_the_command_counts_the_standards_example(result, cli, history, tmp_path):
    path = history(-2, 1, -3, 5, -1, 3, -4, 4, -2, heading="")
    cycles = result("rainflow", path, "--figure", tmp_path / "count.png")["cycles"]
    assert [(c["range"], c["mean"], c["count"], c["start"]) for c in cycles] == [
        *((3, -0.5, 0.5, 1), (4, -1, 0.5, 2), (8, 1, 0.5, 3), (9, 0.5, 0.5, 4)),
        *((4, 1, 1, 5), (8, 0, 0.5, 7), (6, 1, 0.5, 8)),
    ]
    closed = result("rainflow", path, "--repeating")["cycles"]
    assert sorted((c["range"], c["count"]) for c in closed) == [(3, 1), (4, 1), (7, 1), (9, 1)]
    shown = [
        line.split() for line in cli("rainflow", path, "--out", tmp_path / "c.csv").out.split("\n")
    ]
    assert ["Cycles", "4"] in shown and ["3", "4", "1.5", "3.5"] in shown
    assert np.loadtxt(tmp_path / "c.csv", delimiter=",", skiprows=1)[:, 2].sum() == 4
    assert cli("rainflow", path, "--out", tmp_path / "c.csv").code == 2


@pytest.mark.parametrize(("levels", "total"), [([7], 0), ([7, 7], 0.5), ([1, 2], 0.5)])
def test_the_shortest_histories_are_counted(result, cli, history, levels, total):
    assert result("rainflow", history(*levels))["total"] == total
    assert cli("rainflow", history(*levels)).code == 0


def test_the_growth_of_a_pass_adds_the_cycles_that_open_the_crack():
    cycles = count_rainflow([-3, -1, -2, 4, 1, 2, -3], repeating=True)
    law, energy = ParisLaw(2, -10), 100 * cycles.peak
    assert growth_per_pass(law, energy, cycles) == pytest.approx(1e-10 * (400**2 + 200**2))
    by_ratio = RatioLaw(law, rc=1e-4, f4=2 * np.log(2))  # Tc = 1000; m = 4 at R = 0.5
    assert growth_per_pass(by_ratio, energy, cycles) == pytest.approx(1e-4 * (0.4**2 + 0.2**4))


@pytest.mark.parametrize(
    "law",
    [
        PARIS,
        ("--paris-m", "1.1", "--paris-log-c", "-8"),
        ("--paris-m", "0.8", "--paris-log-c", "-8", "--critical-energy", "5kJ/m2"),
        (*PARIS, "--temperature", "60degC", "--activation-energy", "17kJ/mol", "--tips", "2"),
        (*PARIS, "--final-length", "1mm", "--flaw", "20um", "--edge-crack-factor", "lake"),
    ],
)
def test_a_constant_amplitude_is_the_plain_life(result, history, law):
    question = "life", *law, *PAIR, *FLAW, "--flaw-uncertainty", "20%"
    plain = result(*question)
    found = result(*question, "--history", history(*[0, 25, 50, 25] * 5))
    assert found["cycles"] == pytest.approx(plain["cycles"], rel=1e-6)
    assert found["passes"] == pytest.approx(plain["cycles"] / 5, rel=1e-6)
    assert found["cycles_interval"] == pytest.approx(plain["cycles_interval"], rel=1e-6)
    assert not found["ratio_model"] and found["temperature_model"] == ("--temperature" in law)
    assert any("no load-ratio model" in text for text in found["warnings"])


def test_a_constant_amplitude_is_the_plain_life_of_a_fitted_law(
    result, history, rubber, ratio_law, table, saved
):
    def same(law, *plain_only):
        question = "life", "--law", law, *rubber, "--flaw", "0.1mm"
        plain = result(*question, "--strain", "50%", *plain_only)
        timed = table("time [s],strain [%]", [0, 1, 2, 3, 4], [15, 50, 15, 50, 15], name="h.csv")
        found = result(*question, "--history", timed)
        assert found["passes"] == pytest.approx(plain["cycles"] / 2, rel=2e-3)
        ends = np.array(plain["cycles_interval"]) / 2
        assert found["passes_interval"] == pytest.approx(ends, rel=2e-3)
        assert found["seconds"] == pytest.approx(4 * found["passes"])

    same(ratio_law, "--ratio", "0.3")
    frequency, energy = np.repeat([0.1, 1, 10], 6), np.tile(ENERGIES, 3)
    rate = (1e-12 * energy**3 + 1e-9 * energy**2 / frequency) * np.tile([1.02, 0.98], 9)
    points = table(f"{LAW},frequency [Hz]", energy, rate, frequency)
    same(saved("frequency", points), "--frequency", "0.5Hz")
    energy = np.geomspace(10, 5000, 20)
    rate = np.where(energy < 400, 1e-8 + 1e-7 * np.maximum(energy - 50, 0), 5.5e-13 * energy**3)
    same(saved("lake-lindley", table(LAW, energy, rate)))


def test_a_random_history_lasts_as_long_as_growing_the_flaw_pass_by_pass(
    result, history, rubber, ratio_law
):
    levels = np.random.default_rng(3).normal(20, 12, 600).round(3)
    found = result("life", "--law", ratio_law, *rubber, *FLAW, "--history", history(*levels))
    law = json.loads(ratio_law.read_bytes())
    cycles = count_rainflow(levels / 100, repeating=True)
    cycles = cycles[cycles.peak > 0]
    exponent = law["f0"] * np.exp(law["f4"] * cycles.valley.clip(0) / cycles.peak)
    flaw, passes, below = 0.04, 0, np.zeros(2)
    while (energy := slope(cycles.peak) * flaw).max() < 1e4:
        rates = law["rc"] * (energy / 1e4) ** exponent
        outside = (energy < 0.98 * 200) | (energy > 1.02 * 3000)
        below += outside.mean(), rates[outside].sum() / rates.sum()
        flaw, passes = flaw + rates.sum(), passes + 1
    assert passes > 300 and found["passes"] == pytest.approx(passes, rel=0.03)
    shares = found["outside"]["tearing_energy"]
    assert [shares["cycles"], shares["damage"]] == pytest.approx(below / passes, abs=0.03)
    high = (cycles.valley / cycles.peak > 0.44).mean()
    assert found["outside"]["ratio"]["cycles"] == pytest.approx(high, abs=0.02)
    assert sum("of the damage lie outside" in text for text in found["warnings"]) == 2


def test_the_damage_is_shared_as_the_law_says_and_compression_has_none(
    result, cli, history, rubber, tmp_path
):
    path = history(0, 60, *[0, 30] * 9, -40, -10, -40)
    question = "life", *PARIS, *rubber, *FLAW, "--history", path
    found = result(*question, "--figure", tmp_path / "damage.svg")
    parts = np.array([slope(0.6) ** 2, 9 * slope(0.3) ** 2, 0])
    assert found["passes"] == pytest.approx(1 / (1e-10 * parts.sum() * 0.04))
    assert [row["damage"] for row in found["damage"]] == pytest.approx(parts / parts.sum())
    assert [row["count"] for row in found["damage"]] == [1, 9, 1]
    assert "<svg" in (tmp_path / "damage.svg").read_text("utf-8")
    assert "The cycles that do the damage" in cli(*question).out


def test_every_source_of_the_energy_density_gives_one_life(result, history, rubber, table):
    def passes(path, *options):
        return result("life", *PARIS, *FLAW, "--history", path, *options)["passes"]

    expected = passes(path := history(0, 60, 10, 30), *rubber)
    strains = np.array([0.2, 0.4])
    measured = table("strain,W [MPa]", strains, neo_hookean(strains))
    assert passes(path, "--material", measured) == pytest.approx(expected)
    pair = "--strain", "100%", "--energy-density", "2MPa"
    assert passes(path, *pair) == pytest.approx(expected)
    stroke = history(0, 6, 1, 3, heading="stroke [mm]")
    assert passes(stroke, *pair, "--gauge-length", "20mm", "--scale", "2") == pytest.approx(
        expected
    )


@pytest.mark.parametrize("fitted", [False, True])
def test_a_life_far_from_the_known_energy_density_says_so_first(
    result, history, table, saved, fitted
):
    strains = np.linspace(0.1, 0.2, 6)
    material = table("strain,W [MPa]", strains, neo_hookean(strains), name="w.csv")
    if fitted:
        stress = 2 * (1 + strains - (1 + strains) ** -2)
        curve = table("strain,stress [MPa]", strains, stress, name="uniaxial.csv")
        material = saved("hyperelastic", curve, "--model", "neo-hookean")
    for peak, far in ((22, False), (70, True)):
        for load in (("--history", history(0, peak, 0, 15)), ("--strain", f"{peak}%")):
            first = result("life", *PARIS, *FLAW, "--material", material, *load)["warnings"][0]
            assert first.startswith("Do not rely") == far
            assert ("2.2 times shorter" in first or "2.3 times shorter" in first) == far  # 1.5²


def test_noise_on_a_peak_is_named_and_can_be_left_out(result, history):
    question = "life", *PARIS, *PAIR, *FLAW, "--history", history(0, 50, 49.8, 50, 49.9, 50)
    noisy, gated = result(*question), result(*question, "--gate", "1%")
    assert gated["passes"] == pytest.approx(3 * noisy["passes"])
    assert [any("ripples" in text for text in r["warnings"]) for r in (noisy, gated)] == [1, 0]


@pytest.mark.parametrize(
    ("heading", "levels", "options", "cause"),
    [
        ("strain [%]", [0, 50], (), "needs the energy density"),
        ("strain [%]", [0, 50], (*PAIR, "--ratio", "0"), "have their own"),
        ("strain [%]", [0, 50], (*PAIR, "--scale", "0"), "scale"),
        ("strain [%]", [0, 50], (*PAIR, "--gate", "100%"), "under 100 %"),
        ("strain [%]", [0, 50], (*PAIR, "--gauge-length", "9mm"), "a strain already"),
        ("strain [%]", [0, -50], PAIR, "never in tension"),
        ("strain [%]", [5, 5, 5], PAIR, "has no cycle"),
        ("strain", [0, 50], PAIR, "per cent"),
        ("force [N]", [0, 50], PAIR, "of strain or of displacement"),
        ("stroke [mm]", [0, 5], PAIR, "--gauge-length"),
    ],
)
def test_a_history_that_gives_no_life_is_refused(refusal, history, heading, levels, options, cause):
    path = history(*levels, heading=heading)
    assert cause in refusal("life", *PARIS, *FLAW, "--history", path, *options)
