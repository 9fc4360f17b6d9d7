"""Plans, the engine, recordings and reports. The names in `__all__` are the ways in."""

from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from rig.errors import InputError

if TYPE_CHECKING:
    from rig.engine.scripted import RunResult
    from rig.io.importing import ImportSummary
    from rig.recording import Recording
    from rig.results.analyzing import AnalysisResult

__all__ = ["InputError", "analyze", "import_file", "open_recording", "run"]


def open_recording(path: str | PathLike[str]) -> "Recording":
    """Open a recording for reading; use it in a `with` block, or close it.

    A test that still runs is read up to its last stored second.
    """
    from rig import recording  # h5py stays out of --help

    return recording.open_recording(Path(path))


def run(
    plan: str | PathLike[str],
    out: str | PathLike[str],
    *,
    rig: str | PathLike[str] | None = None,
    speed: float | Literal["max"] = 1.0,
    seed: int = 0,
    overwrite: bool = False,
    yes: bool = False,
) -> "RunResult":
    """Run a test plan to its end, as `fatigue-rig run --headless` does.

    The engine runs in this process, so the test ends with it. Call this on the main thread,
    where Ctrl-C stops the frame in order. A window can attach to the test meanwhile.

    Parameters
    ----------
    plan
        The plan file.
    out
        The recording to write.
    rig
        The rig file. By default, the simulator.
    speed
        Of a simulation, as a multiple of real time, or "max".
    seed
        Of the simulator's chance. One seed gives one result at any speed.
    overwrite
        Whether `out` may be replaced.
    yes
        Confirms that real hardware may move. Without it, a real frame or chamber is refused.

    Returns
    -------
    RunResult
        With `status`, `reason`, `cycles` and `recording`, as in the command's JSON. A limit or a
        fault raises nothing, so read the status. The result serves as the recording's path.

    Raises
    ------
    InputError
        If a file or an option cannot be used. Nothing has moved then.

    Examples
    --------
    >>> import pathlib, tempfile, rig
    >>> text = '''
    ... specimen = {kind = "round-dumbbell", length = "20 mm", diameter = "15 mm"}
    ... limits = {force_max = "1 kN", displacement_max = "10 mm"}
    ... step = [{kind = "cycle", peak = "20 %", frequency = "4 Hz", cycles = 20}]
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     plan = pathlib.Path(folder, "plan.toml")
    ...     _ = plan.write_text(text)
    ...     result = rig.run(plan, plan.with_suffix(".h5"), speed="max")
    >>> result.status, result.cycles
    ('finished', 20)
    """
    from rig.engine.scripted import run_plan

    rig_path = Path(rig) if rig else None
    return run_plan(Path(plan), rig_path, Path(out), speed, seed, overwrite=overwrite, yes=yes)


def import_file(
    path: str | PathLike[str],
    out: str | PathLike[str],
    *,
    plan: str | PathLike[str] | None = None,
    profile: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[float, float], None] | None = None,
    **options: str | int | bool | PathLike[str] | Sequence[str | int] | None,
) -> "ImportSummary":
    """Turn another machine's export into a recording, as `fatigue-rig import` does.

    Parameters
    ----------
    path
        The export: a text table, a workbook, or a LabVIEW or TDMS file.
    out
        The recording to write. After an error it is as it was.
    plan
        A plan whose specimen gives the stresses, strains and tearing energies.
    profile
        Saved options for this machine's exports: a profile's name, or its TOML file.
    overwrite
        Whether `out` may be replaced.
    progress
        Is called now and then with the work done and the total.
    **options
        The command's other options, which win over the profile's: ``force="Load 2"``,
        ``force_unit="kN"``, ``zero="17.2 mm"``, ``broke=True``. Quantities are text with a unit.

    Returns
    -------
    ImportSummary
        It has the names of the command's JSON, such as `columns`, `rows`, `cycles`, `ranges`
        (in s, N, mm and °C) and `warnings`. Nothing is printed, so read the warnings.

    Raises
    ------
    InputError
        If a file or an option cannot be used.

    Examples
    --------
    >>> import pathlib, tempfile, rig
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     peaks = pathlib.Path(folder, "peaks.csv")
    ...     _ = peaks.write_text("Cycle,Force max,Force min\\n1,0.5,0.1\\n2,0.4,0.1\\n")
    ...     summary = rig.import_file(peaks, peaks.with_suffix(".h5"), force_unit="kN")
    >>> summary.cycles, summary.ranges["force"]
    (2, (100.0, 500.0))
    """
    from rig.io.importing import import_export, options_with_profile, parse_options

    chosen = parse_options(options_with_profile(profile, {"plan": plan, **options}))
    return import_export(Path(path), Path(out), chosen, overwrite=overwrite, progress=progress)


def analyze(
    recordings: str | PathLike[str] | Iterable[str | PathLike[str]],
    *,
    method: str | None = None,
    convention: str | None = None,
    revision: str | None = None,
    exclude_steps: Iterable[int] = (),
    skip_cycles: float | None = None,
    skip_growth: float | None = None,
    skip_transient: bool | None = None,
    compare: bool = False,
    heat_capacity: float | None = None,
    activation_energy: float | None = None,
    reference_temperature: float = 25.0,
    critical_energy: float | None = None,
    jobs: int | None = 1,
    progress: Callable[[float, float], None] | None = None,
) -> "AnalysisResult":
    """Analyse one recording or a campaign, as `fatigue-rig analyze` does.

    The points are those of `analysis.growth_points`, and the law da/dN = C·G^m is that of
    `analysis.fit_paris_to_points`.

    Parameters
    ----------
    recordings
        One recording. Several, or a folder, make a campaign.
    method
        Of the rates: `auto`, `step`, `secant`, `seven-point` or `power`.
    convention
        Of the tearing energy, to work it out again. This and `method` are by default those of
        the revision, or else `auto` and the recorded convention.
    revision
        The name of a revision, or `original`. By default the newest is taken.
    exclude_steps
        The numbers of steps to leave out of the law. For one recording only.
    skip_cycles, skip_growth, skip_transient
        The start of each step that is left out of its rate: so many cycles, so many mm, and a
        fast start where one is seen. By default they are as the plan's `[analysis]` says.
    compare
        Also fit the law by every other rate method, into `other_methods`.
    heat_capacity
        ρ·c in J/(m³·K), to turn heating into dissipation.
    activation_energy
        Of the master curve, in J/mol. By default it is fitted.
    reference_temperature
        Of the master curve, in °C.
    critical_energy
        Of the load-ratio model, in J/m². By default it comes from the campaign's tear tests.
    jobs
        The number of processes; None chooses it. With more than one, a script needs the guard
        ``if __name__ == "__main__":``.
    progress
        Is called with the files done and their total.

    Returns
    -------
    AnalysisResult
        It has the names of the command's JSON, as in `result.paris.m` and
        `result.points[0].rate`. Nothing is printed, so read `result.warnings`.

    Raises
    ------
    InputError
        If an option cannot be used, or no file can. A campaign lists its bad files in `failed`.

    Examples
    --------
    With a recording that `fatigue-rig demo --headless --out demo.h5` has made:

    >>> import rig
    >>> result = rig.analyze("demo.h5")
    >>> result.paris.convention, result.status
    ('loading', 'finished')
    >>> print(f"m is about {result.paris.m:.1f}")  # doctest: +ELLIPSIS
    m is about 3...
    """
    from analysis.campaign.models import ModelSettings
    from rig.results.analyzing import analyze_files
    from rig.results.summary import Choices

    named = [recordings] if isinstance(recordings, str | PathLike) else recordings
    choices = Choices(
        revision,
        method,
        convention,
        frozenset(exclude_steps),
        compare,
        heat_capacity,
        skip_cycles=skip_cycles,
        skip_growth=skip_growth,
        skip_transient=skip_transient,
    )
    settings = ModelSettings(activation_energy, reference_temperature, critical_energy)
    paths = [Path(path) for path in named]
    return analyze_files(paths, choices, settings, jobs=jobs, progress=progress)
