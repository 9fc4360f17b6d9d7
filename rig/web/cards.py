"""What the page says of each test."""

import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache

from rig.errors import InputError
from rig.live import Snapshot
from rig.live.limits import LimitText, limit_texts
from rig.live.readouts import Readout, readouts
from rig.live.wording import message_text
from rig.plan import parse_plan
from rig.records import Event
from rig.records.counts import counted_are
from rig.web.charts import SvgChart, trend_charts
from rig.web.pictures import WebPicture, web_picture
from rig.web.watching import Sighting

MAX_ALARMS = 8
_TONES = ("alarm", "warning", "live", "quiet")  # in the page's order
_ENDINGS = {"limit": "stopped by a limit", "fault": "stopped by a fault"}


@dataclass(frozen=True)
class Drawings:
    """The part of a card that changes only with the snapshot."""

    snapshot: Snapshot | None = None
    readouts: list[Readout] = field(default_factory=list)
    charts: list[SvgChart] = field(default_factory=list)
    pictures: dict[str, WebPicture] = field(default_factory=dict)
    limits: list[LimitText] = field(default_factory=list)


@dataclass(frozen=True)
class StatusCard:
    key: str
    name: str
    file: str
    material: str
    label: str
    simulated: bool
    state: str
    tone: str
    reason: str
    age: float | None  # of the data, in seconds
    stale: bool  # the numbers are neither the present ones nor the final ones
    alarms: list[Event]
    more_alarms: int
    drawings: Drawings


class CardMaker:
    """Draws each snapshot once at most, however many ask, and not at all if nobody does."""

    def __init__(self) -> None:
        self._drawn: dict[str, Drawings] = {}
        self._lock = threading.Lock()

    def cards(self, sightings: list[Sighting]) -> list[StatusCard]:
        """What needs a person comes first, and among equals the newest."""
        with self._lock:
            drawn = self._drawn = {
                seen.key: _draw(seen.snapshot, self._drawn.get(seen.key, Drawings()))
                for seen in sightings
            }
        now = time.monotonic()
        newest_first = sorted(sightings, key=lambda seen: -seen.found)
        cards = [_card(seen, drawn[seen.key], now) for seen in newest_first]
        return sorted(cards, key=lambda card: _TONES.index(card.tone))


def _draw(snapshot: Snapshot | None, before: Drawings) -> Drawings:
    old = before.snapshot
    if snapshot is None or snapshot is old:
        return before
    same_history = old is not None and snapshot.history is old.history
    pictures = {}
    for camera in ("crack", "thermal"):
        shot = getattr(snapshot, camera)
        same = old is not None and shot is getattr(old, camera)
        if picture := shot and (before.pictures.get(camera) if same else web_picture(shot)):
            pictures[camera] = picture
    charts = before.charts if same_history else trend_charts(snapshot.history)
    numbers, limits = readouts(snapshot, live=True), limit_texts(snapshot.status)
    return Drawings(snapshot, list(numbers.values()), charts, pictures, list(limits.values()))


def _card(seen: Sighting, drawings: Drawings, now: float) -> StatusCard:
    snapshot = seen.snapshot
    header = snapshot.header if snapshot else seen.info.header if seen.info else None
    material, label = _specimen(header.plan if header else "")
    state, tone, reason = _state(seen, now)
    ended = snapshot is not None and snapshot.ending is not None
    alarms = [a for a in reversed(snapshot.alarms if snapshot else ()) if a.message not in reason]
    alarms.sort(key=lambda alarm: alarm.severity != "alarm")
    if tone == "live" and alarms and alarms[0].severity == "alarm":
        state, tone = f"{state}, with an alarm", "alarm"
    return StatusCard(
        seen.key,
        seen.name,
        seen.path.name,
        material,
        label,
        seen.simulated,
        state,
        tone,
        message_text(reason),
        None if seen.heard is None else now - seen.heard,
        not ended and (seen.gone is not None or seen.heard is None or seen.is_silent(now)),
        [replace(alarm, message=message_text(alarm.message)) for alarm in alarms[:MAX_ALARMS]],
        max(len(alarms) - MAX_ALARMS, 0),
        drawings,
    )


def _state(seen: Sighting, now: float) -> tuple[str, str, str]:
    """Return the state in a few words, its tone, and the reason for it."""
    snapshot = seen.snapshot
    if ending := (snapshot and snapshot.ending) or seen.info:
        if ending.status == "interrupted":
            info = seen.info
            stored = f" {counted_are(info.cycles, info.passes)} stored." if info else ""
            return "interrupted", "alarm", f"The engine has died. Check the rig.{stored}"
        tone = "alarm" if ending.status in _ENDINGS else "quiet"
        return _ENDINGS.get(ending.status, ending.status), tone, ending.reason
    if seen.gone is not None:
        return "lost", "alarm", "The engine has gone, and its recording cannot be read."
    if seen.is_silent(now):
        return "no answer", "alarm", "The engine sends no news. It may hang, so check the rig."
    if snapshot is None or seen.heard is None:
        return "connecting", "quiet", ""
    status = snapshot.status
    tone = {"running": "live", "idle": "quiet"}.get(status.state, "warning")
    return "stopping" if status.state == "ended" else status.state, tone, status.prompt


@lru_cache(64)
def _specimen(plan_text: str) -> tuple[str, str]:
    with suppress(InputError):
        specimen = parse_plan(plan_text, recorded=True).specimen
        return specimen.material, specimen.label
    return "", ""
