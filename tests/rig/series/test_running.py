"""`fatigue-rig series`, on the simulator and on emulated instruments."""

import io
from dataclasses import replace

import numpy as np
import pytest
import tomlkit

from drivers.temperature.optris import OptrisCt
from hardware_sim.emulators.bench import EmulatorBench
from rig import open_recording
from rig.engine.safety.locks import claim_rig
from rig.errors import InputError
from rig.plan import load_rig
from rig.plan.templates import template_text
from rig.recording import read_info
from rig.recording.corrections import correct_specimen, mark_invalid
from rig.series.file import load_series, save_series
from tests.rig.engine.harness import STRIP, cycling, fault, limits, stored_cycles, wait_until
from tests.rig.recording import victims
from tests.rig.series.made import RIG, make_series

pytestmark = pytest.mark.long

FAST = "--speed=max", "--seed=7", "--json"


def statuses(result):
    return [row["status"] for row in result.json["specimens"]]


def test_a_whole_series_and_what_happens_to_it_afterwards(cli, tmp_path):
    series = make_series(tmp_path)
    rows = "Label;Level (%);Thickness (mm)\nA1;150;2,05\nA2;150;1,96\nA3;120;\nA4;90;2,01\n"
    (table := tmp_path / "rows.csv").write_text(rows, encoding="utf-8")
    files = "--plan", series.plan, "--rig", series.rig, "--table", table
    assert "already exists" in cli("series", "new", series.path, *files).err
    assert cli("series", "new", series.path, *files, "--overwrite").code == 0
    assert statuses(cli("series", "run", series.path, "a2", *FAST))[:2] == ["waiting", "finished"]
    done = cli("series", "run", series.path, *FAST).json
    assert all(row["broke"] for row in done["specimens"])
    lives = [row["cycles"] for row in done["specimens"]]
    slope = np.polyfit(np.log10([1.5, 1.5, 1.2, 0.9]), np.log10(lives), 1)[0]
    [curve] = done["curves"]
    assert curve["law"]["b"] == pytest.approx(slope) and lives[0] != lives[1]
    assert curve["next_level"].endswith("%") and curve["next_level_reason"]
    with open_recording(tmp_path / "NR_A2.h5") as recording:
        assert (recording.header.seed, recording.plan.specimen.thickness) == (8, 1.96)

    mark_invalid(tmp_path / "NR_A1.h5", "Broke in the grip")
    correct_specimen(tmp_path / "NR_A3.h5", {"label": "B3"}, "Misread")
    (tmp_path / "NR_A4.h5").rename(tmp_path / "renamed.h5")
    (tmp_path / "damaged.h5").write_bytes(b"no recording")
    shown = cli("series", "show", series.path, "--json")
    assert statuses(shown) == ["invalid", "finished", "finished", "finished"]
    assert [point["label"] for point in shown.json["curves"][0]["points"]] == ["A2", "B3", "A4"]
    assert "damaged.h5 cannot be read" in shown.json["warnings"][0]

    series.rig.write_text(template_text("ni-rig").partition("[calibration]")[0], encoding="utf-8")
    assert set(statuses(cli("series", "show", series.path, "--json"))) == {"waiting"}
    series.rig.unlink()
    assert statuses(cli("series", "show", series.path, "--json")) == statuses(shown)
    series.rig.write_text(RIG, encoding="utf-8")

    kept = load_series(series.path)
    save_series(kept.with_rows([{"label": "A2", "level": "60 %"}, *kept.rows]))
    assert statuses(cli("series", "show", series.path, "--json")) == ["waiting", *statuses(shown)]

    other = replace(load_series(series.path), path=tmp_path / "other.toml", name="other")
    save_series(other.with_rows([{"label": "b3"}]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("sys.stdin", io.StringIO(""))
        refused = cli("series", "run", other.path, *FAST)
    assert refused.code == 2 and "'b3' is used already, by NR_A3.h5" in refused.err


def test_nothing_runs_while_any_row_is_wrong(cli, tmp_path):
    series = make_series(tmp_path, ("A1", "150 %"), ("A2", "250 %"))
    result = cli("series", "run", series.path, *FAST)
    assert result.code == 2 and "row 2 (A2): level" in result.err
    assert not list(tmp_path.glob("*.h5"))
    assert "is a series" in cli("run", series.path).err


def test_a_limit_ends_the_run_and_its_specimen_is_resumed_by_name(cli, tmp_path):
    rows = ("A1", "150 %"), ("A2", "150 %")
    series = make_series(tmp_path, *rows, rig=RIG + fault("force-spike", "4 s"))
    tripped = cli("series", "run", series.path, *FAST)
    assert (tripped.code, statuses(tripped)) == (3, ["limit", "waiting"])
    assert statuses(cli("series", "run", series.path, "A1", *FAST)) == ["finished", "waiting"]


def test_a_killed_series_goes_on_where_it_was(cli, tmp_path):
    series = make_series(tmp_path, ("A1", "90 %"), ("A2", "150 %"))
    command = "series", "run", series.path, "--speed=5", "--seed=7"
    with victims.started(victims.command, *command):
        wait_until(lambda: stored_cycles(tmp_path / "NR_A1.h5") > 10)
        assert "is still running" in cli("series", "run", series.path).err
    assert statuses(cli("series", "show", series.path, "--json")) == ["interrupted", "waiting"]
    assert statuses(cli("series", "run", series.path, *FAST)) == ["finished", "finished"]
    assert len(list(tmp_path.glob("*.h5"))) == 2


class OperatorAtTheRig(io.StringIO):
    """Looks at the rig each time that it is asked."""

    def __init__(self, answers, look):
        super().__init__(answers)
        self._look = look

    def readline(self):
        self._look()
        return super().readline()


def test_a_real_rig_stays_held_and_waits_for_the_operator(cli, tmp_path, monkeypatch):
    opened, seen = [], []
    monkeypatch.setattr(OptrisCt, "open", lambda d, o=OptrisCt.open: (opened.append(d), o(d)))
    with EmulatorBench() as bench:
        tables = {role: bench.tables[role] for role in ("frame", "pyrometer")}
        rig = tomlkit.dumps(tables | {"safety": {"stop_time": "0.2 s", "approach_speed": "9 mm/s"}})
        plan = STRIP + limits() + cycling(frequency="10 Hz", cycles=8)
        series = make_series(tmp_path, *(({"label": n}) for n in "ABCD"), plan=plan, rig=rig)

        def look():
            with pytest.raises(InputError, match="Another engine"), claim_rig(load_rig(series.rig)):
                pass
            seen.append((bench.controller.permit, len(list(tmp_path.glob("*.h5")))))

        monkeypatch.setattr("sys.stdin", OperatorAtTheRig("A\nskip\nc\nyes\n", look))
        result = cli("series", "run", series.path, "--tare", "1 N", "0 mm", "--json")
    assert statuses(result) == ["finished", "waiting", "finished", "waiting"], result.err
    assert seen == [(False, 0), (False, 1), (False, 1), (False, 2)]
    assert len(opened) == 1
    with open_recording(tmp_path / "C.h5") as recording:
        times, start = recording.temperature["time"], recording.cycles["time"][0]
        assert (
            len(times)
            and times.min() < start + 1.5
            and start < read_info(tmp_path / "A.h5").seconds
        )
        assert any("An earlier tare" in event.message for event in recording.events)
    with claim_rig(load_rig(series.rig)):
        pass
