"""A call of each command that prints JSON, and the small inputs that they read."""

from pathlib import Path

import cv2
import numpy as np

from tests.calibration.runs import sine_run, write_run
from tests.vision.made_specimens import made_micrograph, write_stack
from tests.vision.marked import Marked

_KEPT = "--folder new_calibrations"
_POINTS = "--point 0{0}=0{0} --point 5{0}=5.1{0} --point 9{0}=9.1{0}"
_MODELS = "neo-hookean", "mooney-rivlin", "yeoh", "arruda-boyce", "ogden --terms 1"
JSON_COMMANDS = [
    "new",
    "check rig.toml",
    "run plan.toml --rig rig.toml --dry-run",
    "run plan.toml --rig rig.toml --out run.h5 --headless --speed max --seed 0",
    "series new series.toml --plan plan.toml --table specimens.csv",
    "series show series.toml",
    "series run series.toml --speed max --seed 0",
    "emulate --duration 0s",
    "model plan.toml --stroke 1mm --shear-modulus 1MPa",
    "serve --port 0",
    "info recording.h5",
    "list .",
    "recover interrupted.h5",
    "analyze recording.h5",
    "analyze recording.h5 interrupted.h5",
    "track recording.h5 --no-store",
    "strain marked.png --mark 60,100 --mark 220,100",
    "thermal recording.h5",
    "count defects stack --pixel-size 2um",
    "count cracks skin.png --pixel-size 0.5um --recording recording.h5",
    "export recording.h5 --out exported",
    "import exported/samples.csv --out imported.h5",
    "calibrate show --rig rig.toml",
    f"calibrate camera --points 0,0,400,0 --distance 100mm {_KEPT}",
    f"calibrate force {_POINTS.format('N')} {_KEPT}",
    f"calibrate displacement {_POINTS.format('mm')} {_KEPT}",
    f"calibrate tare --force 1N {_KEPT}",
    f"calibrate emissivity --setting 1 --point 57degC=60degC {_KEPT}",
    f"calibrate emissivity --setting 1 --point 57degC=60degC --thermal-camera {_KEPT}",
    "calibrate frame --spring spring.csv --empty empty.csv --rigid rigid.csv --folder frame",
    "calibrate show --all --folder frame",
    "fit rate recording.h5",
    "fit paris recording.h5",
    "fit tearing tearing.csv",
    "fit lake-lindley regimes.csv",
    "fit frequency frequency.csv",
    "fit ratio ratio.csv --critical-energy 10kJ/m2",
    "fit arrhenius temperature.csv",
    "fit temperature-factor factor.csv --at 50degC",
    "fit sn lives.csv",
    "fit sn knee.csv --run-out 1e7 --endurance elementary",
    "fit haigh haigh.csv",
    "fit scatter scatter.csv",
    "fit defect defects.csv",
    "fit j-n j.csv",
    "fit prediction dumbbells.csv --law law.json --flaw 40um",
    "fit initiation stiffness.csv",
    *(f"fit hyperelastic uniaxial.csv --model {model}" for model in _MODELS),
    "fit mooney uniaxial.csv",
    "fit shift sweeps.csv",
    "fit dma dma.csv --glass-transition=-20degC",
    "fit heat heat.csv --frequency 4Hz --dissipation 160kJ/m3 --diameter 15mm",
    "fit build-up blocks.csv --density 1.1g/cm3 --specific-heat '1600 J/(kg K)' --frequency 2Hz",
    "fit luo warm_lives.csv",
    "fit marco warm_lives.csv",
    "life --paris-m 3.5 --paris-log-c -13.8 --strain 50% --energy-density 0.7MPa --flaw 9um",
    "rainflow history.csv",
    "life --law law.json --history history.csv --strain 50% --energy-density 0.7MPa --flaw 9um",
    "resume recording.h5 --headless --speed max",
    "revise recording.h5 --set thickness=2.1mm --set label=A7 --why 'Measured again'",
]
# `demo` is `run` with a plan of its own, which is too long for this test.
SAME_JSON_AS_RUN = {"demo"}


def _table(name, header, *columns):
    table = np.column_stack(np.broadcast_arrays(*columns))
    np.savetxt(f"{name}.csv", table, "%.8g", ",", header=header, comments="", encoding="utf-8")


def _grid(slow, fast):
    return np.repeat(slow, len(fast)), np.tile(fast, len(slow))


def write_inputs():
    """Write them into the working folder."""
    Path("specimens.csv").write_text("label\nS1\n", encoding="utf-8")
    _write_growth()
    _write_lives()
    _write_material()
    cv2.imwrite("marked.png", Marked().picture(0))
    write_stack(Path("stack"), (16, 48, 48), [(24, 24, 8, 3)])
    cv2.imwrite("skin.png", made_micrograph([30])[0])
    flaws = {"skew": 1e-3, "mass": 1.5, "compliance": 6e-5, "noise": (0.5, 1e-3), "cycles": 5}
    write_run(Path("spring.csv"), sine_run(12, 150, amplitude=2, **flaws))
    write_run(Path("empty.csv"), sine_run(20, 0, amplitude=1, **flaws))
    _table("rigid", "force [N],displacement [mm]", [0, 800, 1600], [0, 0.05, 0.1])


def _write_growth():
    law, energies = "G [J/m2],da/dN [mm/cycle]", np.geomspace(200, 3000, 6)
    _table("tearing", "W [MPa],h0 [mm]", [2.0, 2.7, 1.6], [8.6, 10.6, 10.1])
    g = np.geomspace(10, 5000, 20)
    _table(
        "regimes", law, g, np.where(g < 400, 1e-8 + 1e-7 * np.maximum(g - 50, 0), 5.5e-13 * g**3)
    )
    f, g = _grid([0.1, 1, 10], energies)
    _table("frequency", f"{law},frequency [Hz]", g, 1e-12 * g**3 + 1e-9 * g**2 / f, f)
    r, g = _grid([0, 0.2, 0.4], energies)
    _table("ratio", f"{law},ratio", g, (g / 1e4) ** (3 * np.exp(r)), r)
    t, g = _grid([25, 40, 60], energies)
    _table("temperature", f"{law},temperature [°C]", g, 1e-12 * g**3 * np.exp(t / 30), t)
    t = np.arange(0, 71, 10)
    _table("factor", "temperature [°C],tearing energy [kJ/m2],strain [%]", t, 177 - t, 50)


def _write_lives():
    lives = [9e5, 8e5, 1e5, 1.2e5, 4e4, 3e4]
    level = np.repeat([1, 2, 3], 2)
    _table("lives", "load,cycles", level, lives)
    _table("knee", "load,cycles", [*level, 0.7, 0.7, 0.5, 0.5], [*lives, 4e6, 1e7, 1e7, 1e7])
    _table("haigh", "load,ratio,cycles", [*level, *1.2 * level], [0] * 6 + [0.3] * 6, lives * 2)
    _table("scatter", "load,cycles", 1, lives)
    _table("j", "J [kJ/m2],cycles", level, lives)
    _table("dumbbells", "strain [%],energy density [MPa],cycles", 50 * level, level / 3, lives)
    Path("law.json").write_text('{"fit": "paris", "m": 2.3, "log_c": -11.3}', encoding="utf-8")
    header = "cycles,energy_density (MPa),k,m,log_c"
    _table("defects", header, [4e5, 5e5, 6e5], [0.7, 0.8, 0.7], 2.3, 3.5, -13.8)
    header = "cycles,rise [K],dissipation [MPa],strain [%],crack_density_rate"
    _table("warm_lives", header, lives, 10 * level, level / 10, 50 * level, 1e-6 * level**2)
    _table("history", "time [s],strain [%]", np.arange(7), [0, 50, 20, 40, -10, 30, 0])
    n = np.arange(100, 10_001, 100)
    _table("stiffness", "N,stiffness", n, 100 - 2 * np.log10(n) - 5 * (n >= 9000))


def _write_material():
    stretch = np.linspace(1.1, 3, 9)
    stress = 2 * (0.2 + 0.1 / stretch) * (stretch - stretch**-2)
    _table("uniaxial", "stretch,stress [MPa]", stretch, stress)
    t, f = _grid([5, 15, 25, 35], np.geomspace(0.1, 100, 9))
    modulus = (f * 10 ** (-8.86 * (t - 25) / (76.6 + t))) ** 0.2
    _table("sweeps", "temperature [°C],f [Hz],E' [MPa]", t, f, modulus)
    t = np.arange(-30, 90, 10)
    _table("dma", "temperature [°C],loss modulus [MPa]", t, 1e-3 * np.exp(2100 / (t + 273)))
    time = np.arange(0, 3000, 30)
    _table("heat", "time [s],temperature [°C]", time, 49 - 24 * np.exp(-time / 250))
    strain, time = _grid([50, 100, 150, 200], np.arange(30) / 2)
    heated = 20 + 1e-5 * strain**2 * np.minimum(time, 10)
    _table("blocks", "strain [%],time [s],temperature [°C]", strain, time, heated)
