import numpy as np
import pytest

from drivers import registry
from drivers.contracts import DeviceError, MonotonicClock, Ramp
from hardware_sim import SimulatedRig, SimulationSettings
from tests.hardware_sim.bench import BAR, FLAT, HOURGLASS, ONE_NOTCH, ROUND, STRIP, Bench


def at_peak(bench, peak=2.5, cycles=4):
    """Cycle, and return the time of the last peak."""
    return bench.cycle(cycles, peak)[0][-49]


def test_the_drawn_tip_is_true_to_a_fraction_of_a_pixel():
    bench = Bench(growth_factor=10)
    camera = bench.add("camera", blur=0, noise=0)
    for _ in range(5):
        at = at_peak(bench)
        image = camera.capture(at).image.astype(float)
        x, y = camera.true_tips(at)["left"]
        edge = (image.shape[1] - 1) / 2 - 50 / camera.pixel_size
        assert (x - edge) * camera.pixel_size == pytest.approx(bench.truth.length_left, abs=0.02)
        # Behind a blunt tip the square of the opening is a line that meets zero at the tip.
        columns = np.arange(round(x) - 9, round(x) - 1)
        part = image[round(y) - 12 : round(y) + 13, columns]
        dark, bright = part.min(), np.median(part[[0, 1, -2, -1]])
        opening = np.clip((0.75 * bright - part) / (0.75 * bright - dark), 0, 1).sum(axis=0)
        slope, offset = np.polyfit(columns, (opening - 0.25) ** 2, 1)
        assert -offset / slope == pytest.approx(x, abs=0.6)
        assert image[round(y), round(x) - 1] < 40 < 120 < image[round(y), round(x) + 1]


def test_cracks_open_with_the_load_at_the_exposure():
    bench = Bench()
    camera = bench.add("camera", size=(2048, 512))
    at = at_peak(bench)
    peak, valley = (camera.capture(time).image for time in (at, at - 0.125))
    assert (peak.shape, peak.dtype, camera.pixel_size) == ((512, 2048), np.uint8, 0.06)
    gaps = [np.sum(image[200:320, 220] < 60) * 0.06 for image in (peak, valley)]
    assert gaps == pytest.approx([2.5, 0], abs=0.15)


@pytest.mark.parametrize("edge", ["left", "right", "top", "bottom"])
def test_the_left_notch_lies_on_the_chosen_edge(edge):
    bench = Bench(ONE_NOTCH)
    camera = bench.add("camera", left_edge=edge, pixel_size=0.2)
    at = at_peak(bench)
    image, tip = camera.capture(at).image, np.array(camera.true_tips(at)["left"])
    outwards = {"left": (-4, 0), "right": (4, 0), "top": (0, -4), "bottom": (0, 4)}[edge]
    behind, ahead = (tuple(np.rint(tip + s * np.array(outwards)).astype(int)) for s in (1, -1))
    assert image.T[behind] < 50 < 120 < image.T[ahead]


@pytest.mark.parametrize("mounting", [FLAT, ROUND, HOURGLASS, BAR])
def test_other_specimens_are_drawn_to_scale(mounting):
    bench = Bench(mounting)
    camera = bench.add("camera")
    image = camera.capture(0).image
    row = image[round(camera.view.crack_row(0)) + 10]
    rubber = row > 100 if mounting.thickness else row < 125
    assert rubber.sum() * camera.pixel_size == pytest.approx(mounting.width, abs=0.15)


def test_light_drifts_and_noise_is_new_in_each_picture():
    camera = Bench().add("camera", pixel_size=0.3)
    first, second = (camera.capture(0).image.astype(float) for _ in range(2))
    assert np.std(first - second) == pytest.approx(2.5 * 2**0.5, rel=0.1)
    assert np.ptp([camera.capture(time).image.mean() for time in range(0, 2000, 200)]) > 5


def test_a_free_running_camera_gives_each_frame_once():
    camera = Bench().add("camera", pixel_size=0.3, frame_rate=10)
    assert [camera.capture(0.52).time for _ in range(2)] == [0.5, 0.6]


def test_the_pyrometer_warms_as_the_tip_nears_and_cools_once_it_has_passed():
    bench = Bench(growth_factor=3, thermal_time_scale=0.02)
    pyrometer = bench.add("pyrometer", spot_ahead=8, noise=0)
    seen = []
    while bench.truth.length_left < 41:
        bench.cycle(25, 3.2)
        truth = bench.truth
        seen.append((truth.length_left, (pyrometer.read() - 25) / (truth.temperature - 25)))
    far, near, past = np.interp([26, 32.5, 41], *np.transpose(seen))
    assert far == pytest.approx(1, abs=0.05)
    assert near > 1.5
    assert past < 0.3


def test_the_thermal_camera_needs_its_emissivity_corrected():
    bench = Bench(ROUND, ambient_temperature=80)
    camera = bench.add("thermal_camera", emissivity=0.8, reflected_temperature=20)
    image = camera.capture(0).image
    assert (image.shape, image.dtype) == ((120, 160), np.float32)
    seen, surface, room = 1 / np.expm1(1438.8 / (np.array([image.mean(), 80, 20]) + 273.15))
    assert seen == pytest.approx(0.8 * surface + 0.2 * room, rel=1e-3)  # Planck's law at 10 µm


@pytest.mark.parametrize("edge", ["left", "bottom"])
def test_the_hottest_pixel_is_at_a_tip_of_the_crack_camera(edge):
    bench = Bench(ONE_NOTCH, thermal_time_scale=0.02)
    thermal, camera = bench.add("thermal_camera"), bench.add("camera", left_edge=edge)
    at = at_peak(bench, 4, 30)
    image, size = thermal.capture(at).image, camera.capture(at).image.shape[::-1]
    corner, far_corner = np.reshape(thermal.crack_view, (2, 2))
    tip = corner + np.divide(camera.true_tips(at)["left"], size) * (far_corner - corner)
    assert np.unravel_index(image.argmax(), image.shape)[::-1] == pytest.approx(tip, abs=2)


def test_the_chamber_lags_its_setpoint_and_the_specimen_the_chamber():
    bench = Bench(frame={"sample_rate": 50}, frequency=0, thermal_time_scale=0.25)
    chamber, pyrometer = bench.add("chamber"), bench.add("pyrometer")
    chamber.set_temperature(65)
    bench.run(Ramp("force", 0, 30))
    assert chamber.read() == pytest.approx(65 - 40 / np.e, abs=0.2)
    assert 30 < pyrometer.read() < chamber.read() - 5
    bench.run(Ramp("force", 0, 300))
    assert pyrometer.read() == pytest.approx(65, abs=0.2)
    with pytest.raises(DeviceError, match="outside"):
        chamber.set_temperature(900)
    chamber.make_safe()
    assert bench.truth.setpoint == 25


def test_sensors_beside_a_real_frame_show_a_resting_specimen():
    rig = SimulatedRig(SimulationSettings(), STRIP, MonotonicClock(1000), 0)
    pyrometer, camera = (
        rig.device(role, registry.driver_class(role, "simulated").settings_model())
        for role in ("pyrometer", "camera")
    )
    with pytest.raises(DeviceError, match="not open"):
        pyrometer.read()
    pyrometer.open(), camera.open()
    assert pyrometer.read() == pytest.approx(25, abs=0.2)
    assert np.sum(camera.capture(1000).image[:, 900] > 110) * 0.06 == pytest.approx(16, abs=0.15)
