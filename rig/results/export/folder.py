"""Everything of one recording, written into a folder."""

import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from rig.errors import InputError, nearest
from rig.outputs import check_folder, replace_file
from rig.recording import Recording, one_moment, open_recording
from rig.records import TIP_CAMERAS
from rig.results.campaign import campaign_of
from rig.results.export import sources
from rig.results.export.text_tables import write_numbers, write_sheet
from rig.results.summary import Choices, RecordingResults, summarize

Progress = Callable[[float, float], None]
FORMATS = ("csv", "xlsx", "images")
_EXCEL_ROWS = 1_048_575  # under a sheet's header
_PICTURE_WORK = 2000  # rows that take as long as one picture
_CROP_WORK = 20


@dataclass(frozen=True)
class ExportOptions:
    formats: tuple[str, ...] = FORMATS
    samples: bool = True  # the raw samples, where the recording has them
    decimal_comma: bool = False  # and semicolons between the fields
    xlsx_rows: int = 100_000  # a longer table is thinned in the workbook, never in its CSV file

    def __post_init__(self) -> None:
        for name in self.formats:
            if name not in FORMATS:
                raise InputError(f"'{name}' is not a format. {nearest(name, FORMATS)}")
        if not 1 <= self.xlsx_rows <= _EXCEL_ROWS:
            raise InputError(f"A sheet has 1 to {_EXCEL_ROWS:,} rows, not {self.xlsx_rows:,}.")


@dataclass(frozen=True)
class Exported:
    folder: Path
    files: list[Path]  # tables, and the folders of images
    images: int
    notes: list[str]


class _Work:
    def __init__(self, total: int, progress: Progress | None) -> None:
        self._done, self._total, self._progress = 0, total, progress

    def advance(self, rows: int) -> None:
        self._done += rows
        if self._progress:
            self._progress(min(self._done, self._total), self._total)


@one_moment()
def export_recording(
    path: Path,
    folder: Path,
    options: ExportOptions | None = None,
    choices: Choices | None = None,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Exported:
    """Write the files aside and then move them in, so that a failed export leaves nothing."""
    check_folder(folder, overwrite)
    summary, made = summarize(path, choices), not folder.exists()
    if summary.histories:  # for what the test's own law predicts
        [summary] = campaign_of([summary], with_invalid=True).summaries
    aside = folder / f".export-{os.getpid()}.partial"
    try:
        aside.mkdir(parents=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Choose another folder with --out.") from None
    try:
        with open_recording(path) as recording:
            images, notes = _write(recording, summary, aside, options or ExportOptions(), progress)
        files = [folder / item.name for item in sorted(aside.iterdir())]
        for source in sorted(aside.rglob("*")):
            target = folder / source.relative_to(aside)
            if source.is_dir():
                target.mkdir(exist_ok=True)
            else:
                replace_file(source, target)
    finally:
        shutil.rmtree(aside, ignore_errors=True)
        if made and not any(folder.iterdir()):
            folder.rmdir()
    running = [summary.ending.reason] if summary.ending.status == "running" else []
    return Exported(folder, files, images, [*running, *notes])


def _write(
    recording: Recording,
    summary: RecordingResults,
    folder: Path,
    options: ExportOptions,
    progress: Progress | None,
) -> tuple[int, list[str]]:
    formats, comma = set(options.formats), options.decimal_comma
    tables = list(sources.long_tables(recording, summary, samples=options.samples))
    sheets = list(sources.short_tables(recording, summary))
    cameras = {"crack": recording.pictures("crack"), "thermal": recording.pictures("thermal")}
    cameras = {name: found for name, found in cameras.items() if found and "images" in formats}
    images = sum(map(len, cameras.values()))
    rows = sum(table.rows for table in tables) * len(formats - {"images"})
    crops = {side: len(recording.pictures(camera)) for side, camera in TIP_CAMERAS.items()}
    crops = {side: count for side, count in crops.items() if count and "images" in formats}
    work = _Work(rows + _PICTURE_WORK * images + _CROP_WORK * sum(crops.values()), progress)
    notes = ["The recording holds no pictures."] if formats == {"images"} and not images else []
    if "csv" in formats:
        for table in tables:
            write_numbers(folder / f"{table.name}.csv", table, comma, work.advance)
        if len(recording.loops):
            loops = sources.loop_table(recording)
            write_numbers(folder / "loops.csv", loops, comma, lambda _: work.advance(0))
        for sheet in (sources.about(summary, []), *sheets):
            write_sheet(folder / f"{sheet.title}.csv", sheet, comma)
    if "xlsx" in formats:
        from rig.results.export.workbook import stride, write_workbook

        notes += [
            f"The sheet '{table.name}' has one row in {every:,} of {table.rows:,}. CSV has all."
            for table in tables
            if (every := stride(table, options.xlsx_rows)) > 1
        ]
        book, pages = folder / f"{summary.path.stem}.xlsx", [sources.about(summary, notes), *sheets]
        write_workbook(book, pages, tables, options.xlsx_rows, work.advance)
    for name, pictures in cameras.items():
        from rig.results.export.images import write_images

        place = folder / f"{name}_images"
        listing = write_images(pictures, place, lambda: work.advance(_PICTURE_WORK))
        write_sheet(folder / f"{name}_images.csv", listing, comma)
    for taken in summary.corrections if "images" in formats else ():
        if taken.kind == "photograph":
            (folder / sources.photograph_name(taken)).write_bytes(recording.photograph(taken))
    for side in crops:
        from rig.results.export.crops import write_crops

        place = folder / f"tip_{side}_crops"
        listing = write_crops(recording, side, place, lambda: work.advance(_CROP_WORK))
        write_sheet(folder / f"{place.name}.csv", listing, comma)
    return images, notes
