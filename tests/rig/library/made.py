"""Small recordings of dumbbells, whose level and life are given."""

import json

import numpy as np

from rig.recording import write_recording
from rig.records import Ending, Header, StepStart
from tests.rig.live.streams import cycle_rows

PLAN = """
name = "Dumbbell life"
[specimen]
kind = "flat-dumbbell"
length = "25 mm"
width = "6 mm"
thickness = "2 mm"
{described}
[limits]
force_max = "300 N"
displacement_max = "60 mm"
[[step]]
kind = "cycle"
peak = "{percent} %"
frequency = "4 Hz"
"""


def dumbbell_header(percent=100, started="2026-03-01T12:00:00+00:00", **described):
    lines = (f"{key} = {json.dumps(text, ensure_ascii=False)}" for key, text in described.items())
    plan = PLAN.format(percent=percent, described="\n".join(lines))
    return Header("Dumbbell life", started, "0.1.0", plan)


def dumbbell_records(percent=100, cycles=50):
    start = StepStart(1, 0.0, 1, "cycle", "", "strain", percent / 100, ratio=0.0, frequency=4.0)
    return [start, cycle_rows(np.arange(1, cycles + 1))]


def write_dumbbell(path, percent=100, cycles=50, broke=True, **facts):
    path.parent.mkdir(parents=True, exist_ok=True)
    with write_recording(path, dumbbell_header(percent, **facts), overwrite=True) as writer:
        for record in dumbbell_records(percent, cycles):
            writer.add(record)
        writer.add(Ending(cycles / 4, "finished", "It broke." if broke else "It lasted.", broke))
    return path


def read_in_this_process(monkeypatch):
    """Spare a test the start of a process. Return the list of the paths that are then read."""
    from rig.library.reading import describe

    read = []
    monkeypatch.setattr(
        "rig.library.worker.ReadingProcess.describe",
        lambda self, path: read.append(path) or describe(path),
    )
    return read
