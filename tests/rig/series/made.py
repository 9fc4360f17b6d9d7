"""Small series of dumbbells, whose flaws are so large that they break within seconds."""

from rig.series.file import SpecimenSeries, save_series
from tests.rig.engine.harness import simulated

PLAN = """\
name = "Dumbbell life"

[specimen]
kind = "flat-dumbbell"
material = "NR"
length = "25 mm"
width = "6 mm"
Thickness = "2 mm"  # nominal

[limits]
force_max = "300 N"
displacement_max = "50 mm"

[end]
cycles = 3000

[[step]]
kind = "cycle"
peak = "20 %"
frequency = "5 Hz"
cycles = 1
fade = 0

[[step]]
kind = "cycle"
peak = "135 %"
frequency = "5 Hz"
"""
RIG = simulated(paris_m=2.0, paris_log_c=-7.8)


def make_series(folder, *rows, plan=PLAN, rig=RIG):
    """Each row is a label and a level, or a whole row."""
    for name, text in (("plan", plan), ("rig", rig)):
        (folder / f"{name}.toml").write_text(text, encoding="utf-8")
    rows = [r if isinstance(r, dict) else {"label": r[0], "level": r[1]} for r in rows]
    series = SpecimenSeries(folder / "life.toml", "life", folder / "plan.toml", folder / "rig.toml")
    save_series(series := series.with_rows(rows))
    return series
