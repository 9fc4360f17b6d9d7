"""The newest loops and pictures of a running test."""

from collections import deque
from dataclasses import replace

from rig.live.media import small_loop, small_shot
from rig.live.snapshot import EARLIER_LOOPS, ShownPicture, Snapshot, last_row
from rig.records import Loop, Picture, Rows
from rig.records.readings import is_measured_in


class Recent:
    """One thread adds and another fills. They share only what is replaced in a single step."""

    def __init__(self) -> None:
        self._loop: Loop | None = None
        self._last_loops: deque[Loop] = deque(maxlen=8)
        self._earlier: tuple[Loop, ...] = ()
        self._pictures: deque[Picture] = deque(maxlen=2)
        self._thermal: Picture | None = None
        self._tips: deque[Rows] = deque(maxlen=4)
        self._shown: dict[str, tuple[object, ...]] = {}

    def add_loop(self, loop: Loop) -> None:
        if loop.kind == "last-seconds" or not len(loop.time):
            return
        previous, self._loop = self._loop, loop
        self._last_loops.append(loop)
        if previous is None or previous.kind != "cycle":
            return
        earlier = self._earlier
        if not earlier or previous.cycle >= 1.25 * earlier[-1].cycle + 10:
            earlier = (*earlier, previous)
            if len(earlier) > EARLIER_LOOPS:
                # Drop the one whose neighbours are closest, so that the rest span the test.
                gaps = [b.cycle - a.cycle for a, b in zip(earlier, earlier[2:], strict=False)]
                dropped = gaps.index(min(gaps)) + 1
                earlier = earlier[:dropped] + earlier[dropped + 1 :]
            self._earlier = earlier

    def go_back_to(self, cycle: float) -> None:
        """Show the newest loop that is no later than this, unless a ramp has come since."""
        if self._loop is not None and self._loop.kind == "cycle":
            loops = reversed(self._last_loops.copy())
            self._loop = next((loop for loop in loops if loop.cycle <= cycle), self._loop)

    def add_picture(self, picture: Picture) -> None:
        if picture.camera == "thermal":
            self._thermal = picture
        else:
            self._pictures.append(picture)

    def add_tips(self, rows: Rows) -> None:
        self._tips.append(rows)

    def fill(self, snapshot: Snapshot) -> Snapshot:
        """Return `snapshot` with those parts renewed that have changed."""
        loop, earlier, thermal = self._loop, self._earlier, self._thermal
        if loop and self._is_new("loop", loop):
            snapshot = replace(snapshot, loop=small_loop(loop))
        if self._is_new("earlier", earlier):
            snapshot = replace(snapshot, earlier_loops=tuple(map(small_loop, earlier)))
        if thermal and self._is_new("thermal", thermal):
            snapshot = replace(snapshot, thermal=small_shot(thermal, {}))
        return replace(snapshot, crack=self._new_crack_shot() or snapshot.crack)

    def _new_crack_shot(self) -> ShownPicture | None:
        """Prefer the newest picture whose tips have arrived, so that they never flicker."""
        pictures, tips = list(self._pictures.copy())[::-1], list(self._tips.copy())[::-1]
        if not pictures:
            return None
        pairs = (
            (p, rows)
            for p in pictures
            for rows in tips
            if is_measured_in(last_row(rows.columns), p)
        )
        picture, rows = next(pairs, (pictures[0], None))
        if not self._is_new("crack", picture, rows):
            return None
        return small_shot(picture, {} if rows is None else last_row(rows.columns))

    def _is_new(self, part: str, *sources: object) -> bool:
        shown, self._shown[part] = self._shown.get(part), sources
        return shown is None or any(a is not b for a, b in zip(shown, sources, strict=True))
