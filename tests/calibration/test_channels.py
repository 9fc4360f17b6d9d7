import numpy as np
import pytest

from calibration import CalibrationError
from calibration.fitting import fit_channel, fit_emissivity, fit_tare
from calibration.values import Tare
from vision import correct_emissivity


def test_line_and_residuals():
    fit = fit_channel("force", [0, 100, 200], [5, 110, 209])
    assert (fit.values.gain, fit.values.offset) == pytest.approx((1.02, 6))
    assert fit.residuals == pytest.approx((1, -2, 1))
    assert "Point 2" in fit.warnings[0]


@pytest.mark.parametrize(
    ("readings", "references", "cause"),
    [
        ([1], [1], "2 or more"),
        ([1, 1], [1, 2], "different levels"),
        ([0, -100], [0, 100], "sign"),
        ([0, 1], [0, 1000], "units"),
        ([0, np.nan], [0, 1], "point 2"),
    ],
)
def test_refuses_what_would_spoil_commands_and_limits(readings, references, cause):
    with pytest.raises(CalibrationError, match=cause):
        fit_channel("force", readings, references)


def test_a_tare_keeps_the_other_channel():
    fit = fit_tare([1.0, 3.0], previous=Tare(force=9, displacement=4))
    assert (fit.values, fit.residuals) == (Tare(force=2, displacement=4), (-1, 1))


def pyrometer(surface, emissivity, setting, reflected):
    """What an 8-14 µm instrument shows, by integrating Planck's law."""
    grid = np.linspace(-60, 250, 1000)
    wavelength = np.linspace(8, 14, 100)[:, None]
    band = (wavelength**-5 / np.expm1(14388 / wavelength / (grid + 273.15))).sum(axis=0)
    own, background = np.interp(surface, grid, band), np.interp(reflected, grid, band)
    return np.interp(background + emissivity / setting * (own - background), band, grid)


@pytest.mark.parametrize(("emissivity", "setting"), [(0.86, 0.97), (0.95, 1.0), (0.96, 0.9)])
def test_emissivity_from_one_contact_reading_corrects_other_temperatures(emissivity, setting):
    fit = fit_emissivity(
        [pyrometer(60, emissivity, setting, 23)], [60], setting=setting, reflected=23
    )
    assert fit.values.emissivity == pytest.approx(emissivity, abs=0.002)
    for surface in (0, 23, 40, 100):
        reading = pyrometer(surface, emissivity, setting, 23)
        assert fit.values.surface_temperature(reading) == pytest.approx(surface, abs=0.1)
    assert np.isnan(fit.values.surface_temperature(np.nan))


@pytest.mark.parametrize(
    ("reading", "contact", "cause"), [(23.5, 24, "10 K"), (70, 60, "emissivity of 1.")]
)
def test_emissivity_refusals(reading, contact, cause):
    with pytest.raises(CalibrationError, match=cause):
        fit_emissivity([reading], [contact], setting=1.0)


def test_a_thermal_frame_comes_out_at_the_contact_reading():
    found = fit_emissivity([75], [80], setting=1.0, thermal_camera=True).values
    assert correct_emissivity([75], found.emissivity, found.reflected) == pytest.approx(
        80, abs=0.01
    )
