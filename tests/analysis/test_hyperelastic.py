import numpy as np
import pytest
from pytest import approx

from analysis import AnalysisError
from analysis.hyperelastic import MODES, Material, fit_hyperelastic, mooney_plot

FILES = {"uniaxial": "uniaxial", "planar": "pure_shear", "equibiaxial": "equibiaxial"}


def load(shared, source):
    folder = shared / "data" / "published"
    return {mode: np.loadtxt(folder / f"{source}_{f}.txt").T[::-1] for mode, f in FILES.items()}


@pytest.mark.parametrize(
    ("source", "model", "constants", "rms"),
    [
        ("treloar1944", "neo-hookean", [0.263930], 0.6320),
        ("treloar1944", "mooney-rivlin", [0.267578, -0.001808], 0.6280),
        ("treloar1944", "yeoh", [0.184702, -1.46456e-3, 4.02150e-5], 0.1380),
        ("meunier2008", "neo-hookean", [0.193650], 0.0897),
        ("meunier2008", "mooney-rivlin", [0.157066, 0.023217], 0.0618),
        ("meunier2008", "yeoh", [0.181409, -4.65637e-3, 2.05141e-3], 0.0300),
    ],
)
def test_published_fits(shared, source, model, constants, rms):
    fit = fit_hyperelastic(model, load(shared, source))
    assert fit.material.constants == approx(constants, rel=3e-4)
    assert fit.rms == approx(rms, abs=6e-5)


def test_ogdens_own_constants_and_a_better_fit(shared):
    tests = load(shared, "treloar1944")
    material = Material.ogden([0.6178, 0.001177, -0.009807], [1.3, 5, -2], "ogden")
    errors = [material.stress(mode, x) - y for mode, (x, y) in tests.items()]
    assert [np.sqrt(np.mean(e**2)) for e in errors] == approx([0.349, 0.0352, 0.0537], rel=3e-3)
    fit = fit_hyperelastic("ogden", tests)
    assert fit.converged and fit.rms < np.sqrt(np.mean(np.concatenate(errors) ** 2)) / 3


def test_luos_constants_are_in_the_abaqus_convention():
    material = Material.ogden([1.9042, -1.924e-10, 3.185e-4], [1.0625, -17.7, 12.3795], "abaqus")
    stress = material.stress("uniaxial", 1 + np.array([0.4133, 0.5487, 0.7136, 0.9072]))
    assert stress == approx([1.555, 1.857, 2.159, 2.478], abs=1e-3)
    assert stress == approx(np.array([250, 300, 350, 400]) / (np.pi * 7.3**2), rel=0.042)
    assert material.abaqus_card().splitlines()[1:] == [
        "*HYPERELASTIC, OGDEN, N=3",
        "1.904200000E+00, 1.062500000E+00, -1.924000000E-10, -1.770000000E+01, "
        "3.185000000E-04, 1.237950000E+01, 0., 0.",
        "0.",
    ]


def test_arruda_boyce_follows_the_inverse_langevin_function():
    stretch, tests = np.linspace(1.1, 2.5, 15), {}
    for mode, power in MODES.items():
        second, third = stretch**power, stretch ** (-1 - power)
        chain = np.sqrt((stretch**2 + second**2 + third**2) / 3) / 5
        force = 3 * chain
        for _ in range(60):
            force *= chain / (1 / np.tanh(force) - 1 / force)
        tests[mode] = stretch, 0.3 * force / (3 * chain) * (stretch - third**2 / stretch)
    fit = fit_hyperelastic("arruda-boyce", tests)
    assert fit.converged and fit.material.constants == approx((0.3, 5), rel=1e-3)


def test_stability():
    for mode in MODES:
        assert Material("neo-hookean", (0.3,)).stable_range(mode) == approx((0.1, 10))
    assert Material("neo-hookean", (-0.3,)).stable_range("planar") is None
    # Shear across the pull has the stiffness C10/λ + C01·λ, which ends at λ² = −C10/C01.
    assert Material("mooney-rivlin", (0.4, -0.1)).stable_range("uniaxial")[1] == approx(2, rel=0.01)


def test_mooney_plot(shared):
    stretch = np.linspace(1, 3, 21)
    plot = mooney_plot(stretch, 2 * (0.2 + 0.1 / stretch) * (stretch - stretch**-2))
    assert (plot.c10.value, plot.c01.value, plot.upturn_strain) == (approx(0.2), approx(0.1), None)
    assert 1.5 < mooney_plot(*load(shared, "treloar1944")["uniaxial"]).upturn_strain < 3.1


def test_data_that_cannot_tell_the_constants_apart_are_refused():
    with pytest.raises(AnalysisError, match="cannot be determined"):
        fit_hyperelastic("mooney-rivlin", {"planar": ([1.1, 1.5, 2, 3], [0.1, 0.4, 0.6, 1])})
    with pytest.raises(AnalysisError, match="at least 7"):
        fit_hyperelastic("ogden", {"uniaxial": ([1.1, 1.5, 2], [0.1, 0.4, 0.6])})
