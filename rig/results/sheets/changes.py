"""What operators changed while a test ran."""

from collections.abc import Sequence

from rig.live.formats import time_of_day
from rig.records import CHANGE, Event, Header
from rig.results.sheets.sheet import Cell, Sheet


def changes(header: Header, events: Sequence[Event]) -> Sheet:
    rows: list[list[Cell]] = [
        [time_of_day(header.started, event.time), event.cycle, event.message]
        for event in events
        if event.kind == CHANGE
    ]
    return Sheet("Changes to the plan during the test", ["When", "Cycle", "Change"], rows)
