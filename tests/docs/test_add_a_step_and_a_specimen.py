"""The architecture page's examples are all that a new step and a new specimen need."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.rig.engine.harness import cycling, limits, step, table

ROOT = Path(__file__).parents[2]


def examples(title):
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    return re.findall(r"(?s)```python\n(.*?)```", page.split(f"## {title}")[1].split("\n## ")[0])


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


def test_a_plan_with_both_runs(tmp_path):
    rig = shutil.copytree(ROOT / "rig", tmp_path / "rig")
    (idle, runner), (rod,) = examples("Add a step"), examples("Add a specimen")
    edit(rig / "plan/steps/static.py", "class Hold(", f"{idle}\nclass Hold(")
    union = "from rig.plan.steps.static import Idle\nSingleStep = Idle | "
    edit(rig / "plan/steps/__init__.py", "\nSingleStep = ", f"\n{union}")
    runner = f"from rig.plan.steps.static import Idle\n{runner}\n@carry_out"
    edit(rig / "engine/program/static_steps.py", "@carry_out", runner)
    edit(rig / "plan/specimens.py", "\nSpecimen = ", f"\n{rod}\nSpecimen = Rod | ")
    plan = table("[specimen]", kind="rod", length="20 mm", diameter="10 mm") + limits()
    plan += step("idle", seconds="3 s") + cycling(cycles=12)
    (tmp_path / "plan.toml").write_text(plan, "utf-8")
    command = [sys.executable, "-m", "rig", "run", "plan.toml", "--speed=max", "--seed=0", "--json"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    result = json.loads(subprocess.check_output(command, cwd=tmp_path, env=environment))
    assert (result["status"], result["cycles"]) == ("finished", 12)
