import numpy as np
import pytest
from pytest import approx

from analysis import AnalysisError, ParisLaw, fit_paris, growth, shifting

ENERGIES = np.geomspace(200, 3000, 8)


def scattered(values, seed=0, decades=0.02):
    return values * 10 ** np.random.default_rng(seed).normal(0, decades, len(values))


def holds(estimate, truth):
    return estimate.low < truth < estimate.high


def test_wangs_critical_rate():
    law = ParisLaw(2.33362, np.log10(4.65802e-12), "unloading")
    assert law.rate_at(17400.7) == approx(0.036650, rel=1e-4)


def test_paris_intervals_and_band_cover_the_truth():
    fits = [fit_paris(ENERGIES, scattered(1e-12 * ENERGIES**3, n), "loading") for n in range(400)]
    for truth, ends in (
        (3, [fit.m_interval for fit in fits]),
        (-12, [fit.log_c_interval for fit in fits]),
        (1e-3, [fit.band(1000) for fit in fits]),
    ):
        # Eight points cannot show that they are independent, so the intervals are cautious.
        assert 0.93 < np.mean([low < truth < high for low, high in ends]) < 1


def test_paris_says_which_points_it_used():
    rates = [1, 4, 9, -1, np.nan, 999]
    fit = fit_paris([1, 2, 3, 4, 5, 6], rates, "loading", exclude=[0, 0, 0, 0, 0, 1])
    assert (fit.m, list(fit.used)) == (approx(2), [True] * 3 + [False] * 3)


@pytest.mark.parametrize(
    ("energy", "cause"), [([1, 2, -3], "at least 3"), ([100, 100, 101], "different tearing")]
)
def test_paris_refuses_too_little(energy, cause):
    with pytest.raises(AnalysisError, match=cause):
        fit_paris(energy, [1, 2, 3], "loading")


def four_regimes(energy):
    line = 1e-8 + 2e-8 * np.maximum(energy - 50, 0)
    return np.where(energy < 400, line, (1e-8 + 2e-8 * 350) * (energy / 400) ** 2.5)


@pytest.mark.parametrize(("lowest", "rz"), [(10, None), (60, 1e-8)])
def test_lake_lindley(lowest, rz):
    energy = np.geomspace(lowest, 20_000, 40)
    fit = growth.fit_lake_lindley(
        energy, scattered(four_regimes(energy)), "loading", critical_energy=15_000, rz=rz
    )
    assert fit.converged
    for name, truth in {"threshold": 50, "a0": 2e-8, "transition": 400, "m": 2.5}.items():
        assert fit.constants[name].value == approx(truth, rel=0.06)
    assert list(fit.used) == list(energy < 15_000)
    assert fit.law.rate_at([1000, 16_000]) == approx([7.01e-6 * 2.5**2.5, np.inf], rel=0.05)
    assert fit.law.rate_at(1000) == approx(10**fit.law.log_c * 1000**fit.law.m)


@pytest.mark.parametrize(("seed", "decades"), [(0, 0), (0, 0.02), (1, 0.02), (2, 0.1)])
def test_lake_lindley_finds_no_regimes_in_a_power_law(seed, decades):
    with pytest.raises(AnalysisError, match="each regime"):
        growth.fit_lake_lindley(ENERGIES, scattered(1e-12 * ENERGIES**3, seed, decades), "loading")


def test_frequency_model():
    energy, frequency = np.tile(ENERGIES, 4), np.repeat([0.25, 1, 4, 10], 8)
    rate = 1e-14 * energy**3.5 + 1e-11 * energy**2.5 / frequency
    fit = growth.fit_frequency(energy, scattered(rate), frequency, "loading")
    assert fit.converged
    assert holds(fit.dynamic_m, 3.5) and holds(fit.dynamic_log_c, -14)
    assert holds(fit.static_m, 2.5) and holds(fit.static_log_c, -11)
    assert fit.at(4).rate_at(ENERGIES) == approx(rate[16:24], rel=0.05)
    with pytest.raises(AnalysisError, match="2 frequencies"):
        growth.fit_frequency(energy, rate, 4, "loading")


def test_frequency_model_follows_schieppatis_four_laws():
    laws = [(0.25, 2.7, -10.7), (1, 3.0, -11.9), (4, 3.5, -13.8), (10, 3.8, -14.7)]
    rates = [10**log_c * ENERGIES**m for _, m, log_c in laws]
    frequency = np.repeat([law[0] for law in laws], 8)
    fit = growth.fit_frequency(np.tile(ENERGIES, 4), np.ravel(rates), frequency, "loading")
    assert fit.static_m.value < fit.dynamic_m.value
    for (hertz, _, _), rate in zip(laws, rates, strict=True):
        assert np.log10(fit.at(hertz).rate_at(ENERGIES) / rate) == approx(0, abs=0.2)


@pytest.mark.parametrize("f4", [0.0, 1.2])
def test_load_ratio(f4):
    energy, ratio = np.tile(ENERGIES, 3), np.repeat([0, 0.25, 0.5], 8)
    rate = 0.04 * (energy / 17_000) ** (2.3 * np.exp(f4 * ratio))
    fit = growth.fit_ratio(energy, scattered(rate), ratio, "loading", 17_000)
    assert holds(fit.f4, f4) and holds(fit.f0, 2.3) and holds(fit.rc, 0.04)
    assert fit.at(0.5).rate_at(ENERGIES) == approx(rate[16:], rel=0.05)


def test_qius_three_ratios_at_one_energy_need_the_exponent():
    points = 2311, [6.143e-4, 6.944e-5, 3.472e-5], [0, 1 / 3, 1 / 2], "unloading", 17_400
    fit = growth.fit_ratio(*points, f0=2.33)
    assert [fit.at(ratio).rate_at(2311) for ratio in points[2]] == approx(points[1], rel=0.35)
    with pytest.raises(AnalysisError, match="exponent at R = 0"):
        growth.fit_ratio(*points)


def test_schieppatis_shift_factors_and_constants(data):
    shifts = shifting.arrhenius_shift([40, 60, 80], 17_700)
    assert shifts == approx([0.7103, 0.4723, 0.3289], abs=1e-4)
    *_, temperatures, _, printed = data("papers/schieppati2022_dumbbell_lives.csv")
    law = ParisLaw(3.7, np.log10(2e-15), "loading")
    found = [10 ** growth.law_at_temperature(law, t, 17_700).log_c for t in temperatures]
    assert found / printed == approx(1, rel=0.015)


@pytest.mark.parametrize("given", [None, 17_700])
def test_master_curve(given):
    energy, temperature = np.tile(ENERGIES, 4), np.repeat([25, 40, 60, 80], 8)
    rate = 2e-15 * (energy / np.repeat([1, 0.7103, 0.4723, 0.3289], 8)) ** 3.7
    fit = growth.fit_master_curve(energy, scattered(rate), temperature, "loading", given)
    assert fit.activation_energy.value == approx(17_700, rel=0.01)
    assert fit.converged and holds(fit.m, 3.7) and fit.scatter < 0.03
    assert fit.at(80).rate_at(ENERGIES) == approx(rate[24:], rel=0.05)


def test_one_temperature_gives_no_activation_energy():
    with pytest.raises(AnalysisError, match="5 K apart"):
        growth.fit_master_curve(ENERGIES, ENERGIES**3, 25, "loading")


def test_activation_energy_leaves_out_the_glass_transition():
    celsius = np.arange(-40.0, 90, 5)
    modulus = 1e-3 * np.exp(17_700 / 8.3145 / (celsius + 273.15)) * np.where(celsius < 10, 9, 1)
    fit = growth.fit_activation_energy(celsius, modulus, glass_transition=-20)
    assert fit.energy.value == approx(17_700, rel=1e-4)


def test_qius_temperature_factor():
    celsius, printed = np.arange(0, 71, 10), [-3.251e-6, 3.911e-4, -0.016, 0.982]
    fit = growth.fit_temperature_factor(celsius, np.polyval(printed, celsius))
    assert [a.value for a in fit.coefficients] == approx(printed)
    assert fit.at(50) == approx(0.7534, abs=5e-5)


@pytest.mark.parametrize("law", ["wlf", "arrhenius"])
def test_frequency_sweeps_shift_onto_one_curve(law):
    levels = np.arange(-5.0, 56, 10)
    wlf = -8.86 * (levels - 25) / (101.6 + levels - 25)
    arrhenius = 90_000 / 8.3145 / np.log(10) * (1 / (levels + 273.15) - 1 / 298.15)
    truth, frequency = wlf if law == "wlf" else arrhenius, np.tile(np.geomspace(0.1, 100, 13), 7)
    modulus = 5 + 3 * (frequency * 10 ** np.repeat(truth, 13)) ** 0.3
    wobble = np.tile(np.linspace(-0.2, 0.2, 13), 7)
    shifts = shifting.shift_sweeps(np.repeat(levels, 13) + wobble, frequency, modulus)
    assert shifts.log_shift == approx(truth, abs=0.01)
    points = shifts.temperature, shifts.log_shift, shifts.reference
    if law == "wlf":
        fit = shifting.fit_wlf(*points)
        assert (fit.c1.value, fit.c2.value) == approx((8.86, 101.6), rel=0.01)
    else:
        assert shifting.fit_arrhenius(*points).activation_energy.value == approx(9e4, rel=0.01)


def test_sweeps_that_do_not_overlap_are_refused():
    with pytest.raises(AnalysisError, match="do not overlap"):
        shifting.shift_sweeps([0] * 3 + [50] * 3, [1, 2, 4] * 2, [50, 55, 60, 5, 6, 7])


def test_the_bands_of_the_other_laws_cover_the_truth_as_often_as_they_claim():
    energy, level = np.tile(ENERGIES, 3), np.repeat([0, 1, 2], 8)
    wide, at = np.geomspace(10, 10_000, 24), ENERGIES[2]
    by_heat = 2e-15 * (energy / np.array([1, 0.7103, 0.4723])[level]) ** 3.7
    by_hertz = 1e-14 * energy**3.5 + 1e-11 * energy**2.5 / 4.0 ** (level - 1)
    by_ratio = 0.04 * (energy / 17_000) ** (2.3 * np.exp(0.3 * level))
    truths, covered = [by_heat[2], by_hertz[10], by_ratio[10], four_regimes(at)], []
    widths = []
    for seed in range(40):
        celsius, hertz = np.array([25, 40, 60])[level], 4.0 ** (level - 1)
        master = growth.fit_master_curve(energy, scattered(by_heat, seed), celsius, "loading")
        frequency = growth.fit_frequency(energy, scattered(by_hertz, 100 + seed), hertz, "loading")
        ratio = growth.fit_ratio(energy, scattered(by_ratio, 200 + seed), level / 4, "", 17_000)
        regimes = growth.fit_lake_lindley(wide, scattered(four_regimes(wide), 300 + seed), "")
        bands = master.band(at), frequency.band(at, 1), ratio.band(at, 0.25), regimes.band(at)
        widths.append([high / low for low, high in bands])
        covered.append([a < truth < b for (a, b), truth in zip(bands, truths, strict=True)])
    assert (np.median(widths, axis=0) < [1.2, 1.2, 1.2, 1.35]).all()  # a regime has few points
    assert np.mean(covered, axis=0).min() >= 0.85 and np.mean(covered) < 1


def test_a_threshold_that_settles_beside_one_point_is_not_taken_as_precise():
    energy = np.geomspace(25, 6000, 10)
    rate = (1e-8 + 1e-8 * (energy.clip(55, 550) - 55)) * np.maximum(energy / 550, 1) ** 2.3
    rate *= np.exp([-0.1, 0.1, 0.3, -0.1, 0.1, -0.1, 0.1, -0.1, 0.1, -0.1])
    threshold = growth.fit_lake_lindley(energy, rate).constants["threshold"]
    assert threshold.value == approx(energy[1], rel=0.02) and holds(threshold, 55)


@pytest.mark.parametrize("given", [1e9, -1e9, 17.7e6])
def test_an_absurd_activation_energy_is_refused_and_drops_no_points(given):
    energy, temperature = np.tile(ENERGIES, 2), np.repeat([25, 80], 8)
    with pytest.raises(AnalysisError, match="not plausible"):
        growth.fit_master_curve(energy, 1e-12 * energy**3, temperature, "loading", given)
