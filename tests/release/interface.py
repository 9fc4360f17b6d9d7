"""List the declared interface, one fact to a line.

`python -m tests.release.interface` adds what is new to interface.txt. It never removes a line.
"""

import dataclasses
import inspect
import io
import json
import re
import shlex
import shutil
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest import mock

from typer.main import get_command

import analysis
import rig
import vision
from analysis.growth.lake_lindley import LakeLindleyLaw
from drivers import contracts
from rig import recording, records
from rig.cli.app import build_app, main
from rig.engine.scripted import RunResult
from rig.plan import Plan, RigFile, shapes
from rig.results.analyzing import AnalysisResult
from tests.release.commands import JSON_COMMANDS, write_inputs

PINNED = Path(__file__).with_name("interface.txt")
RECORDS = "Header", "Ending", "StepStart", "Event", "Loop", "Picture"
READERS = {
    recording.Recording: "header plan ending steps events revisions loops pictures close verify "
    "cycles crack temperature samples __enter__ __exit__",
    recording.Table: "names units read take search envelope __len__ __getitem__ "
    "keys values items get to_pandas",
    recording.Loops: "__len__ __getitem__",
    recording.Pictures: "__len__ __getitem__",
}
# The public members of what `analysis` returns. Those of a class that is not named are its fields.
RESULTS = {
    "Estimate": "value low high interval",
    "ParisLaw": "m log_c convention rate_at __init__",
    "ParisFit": "m log_c convention rate_at m_interval log_c_interval used points_used "
    "converged band",
    "LakeLindleyFit": "law constants used converged band",
    "WoehlerLine": "a b std converged cycles_at band",
}
FOR_THE_SIMULATOR = {"Mounting", "Simulation", "VirtualClock"}


def _call(name, function):
    parameters = inspect.signature(function).parameters.values()
    yield f"python {name}()"
    for place, p in enumerate(parameters):
        default = "" if p.default is p.empty else " optional"
        how = "keyword" if p.kind is p.KEYWORD_ONLY else place
        yield f"python {name}() {how} {p.name}{default}"


def _python(name, thing, members=None):
    if inspect.isfunction(thing):
        yield from _call(name, thing)
        return
    yield f"python {name}"
    if not inspect.isclass(thing):
        return
    if dataclasses.is_dataclass(thing):
        yield from (f"python {name}.{f.name} {n}" for n, f in enumerate(dataclasses.fields(thing)))
    own = {*vars(thing), *inspect.get_annotations(thing)}
    for member in members or [m for m in own if not m.startswith(("_", "model_"))]:
        if member in own or f"self.{member}" in inspect.getsource(thing.__init__):
            yield from _python(f"{name}.{member}", vars(thing).get(member))
    for member in getattr(thing, "__abstractmethods__", ()):
        yield f"abstract {name}.{member}"


def _members(name, result, members=None):
    """A result is read by name, so the order of its fields is no part of the interface."""
    fields = (
        [f.name for f in dataclasses.fields(result)] if dataclasses.is_dataclass(result) else []
    )
    yield f"python {name}"
    for member in members.split() if members else fields:
        if member in fields or hasattr(result, member):
            yield from _python(f"{name}.{member}", getattr(result, member, None))


def _analysis_lines():
    for name in analysis.__all__:
        thing = getattr(analysis, name)
        if inspect.isclass(thing):
            yield from _members(f"analysis.{name}", thing, RESULTS.get(name))
        else:
            yield from _python(f"analysis.{name}", thing)
    law = "rz threshold a0 transition m log_c rate_at"
    yield from _members("analysis.LakeLindleyFit.law", LakeLindleyLaw, law)
    # Its other attributes are the keys of `analyze --json`, which are pinned as such.
    yield from _members("rig.analyze() result", AnalysisResult, "paris points to_dict")


def python_lines():
    yield from _analysis_lines()
    for name in rig.__all__:
        yield from _python(f"rig.{name}", getattr(rig, name))
    yield from (f"python rig.run().{f.name}" for f in dataclasses.fields(RunResult))
    for name in set(contracts.__all__) - FOR_THE_SIMULATOR:
        yield from _python(f"drivers.contracts.{name}", getattr(contracts, name))
    for reader, members in READERS.items():
        yield from _python(reader.__name__, reader, members.split())
    for record in [recording.Revision, *(getattr(records, name) for name in RECORDS)]:
        yield from (f"python {record.__name__}.{f.name}" for f in dataclasses.fields(record))
    yield from _python(
        "vision.CrackTracker", vision.CrackTracker, ["__init__", "track", "start_at"]
    )
    yield from _python("vision.MarkTracker", vision.MarkTracker, ["__init__", "track"])
    yield from _python("vision.ImageError", vision.ImageError)
    for name in ("read_image", "read_frames", "read_thermal", "find_edges", "check_picture"):
        yield from _python(f"vision.{name}", getattr(vision, name))
    results = vision.CrackView, vision.Tip, vision.ThermalFrame
    for result in (*results, vision.MarkView, vision.PictureProblem):
        name = f"python vision.{result.__name__}"
        yield from (name, *(f"{name}.{f.name}" for f in dataclasses.fields(result)))


def command_lines(command=None, name="fatigue-rig"):
    command = command or get_command(build_app())
    yield f"command {name}"
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for p in command.params:
        spellings = [f"argument {arguments.index(p) + 1}"] if p in arguments else p.opts
        for spelling in [*spellings, *p.secondary_opts]:
            yield f"command {name} {spelling}{' required' if p.required else ''}"
    for word, inner in getattr(command, "commands", {}).items():
        yield from command_lines(inner, f"{name} {word}")


def _keys(shape, place, within=()):
    yield f"key {place}"
    match shape:
        case shapes.ModelTable(model) if model not in within:
            for key, field in shapes.fields_of(model).items():
                yield from _keys(field.shape, f"{place}.{key}", (*within, model))
        case shapes.Variant(_, models):
            for word, model in models.items():
                inner = shapes.ModelTable(model())
                if not any(seen.__name__ == "Repeat" for seen in within):
                    yield from _keys(inner, f"{place}({word})", within)
        case shapes.Many(item) | shapes.Named(item):
            yield from _keys(item, place, within)
        case shapes.Choice(options):
            yield from (f"key {place} = {option}" for option in options)


def key_lines():
    yield from _keys(shapes.ModelTable(Plan), "plan")
    yield from _keys(shapes.ModelTable(RigFile), "rig")


def _paths(value, place=""):
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, f"{place}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{place}.{key}"
            yield from _paths(item, f"{place}.{key}")


def json_lines():
    serving_for_ever = mock.patch("rig.web.server.run_at_low_priority")
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), serving_for_ever:
        shutil.copytree(PINNED.with_name("format_1"), ".", dirs_exist_ok=True)
        write_inputs()
        for command in JSON_COMMANDS:
            printed = io.StringIO()
            with redirect_stdout(printed), redirect_stderr(io.StringIO()), suppress(SystemExit):
                main([*shlex.split(command), "--json"])
            result = json.loads(printed.getvalue())
            assert not result.get("error"), (command, result)
            if command.startswith("emulate"):  # the rest are a rig file's keys, pinned as such
                result["devices"] = {
                    k: {"driver": v["driver"]} for k, v in result["devices"].items()
                }
            words = re.match(r"[a-z]+( [a-z][a-z-]*(?= |$))?", command)[0]
            variant = " --dry-run" * ("--dry-run" in command) + " (many)" * (
                command.count(".h5") > 1
            )
            yield from (f"json {words}{variant}: {path[1:]}" for path in _paths(result))


def present():
    return {*python_lines(), *command_lines(), *key_lines(), *json_lines()}


def pinned():
    return set(PINNED.read_text("utf-8").splitlines())


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in sorted(pinned() | present())), "utf-8")
