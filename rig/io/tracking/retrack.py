"""Track the pictures of a recording again, and store the result beside the original."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration import CalibrationSet
from rig.errors import InputError
from rig.io.tracking.options import Click, Region, parse_edges
from rig.io.tracking.scale import PixelScale
from rig.io.tracking.series import Progress, Tracked, track_series
from rig.io.tracking.sources import ImageSource, SourceImage
from rig.plan import Plan
from rig.plan.loading import parse_toml
from rig.recording import Recording, Revision, add_revision
from rig.recording.derive import (
    HELD_COLUMNS,
    ToMillimetres,
    crack_row,
    edges_for,
    pixel_mapping,
    problem_text,
)
from rig.recording.hdf5.pictures import unpack
from rig.recording.readings import ReadingIndex
from rig.records import Columns, CrackFlag, Guidance, Rows
from rig.records.readings import KEY_COLUMNS, is_held, reading_keys, reading_name, reading_order
from rig.units import parse_value
from vision import CrackTracker, Edge
from vision.files.images import Pixels

# How the picture was taken, and the operator's verdict: tracking it again changes neither.
_KEPT_FLAGS = CrackFlag.OFF_PEAK | CrackFlag.UNSETTLED | CrackFlag.STRUCK_OUT
_SAME_SCALE = 1e-4  # a tenth of a pixel in a crack of a thousand


def decided_by_hand(rows: Rows) -> NDArray[np.bool_]:
    """Return which crack rows the operator has placed or struck out."""
    decided: NDArray[np.bool_] = rows["flags"] & CrackFlag.STRUCK_OUT != 0
    for side in ("left", "right"):
        # Format 1 tells a placed tip only by its confidence.
        decided |= (rows[f"guided_{side}"] == Guidance.PLACED) | (rows[f"confidence_{side}"] == 1)
    return decided


class RecordedCamera:
    """A recording's crack pictures, with the settings that they were taken with."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._pictures = recording.pictures("crack")
        if not len(self._pictures):
            raise InputError(f"{recording.path}: holds no crack pictures.")
        self._index = ReadingIndex(recording)
        self._keys = self._index.picture_keys()  # of each picture's reading
        # Only plain keys are read: the rig file's drivers need not exist on this computer.
        table = parse_toml(recording.header.rig, f"{recording.path}: rig file").get("camera")
        settings: Mapping[str, Any] = table if isinstance(table, Mapping) else {}
        self._settings = {key.strip().casefold(): value for key, value in settings.items()}
        self._left_edge = parse_edges([self._settings.get("left_edge", "left")])[0]

    @property
    def edges(self) -> list[Edge]:
        """Those that the plan's notches come from."""
        plan = self._recording.plan
        return list(edges_for(plan, self._left_edge).values()) if plan else []

    @cached_property
    def revised(self) -> Rows | None:
        """The crack rows of the newest revision."""
        earlier = self._recording.analysis_revisions
        return earlier[-1].crack if earlier else None

    @property
    def roi(self) -> Region | None:
        corners = self._settings.get("roi")
        return (corners[0], corners[1], corners[2], corners[3]) if corners else None

    @cached_property
    def scale(self) -> PixelScale | None:
        """As in the test, the camera's calibration comes before a bare pixel size."""
        if camera := CalibrationSet.from_texts(self._recording.header.calibrations).camera:
            return PixelScale(camera.pixel_size, camera.to_mm)
        if "pixel_size" in self._settings:
            return PixelScale(parse_value(self._settings["pixel_size"], "length"))
        # A camera that knows its own scale has left it in the rows.
        sizes = self._recording.crack.read(0, 1000, ["pixel_size"])["pixel_size"]
        sizes = sizes[np.isfinite(sizes)]
        return PixelScale(float(np.median(sizes))) if len(sizes) else None

    def source(self, first: int = 0) -> ImageSource:
        count = len(self._pictures) - first
        return ImageSource(self._recording.path, count, partial(self._shots, first))

    def recorded_clicks(self, edges: Sequence[Edge], corrections: Rows | None) -> Iterator[Click]:
        """A tip that needed the operator's help is sought where it was last measured."""
        plan, table = self._recording.plan, self._recording.crack
        sides = edges_for(plan, self._left_edge) if plan else {}
        places = {key: index for index, key in enumerate(self._keys.tolist())}
        revised = [corrections] if corrections else []
        for side, edge in sides.items():
            names = [f"guided_{side}", f"x_{side}", f"y_{side}"]
            points = {
                float(key): (float(x), float(y))
                for rows in (
                    table.read(columns=[*names, *KEY_COLUMNS]),
                    *(r.columns for r in revised),
                )
                for guided, x, y, key in zip(
                    *(rows[name] for name in names), reading_keys(rows), strict=True
                )
                if guided and key in places and edge in edges
            }
            yield from (Click(x, y, places[key], edge) for key, (x, y) in points.items())

    def follow(
        self,
        key: float,
        side: str,
        point: tuple[float, float],
        corrections: Rows | None,
        progress: Progress | None = None,
    ) -> Rows:
        """Measure the stored pictures from the reading `key` on, from a click on a tip in it.

        Return the rows of those in which that tip was found. The other tip keeps the help that it
        had, in the test or in `corrections`.
        """
        plan, path = self._recording.plan, self._recording.path
        first, name = int((self._keys == key).argmax()), reading_name(key)
        if plan is None or key not in self._keys:
            raise InputError(f"{path}: the whole picture of {name} is not stored.")
        edge = edges_for(plan, self._left_edge)[side]
        others = [
            replace(click, picture=click.picture - first)
            for click in self.recorded_clicks([e for e in self.edges if e != edge], corrections)
            if click.picture >= first
        ]
        tracker, clicks = CrackTracker(self.edges, self.roi), [*others, Click(*point, 0, edge)]
        results = track_series([self.source(first)], tracker, clicks=clicks, progress=progress)
        if problem := results[0].view.declined.get(edge):
            raise InputError(f"No tip was found there {problem_text(problem)}")
        rows = list(self._rows(plan, [r for r in results if r.view.tips[edge]], None))
        if not rows:
            raise InputError(f"{path}: no crack was measured in the picture of {name}.")
        return Rows.joined(rows)

    def obstacle(self, results: Sequence[Tracked], pixel: float | None) -> str | None:
        """Return why these results must not stand in for the recorded ones, if they must not."""
        if not self.edges:
            return "the recording has no plan with a notch, so pixels cannot become lengths"
        for edge in self.edges:
            if edge not in results[0].view.tips:
                return f"the specimen has a notch from the {edge} too, which was not tracked"
            if not any(result.view.tips[edge] for result in results):
                return f"the tip from the {edge} was found in no picture"
        if not any(self._recorded_row(result) for result in results):
            return "no picture belongs to a recorded crack reading"
        return self._mixed_scales(results, pixel) if pixel else None

    def store(self, results: Sequence[Tracked], roi: Region | None, pixel: float | None) -> str:
        """Add a revision and return its name. The newest one's choices and corrections stay."""
        recording, plan = self._recording, self._recording.plan
        obstacle = self.obstacle(results, pixel)
        if plan is None or obstacle:
            raise InputError(f"{recording.path}: nothing stored: {obstacle}.")
        earlier = recording.analysis_revisions
        rows = {float(reading_keys(row)[0]): row for row in self._rows(plan, results, pixel)}
        joined = Rows.joined(list((rows | self._corrections()).values()))
        revision = Revision(
            name=f"track-{len(earlier) + 1}",
            created=datetime.now(UTC).isoformat(timespec="seconds"),
            note=f"{len(results)} pictures tracked again",
            crack=joined.chosen(reading_order(joined)),
            settings={**(earlier[-1].settings if earlier else {}), "roi": roi, "pixel_size": pixel},
        )
        add_revision(recording.path, revision)
        return revision.name

    def _corrections(self) -> dict[float, Rows]:
        """Return by key the rows that the operator has placed or struck out."""
        if not (kept := self.revised):
            return {}
        keys = reading_keys(kept)
        return {
            float(keys[index]): Rows.of(
                "crack", **{name: column[index] for name, column in kept.columns.items()}
            )
            for index in np.flatnonzero(decided_by_hand(kept))
        }

    def _mixed_scales(self, results: Sequence[Tracked], pixel: float) -> str | None:
        """Readings that are not replaced keep their scale, and a(N) would jump between the two."""
        table = self._recording.crack
        rows = table.read(0, len(table), [*KEY_COLUMNS, "pixel_size"])
        replaced = {float(self._keys[result.frame]) for result in results if not result.error}
        replaced -= self._corrections().keys()
        sizes = rows["pixel_size"][~np.isin(reading_keys(rows), np.array(list(replaced)))]
        other = sizes[np.abs(sizes / pixel - 1) > _SAME_SCALE]
        if not len(other):
            return None
        return (
            f"{len(other):,} of its {len(table):,} crack readings cannot be tracked again, and "
            f"would keep their pixel size of {np.median(other) * 1000:.5g} um beside the new one"
        )

    def _shots(self, first: int) -> Iterator[SourceImage]:
        for index, cycle in enumerate(self._pictures.cycle[first:], first):
            yield SourceImage(self._recording.path, index, partial(self._image, index), int(cycle))

    def _image(self, index: int) -> Pixels:
        image = self._unpacked(index) if self._packed_as_recorded else None
        return self._pictures[index].image if image is None else image

    @cached_property
    def _packed_as_recorded(self) -> bool:
        """Another program may have copied the file with other filters."""
        image = self._unpacked(0)
        return image is not None and np.array_equal(image, self._pictures[0].image)

    def _unpacked(self, index: int) -> Pixels | None:
        """HDF5 inflates one picture at a time, and zlib any number. None leaves it to HDF5."""
        try:
            return unpack(self._pictures.packed(index))
        except ValueError:
            return None

    def _recorded_row(self, result: Tracked) -> dict[str, Any]:
        if (index := self._index.row_of(self._keys[result.frame])) is None:
            return {}
        row = self._recording.crack.read(index, index + 1)
        return {name: column[0] for name, column in row.items()}

    def _load_of(self, recorded: Mapping[str, Any]) -> Columns | None:
        """Return what gives a reading its tearing energy."""
        if is_held(recorded):
            return {name: np.array([recorded[name]]) for name in HELD_COLUMNS}
        cycles = self._recording.cycles
        index = cycles.search("cycle", recorded["cycle"]) if len(cycles) else 0
        row = cycles.read(index, index + 1)
        return row if recorded["cycle"] in row["cycle"] else None

    def _rows(self, plan: Plan, results: Sequence[Tracked], pixel: float | None) -> Iterator[Rows]:
        notch_tips: dict[str, tuple[float, float]] = {}
        to_mm = self._mapping(pixel)
        for result in results:
            recorded = self._recorded_row(result)
            if not recorded or result.error:
                continue
            for side, edge in edges_for(plan, self._left_edge).items():
                tip = result.view.tips[edge]
                if tip and tip.origin is None and side not in notch_tips:
                    notch_tips |= self._notch_tip(plan, side, edge, recorded)
            yield crack_row(
                plan,
                result.view,
                cycle=recorded["cycle"],
                time=recorded["time"],
                step=recorded["step"],
                to_mm=to_mm,
                left_edge=self._left_edge,
                cycle_row=self._load_of(recorded),
                flags=int(recorded["flags"]) & _KEPT_FLAGS,
                notch_tips=notch_tips,
            )

    @staticmethod
    def _notch_tip(
        plan: Plan, side: str, edge: Edge, recorded: Mapping[str, Any]
    ) -> dict[str, tuple[float, float]]:
        """With the edge out of view, work back from a recorded reading to the notch's tip."""
        notch = plan.specimen.notches[side == "right"]
        grown = float((recorded[f"length_{side}"] - notch) / recorded["pixel_size"])
        grown *= 1 if edge in ("left", "top") else -1
        x, y = float(recorded[f"x_{side}"]), float(recorded[f"y_{side}"])
        if not math.isfinite(grown + x):
            return {}
        return {side: (x, y - grown) if edge in ("top", "bottom") else (x - grown, y)}

    def _mapping(self, pixel: float | None) -> ToMillimetres | None:
        scale = PixelScale(pixel) if pixel else self.scale
        if scale is None:
            return None
        return scale.to_mm or pixel_mapping(CalibrationSet(), scale.pixel_size)
