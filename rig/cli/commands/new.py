"""`new`: write a commented plan or rig file."""

import filecmp
from pathlib import Path
from typing import Annotated

import typer

from rig.cli.output import JsonFlag, OverwriteFlag, print_json, print_table
from rig.outputs import check_output


def register(app: typer.Typer) -> None:
    app.command()(new)


def new(
    template: Annotated[str | None, typer.Argument(help="Leave it out to list them.")] = None,
    out: Annotated[Path | None, typer.Option(help="By default TEMPLATE.toml; - prints it.")] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change a key, as in end.cycles=5000, step.peak=50% (each step that has a peak) "
            "or step.2.peak=50%. May be repeated.",
        ),
    ] = None,
    overwrite: OverwriteFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a commented plan or rig file."""
    from rig.plan.templates import (
        is_rig_template,
        template_files,
        template_names,
        template_text,
        template_title,
    )

    if template is None:
        rows = [
            (name, "rig" if is_rig_template(name) else "plan", template_title(name))
            for name in template_names()
        ]
        if as_json:
            print_json(
                {
                    "templates": [
                        dict(zip(("name", "kind", "title"), row, strict=True)) for row in rows
                    ]
                }
            )
        else:
            print_table("Templates", ["Name", "Kind", "What"], rows)
        return
    text = template_text(template)
    if changes:
        from rig.plan.loading import parse_plan, parse_rig
        from rig.plan.templates.changes import with_changes

        text = with_changes(text, changes)
        (parse_rig if is_rig_template(template) else parse_plan)(text, f"{template} with --set")
    out = out or Path(f"{template}.toml")
    if str(out) == "-":
        if as_json:
            print_json({"text": text})
        else:
            print(text, end="")
        return
    check_output(out, overwrite)
    samples = [path for path in template_files(template) if f'"{path.name}"' in text]
    samples = [path for path in samples if not _is_there(path, out.with_name(path.name))]
    for sample in samples:
        check_output(out.with_name(sample.name), overwrite)
    out.write_text(text, encoding="utf-8")
    for sample in samples:
        out.with_name(sample.name).write_bytes(sample.read_bytes())
    if as_json:
        print_json({"file": out})
    else:
        print(f"Wrote {out}", *(f"and {out.with_name(sample.name)}" for sample in samples))


def _is_there(sample: Path, copy: Path) -> bool:
    return copy.is_file() and filecmp.cmp(sample, copy, shallow=False)
