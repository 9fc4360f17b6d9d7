"""`run`, `resume` and `demo`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.cli import changing
from rig.cli.output import JsonFlag, OverwriteFlag, say
from rig.errors import InputError
from rig.outputs import check_output

Out = Annotated[
    Path | None,
    typer.Option(metavar="F.h5", help="By default here, and named after the specimen or dated."),
]
Headless = Annotated[bool, typer.Option("--headless", help="Open no window.")]
Speed = Annotated[str, typer.Option(metavar="N|max", help="Of a simulation, over real time.")]
Seed = Annotated[int, typer.Option(min=0, max=2**63 - 1, help="Of the simulator's chance.")]
FreshSeed = Annotated[
    int | None,
    typer.Option(
        min=0, max=2**63 - 1, help="Repeats a simulation. By default, a new one is drawn."
    ),
]
Tare = Annotated[
    tuple[str, str] | None,
    typer.Option(
        metavar="FORCE DISPLACEMENT",
        help='The readings that count as zero, as in --tare "40 N" "0.2 mm".',
    ),
]
Wait = Annotated[bool, typer.Option("--wait", help="Stay idle until armed and started.")]
Yes = Annotated[bool, typer.Option("--yes", help="Move real hardware without asking.")]

DEMO_SECONDS = 55


def register(app: typer.Typer) -> None:
    app.command()(demo)
    app.command()(run)
    app.command()(resume)


def run(
    plan: Annotated[
        Path, typer.Argument(help="A plan file ('new' writes one), or a recording to run again.")
    ],
    rig: Annotated[
        Path | None,
        typer.Option(help="A rig file. By default the simulator, or the recording's rig."),
    ] = None,
    out: Out = None,
    headless: Headless = False,
    speed: Speed = "1",
    seed: FreshSeed = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check and foretell; move nothing.")
    ] = False,
    tare: Tare = None,
    wait: Wait = False,
    yes: Yes = False,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Run a test plan."""
    from dataclasses import replace
    from functools import partial

    from rig.cli.running import parse_tare, print_forecast, run_job
    from rig.engine import new_job
    from rig.engine.job import parse_speed
    from rig.recording.naming import free_recording_path
    from rig.recording.run_again import run_again_from
    from rig.results.fits.reading.files import is_recording
    from rig.series.file import is_series_file

    make = partial(new_job, out=out or Path(), speed=parse_speed(speed), seed=seed)
    if is_recording(plan):
        again = run_again_from(plan)
        if not rig and again.rig_problem:
            raise InputError(f"{again.rig_problem} Give the rig file with --rig.")
        rig_text = "" if rig else again.rig
        source = rig or (plan if rig_text else None)
        job = make(
            plan,
            source,
            plan_text=again.plan,
            rig_text=rig_text,
            model=again.model,
            histories=again.histories,
        )
    elif is_series_file(plan):
        raise InputError(f"{plan}: is a series. Run it with 'fatigue-rig series run'.")
    else:
        job = make(plan, rig)
    name = job.plan.name if is_recording(plan) else plan.stem
    out = out or free_recording_path(Path(), vars(job.plan.specimen), name)
    job = replace(job, out=out, overwrite=overwrite)
    if tare:
        job.progress.tare_force, job.progress.tare_displacement = parse_tare(*tare)
    if dry_run:
        print_forecast(job, as_json)
        return
    check_output(out, overwrite, [plan, rig])
    if not job.real_roles and job.speed == 1 and not wait:
        say("This is a simulation, in real time. '--speed max' runs it as fast as it goes.")
    run_job(job, headless=headless, as_json=as_json, wait=wait, yes=yes)


def resume(
    recording: Annotated[Path, typer.Argument(metavar="F.h5", help="The recording of the test.")],
    rig: Annotated[
        Path | None, typer.Option(help="The test's rig file, if an instrument has a new port.")
    ] = None,
    headless: Headless = False,
    speed: Speed = "1",
    wait: Wait = False,
    yes: Yes = False,
    as_json: JsonFlag = False,
    next_step: Annotated[
        bool,
        typer.Option("--next-step", help="Leave out the rest of the present step."),
    ] = False,
    cycles: changing.NewCycles = None,
    peak: changing.NewPeak = None,
    frequency: changing.NewFrequency = None,
    run_out: changing.NewRunOut = None,
    force_max: changing.NewForceMax = None,
    force_min: changing.NewForceMin = None,
    displacement_max: changing.NewDisplacementMax = None,
    displacement_min: changing.NewDisplacementMin = None,
    temperature_max: changing.NewTemperatureMax = None,
    by: changing.By = "",
) -> None:
    """Go on with a test that was stopped or interrupted, in the same file."""
    change = changing.change_of(locals(), next_step=next_step)
    from rig.cli.running import run_job
    from rig.engine import resumed_job
    from rig.engine.job import changed_job, parse_speed

    job = resumed_job(recording, speed=parse_speed(speed), rig_path=rig)
    if change.values or change.next_step:
        job = changed_job(job, change)
        assert job.change
        changing.confirm_change(job.change.review, yes=yes)
    run_job(job, headless=headless, as_json=as_json, wait=wait, yes=yes)


def demo(
    out: Out = None,
    headless: Headless = False,
    speed: Annotated[
        str | None, typer.Option(metavar="N|max", help="By default, it takes a minute.")
    ] = None,
    seed: Seed = 0,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Run a whole simulated pure-shear test, in about a minute."""
    from dataclasses import replace

    from rig.cli.running import run_job
    from rig.engine import new_job
    from rig.engine.job import parse_speed
    from rig.plan.templates import template_path
    from rig.recording.naming import free_recording_path

    out = out or free_recording_path(Path(), {}, "demo")
    check_output(out, overwrite)
    job = new_job(template_path("demo"), None, out, seed=seed, overwrite=overwrite)
    job = replace(job, speed=parse_speed(speed) if speed else job.forecast.seconds / DEMO_SECONDS)
    run_job(job, headless=headless, as_json=as_json)
