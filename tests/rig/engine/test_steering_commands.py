"""`control set`, `control next-step` and `resume` with changes, as an operator types them."""

import io
import shutil
from pathlib import Path

import numpy as np
import pytest

from rig import open_recording
from rig.cli.changing import confirm_change
from rig.engine import resumed_job
from rig.engine.job import recorded_speed
from rig.errors import InputError
from rig.records import ChangeReview
from tests.rig.engine.harness import (
    STRIP,
    cycling,
    engine_process,
    limits,
    simulated,
    stored_cycles,
    wait_until,
)

pytestmark = pytest.mark.long

RELEASED = Path(__file__).parents[2] / "release" / "format_1" / "recording.h5"


def test_changes_from_a_terminal_outlive_a_killed_engine(tmp_path, cli):
    plan = STRIP + limits() + cycling(cycles=None, peak="5 %") + cycling(cycles=10**6, peak="6 %")
    with engine_process(tmp_path, plan, simulated(), "--speed", "20") as (process, out):
        refused = cli("control", "set", out, "--peak", "90 %")
        assert refused.code == 2 and "limits.displacement_max is 5 mm" in refused.err
        assert cli("control", "set", out).code == 2
        assert cli("control", "pause", out, "--peak", "7 %").code == 2
        assert "→ step 2" in cli("control", "next-step", out).err
        options = "--level", "7 %", "--force-max", "2 kN", "--by", "Ada"
        made = wait_until(lambda: (r := cli("control", "set", out, *options)).code == 0 and r)
        assert "Upper force limit: 3000 N → 2000 N" in made.err
        stored = stored_cycles(out)
        wait_until(lambda: stored_cycles(out) > stored + 200)
        process.kill()
        process.wait()
    job = resumed_job(out)
    assert (job.plan.limits.force_max, job.plan.step[1].peak) == (2000, (0.07,))
    assert (job.progress.step, recorded_speed(out)) == (3, 20)


def test_a_recording_of_the_first_release_is_resumed_with_changes(tmp_path, cli):
    path = Path(shutil.copy(RELEASED, tmp_path))
    resume = "resume", path, "--headless", "--speed", "max"
    assert cli(*resume, "--displacement-max", "2 mm").code == 2
    assert path.read_bytes() == RELEASED.read_bytes()
    changes = "--peak", "15 %", "--frequency", "8 Hz", "--cycles", "7e1", "--by", "Ada"
    assert cli("revise", path, "--set", "thickness=9 mm", "--why", "measured").code == 0
    ended = cli(*resume, *changes, "--json").json
    assert ended["cycles"] == 220
    with open_recording(path) as recording:
        last, peaks = recording.steps[-1], recording.cycles["displacement_max"]
        assert (last.number, last.peak, last.frequency) == (6, 0.15, 8)
        assert np.median(peaks[last.first_cycle :]) == pytest.approx(2.4, rel=0.02)
    result = cli("analyze", path, "--json", "--report", tmp_path / "r.html").json
    assert {5, 6} <= {step["number"] for step in result["steps"]}
    energies = [[point["tearing_energy"] for point in each["points"]] for each in (ended, result)]
    assert energies[0] and energies[0] == pytest.approx(energies[1], rel=1e-3)
    assert "16 % → 15 %" in cli("analyze", path).out
    report = (tmp_path / "r.html").read_text("utf-8")
    assert "16 % → 15 %" in report and "Changes to the plan during the test" in report


class Keyboard(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stdin", "real", "yes", "agreed"),
    [
        (Keyboard("yes\n"), True, False, True),
        (Keyboard("\n"), False, False, False),
        (io.StringIO("yes\n"), True, False, False),
        (io.StringIO(), True, True, True),
        (io.StringIO(), False, False, True),
    ],
)
def test_who_has_to_agree(monkeypatch, capsys, stdin, real, yes, agreed):
    monkeypatch.setattr("sys.stdin", stdin)
    try:
        confirm_change(ChangeReview(lines=("1 → 2",), real_hardware=real), yes=yes)
    except InputError:
        assert not agreed
    else:
        assert agreed
    assert "1 → 2" in capsys.readouterr().err
