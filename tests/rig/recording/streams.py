"""A record stream in which every value follows from its cycle number."""

from time import monotonic, sleep

import numpy as np

from rig.recording import open_recording, write_recording
from rig.records import Checkpoint, Ending, Event, Header, Loop, Picture, Rows, StepStart

HEADER = Header(
    name="Probe µ",
    started="2026-01-02T03:04:05+00:00",
    software_version="1.2.3",
    plan="",
    rig="# rig at 23 °C\n",
    calibrations={"camera": "scale = 1\n"},
    simulated=True,
    seed=2**70,
    convention="stored",
    devices={"frame": "a frame"},
    extra_channels={"strain/gauge": "µm/m"},
)
FINISHED = Ending(99.0, "finished", "The specimen broke.", broke=True)
SAMPLES = 8  # for each cycle


def image(cycle):
    return np.random.default_rng(cycle).integers(0, 256, (12, 20), dtype="u1")


def batch(cycle):
    """What an engine would submit for one cycle."""
    time = cycle + np.arange(SAMPLES) / SAMPLES
    records = [StepStart(1, 0.0, 1, "cycle", "8 %", "strain", 0.08, 0.1, 0.0, 5.0, 23.0)]
    records = records if cycle == 1 else []
    records += [
        Rows.of("cycles", cycle=cycle, time=cycle, step=1, force_max=cycle / 2),
        Rows.of("samples", time=time, force=2 * time, displacement=-time, **{"strain/gauge": 7}),
        Rows.of("temperature", time=cycle, cycle=cycle, surface=20 + cycle),
    ]
    if cycle % 10 == 0:
        records += [
            Rows.of("crack", cycle=cycle, time=cycle, length_left=cycle / 100),
            Loop(cycle, 1, time, 2 * time, -time),
            Picture("crack", cycle, float(cycle), cycle // 10, image(cycle), 1.0, 2.0),
            Event(float(cycle), cycle, "note", f"cycle {cycle}"),
        ]
    return [*records, Checkpoint(f"after {cycle}")]


def submit(recorder, first, last):
    for cycle in range(first, last + 1):
        recorder.submit(batch(cycle))


def assert_whole(recording, count=None, *, later_notes=False):
    """Check that the recording holds exactly the batches from 1 to `count`."""
    count = len(recording.cycles) if count is None else count
    cycles = np.arange(1, count + 1)
    tens = cycles[9::10]
    time = 1 + np.arange(count * SAMPLES) / SAMPLES
    equal = np.testing.assert_array_equal
    assert recording.header == HEADER
    equal(recording.cycles["cycle"], cycles)
    equal(recording.cycles["force_max"], cycles / 2)
    equal(recording.samples["force"], 2 * time)
    equal(recording.samples["strain/gauge"], np.full(len(time), 7))
    equal(recording.temperature["surface"], 20 + cycles)
    equal(recording.crack["length_left"], tens / 100)
    equal(recording.loops.cycle, tens)
    equal(recording.pictures("crack").cycle, tens)
    notes = [event.cycle for event in recording.events if event.kind == "note"]
    equal([cycle for cycle in notes if cycle <= count] if later_notes else notes, tens)
    assert repr(recording.steps) == repr(batch(1)[:1] if count else [])  # NaN equals nothing
    assert recording.checkpoint == (f"after {count}" if count else None)
    if count:
        assert recording.cycles.envelope("force_max", 0, count, 1)[2] == [count / 2]
    for index in {0, len(tens) - 1} if len(tens) else ():
        equal(recording.pictures("crack")[index].image, image(tens[index]))
        equal(recording.loops[index].force, 2 * (tens[index] + np.arange(SAMPLES) / SAMPLES))


def write(path, count, ending=FINISHED):
    with write_recording(path, HEADER) as writer:
        for cycle in range(1, count + 1):
            for record in batch(cycle):
                writer.add(record)
        writer.add(ending)
    return path


def check(path, count=None):
    with open_recording(path) as recording:
        assert_whole(recording, count)


def wait_until(condition, seconds=60):
    deadline = monotonic() + seconds
    while not condition():
        assert monotonic() < deadline, "the condition never came true"
        sleep(0.003)


def names(folder):
    return sorted(path.name for path in folder.iterdir())
