"""The steps that do not cycle fast: preload, ramp, hold, soak, Mullins conditioning, pause."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from drivers.contracts import Camera, Ramp
from rig.engine.program.context import Context, StepSkipped, carry_out
from rig.engine.program.criteria import EndWatch
from rig.engine.sensing.held import HeldWatch
from rig.engine.states import NotFollowing, SpecimenBroke, TestEnded
from rig.live.signals import ThinnedSignals
from rig.plan.levels import duration_text, frame_level, mode_of
from rig.plan.steps import Hold, Mullins, Pause, Preload, RampStep, Soak

BREAK_REACH = 0.98  # of displacement_max
ZERO_FORCE_SPEED = 1.0  # mm/s
SOAK_LOOK_SECONDS = 5.0
UNSEEN_CYCLES = 3  # of conditioning, that may be commanded and not yet measured


@carry_out.register
def preload(step: Preload, context: Context) -> str:
    mover = context.mover
    if "displacement" in mover.frame.modes:
        mover.seek_force(step.force, step.rate)
    else:
        mover.take_over("force")
        mover.ramp(step.force, mover.rate_for(step.rate))
    mover.drain()
    return f"the force is {mover.mean_force():.1f} N"


@carry_out.register
def ramp(step: RampStep, context: Context) -> str:
    mover, specimen = context.mover, context.plan.specimen
    mover.take_over(mode_of(step.control))
    end = BREAK_REACH * mover.bounds.displacement_max
    if step.to is not None:
        end = frame_level(specimen, step.control, step.to)
    context.acquisition.ramp = ThinnedSignals()
    rate, travel = step.frame_rate(specimen), end - mover.level
    with _watching_crack(context, step, abs(travel) / rate, rising=travel > 0):
        mover.ramp(end, rate)
        mover.wait(0.1)
    if step.to_break:
        message = f"The specimen did not break by {end:.4g} mm, where the ramp ends."
        context.publisher.event("warning", message, "alarm")
    return "the ramp is at its end"


@carry_out.register
def hold(step: Hold, context: Context) -> str:
    progress, crack = context.progress, context.acquisition.sensors.crack
    with _watching_crack(context, step, step.duration, rising=False) as watch:
        while watch and crack and step.growth and step.duration - progress.elapsed > 1e-3:
            if crack.growth >= step.growth:
                return f"the cracks grew {crack.growth:.2f} mm"
            _stand(context, min(progress.elapsed + max(watch.until_picture, 0.02), step.duration))
        _stand(context, step.duration)
    return "its time is over"


@contextmanager
def _watching_crack(
    context: Context, step: Hold | RampStep, seconds: float, *, rising: bool
) -> Iterator[HeldWatch | None]:
    """Measure a notch by time, while the body runs for at most these `seconds`."""
    acquisition, progress, plan = context.acquisition, context.progress, context.plan
    sensors, crack = acquisition.sensors, acquisition.sensors.crack
    if not (crack and any(plan.specimen.notches) and progress.notches_cut):
        yield None
        return
    every, device = step.picture_interval(seconds), crack.worker.device
    asked = step.picture_every or getattr(step, "growth", None)
    if isinstance(device, Camera) and not (device.on_demand or asked):
        every = math.inf  # the program that takes its pictures may take none while the frame stands
    load = acquisition.signals, sensors.compliance
    crack.held = watch = HeldWatch(plan, progress, *load, every=every, rising=rising)
    test_end = EndWatch(plan.end, progress, acquisition.cycles, crack)
    watch.after_reading = partial(test_end.check, progress.cycle + 1, constant_level=False)
    lengths = progress.left, progress.right

    def finish() -> None:
        watch.follow_curve()
        watch.stop_pictures()
        acquisition.await_pictures(0.02)

    try:
        yield watch
        finish()
    except StepSkipped:
        finish()  # or a picture that is under way would count for the next step
        raise
    except SpecimenBroke:
        if rising:  # the critical energy is the whole pull's work, over the ligament that it had
            progress.left, progress.right = lengths
        raise
    finally:
        crack.held = None


def _stand(context: Context, duration: float, *, at_zero_force: bool = False) -> None:
    """Let the step's clock, which a resumed test takes up again, run to `duration`."""
    progress, mover = context.progress, context.mover
    while (left := duration - progress.elapsed) > 1e-3:
        mover.between_pieces()
        if at_zero_force:
            _unload(context)
        mover.wait(min(left, SOAK_LOOK_SECONDS if at_zero_force else mover.piece_seconds), progress)


def _unload(context: Context) -> None:
    mover = context.mover
    if "displacement" in mover.frame.modes:
        mover.seek_force(0.0, ZERO_FORCE_SPEED)
    elif mover.frame.modes and mover.level:
        mover.approach("force", 0.0)


@carry_out.register
def soak(step: Soak, context: Context) -> str:
    await_temperature(context, step)
    _stand(context, step.duration, at_zero_force=True)
    _unload(context)
    if step.temperature is None:
        return "its time is over"
    # The specimen has another length and stiffness now, and neither is a sign of a break.
    context.acquisition.breaks.forget()
    context.progress.stiffest = 0.0
    return "all is at temperature"


def await_temperature(context: Context, step: Soak) -> None:
    """Set the chamber, and keep zero force until it and the specimen are there."""
    acquisition = context.acquisition
    acquisition.breaks.enabled = False  # zero force is meant
    if step.temperature is None:
        return
    context.progress.setpoint = step.temperature
    deadline = acquisition.now + step.timeout
    while off := _off_temperature(context, step.temperature, step.tolerance):
        if acquisition.now > deadline:
            waited = f"After {duration_text(step.timeout)} of soaking at {step.temperature:g} °C"
            raise TestEnded("fault", f"{waited}, {off}.")
        context.mover.between_pieces()
        _unload(context)
        context.mover.wait(SOAK_LOOK_SECONDS)


def _off_temperature(context: Context, setpoint: float, tolerance: float) -> str:
    """Say what is not yet at temperature; nothing, once all that can be read is."""
    temperatures = context.acquisition.sensors.temperatures
    readings = temperatures.readings(context.acquisition.now)
    sensors = {
        "chamber": [temperatures.chamber],
        "surface": [temperatures.pyrometer, temperatures.thermal_camera],
    }
    readable = [
        name for name, workers in sensors.items() if any(w and not w.error for w in workers)
    ]
    for name in readable:
        reading = readings.get(name)
        if reading is None or reading.stale:
            return f"the {name} has no reading"
        if abs(reading.value - setpoint) > tolerance:
            return f"the {name} is at {reading.value:.1f} °C"
    return "" if readable else "no temperature can be read"


@carry_out.register
def mullins(step: Mullins, context: Context) -> str:
    mover, cycles, progress = context.mover, context.acquisition.cycles, context.progress
    peak = frame_level(context.plan.specimen, step.control, step.peak)
    if (left := step.cycles - progress.cycles_in_stage) > 0:
        mover.approach("displacement", 0.0)
        cycles.commanded_period = period = 2 * peak / step.rate
        context.acquisition.sensors.peaks.last = -math.inf
        for cycle in range(progress.cycle + 1, progress.cycle + left + 1):
            mover.between_pieces()
            cycles.count_by("displacement", 0.1 * peak)
            cycles.loops.mark(cycle)
            mover.submit(Ramp("displacement", peak, peak / step.rate))
            mover.submit(Ramp("displacement", 0.0, peak / step.rate))
            if cycle - mover.frame.pending_seconds() / period - progress.cycle > UNSEEN_CYCLES:
                break
        context.finish_cycling()
        # A gap in the samples may cost a cycle or two.
        if step.cycles - progress.cycles_in_stage >= min(left, UNSEEN_CYCLES):
            seen = progress.cycles_in_stage
            raise NotFollowing(f"{seen:,} of this step's {step.cycles:,} cycles were measured")
    _stand(context, step.rest)
    return f"its count of {progress.cycles_in_stage:,} is reached"


@carry_out.register
def pause(step: Pause, context: Context) -> str:
    progress = context.progress
    if context.mover.frame.modes:
        context.mover.approach(context.mover.mode, 0.0)
    context.operator.hold_paused(step.message)
    if step.cut_notches and not progress.notches_cut:
        if context.simulation:
            context.simulation.cut_notches()
        progress.notches_cut, progress.stiffest = True, 0.0
        progress.left, progress.right = context.plan.specimen.notches
        context.acquisition.breaks.forget()
    return "the operator resumed"
