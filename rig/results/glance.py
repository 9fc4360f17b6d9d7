"""What `info` tells beyond a recording's state: its specimen, last readings and corrections."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from rig.errors import InputError
from rig.live.snapshot import LAST_CYCLES, last_full_row
from rig.plan import Plan
from rig.recording import Correction, Info, Recording
from rig.recording.access import open_ended
from rig.recording.corrected import key_title, recorded_plan
from rig.recording.corrections import correctable
from rig.recording.summary import READINGS, latest_readings
from rig.records import Rows

NAMES = [name for names in READINGS.values() for name in names.values()]
_LAST_ROWS = 512  # among which the newest reading is sought
_WORDS = {
    "Force": {"force_min": "valley {:,.1f} N", "force_max": "peak {:,.1f} N"},
    "Crack": {"length_left": "left {:.3f} mm", "length_right": "right {:.3f} mm"},
    "Temperature": {
        "surface_temperature": "surface {:.1f} °C",
        "chamber_temperature": "chamber {:.1f} °C",
    },
}


@dataclass(frozen=True)
class Glance:
    plan: Plan | None
    latest: Mapping[str, float]
    corrections: list[Correction] = field(default_factory=list)
    warnings: tuple[str, ...] = ()

    @property
    def specimen_json(self) -> dict[str, object] | None:
        return self.plan.specimen.model_dump(mode="json") if self.plan else None

    @property
    def specimen_rows(self) -> list[tuple[str, str]]:
        values = correctable(self.plan) if self.plan else {}
        return [(key_title(key), text) for key, text in values.items() if isinstance(text, str)]

    @property
    def reading_rows(self) -> list[tuple[str, str]]:
        # A crack of no length is a side without a notch.
        shown = {n: v for n, v in self.latest.items() if v or not n.startswith("length")}
        return [
            (title, ", ".join(words.format(shown[n]) for n, words in parts.items() if n in shown))
            for title, parts in _WORDS.items()
        ]


def glance_at(path: Path, info: Info) -> Glance:
    """This takes a time that does not depend on the recording's size."""
    try:
        if info.status == "running" or info.needs_recovery:
            has_plan = info.header and info.header.plan.strip()
            plan = recorded_plan(info.header, str(path)) if info.header and has_plan else None
            return Glance(plan, info.latest)
        with open_ended(path) as recording:
            return Glance(recording.plan, _last_readings(recording), recording.corrections)
    except InputError as error:  # its state is still worth telling
        return Glance(None, info.latest, warnings=(str(error),))


def _last_readings(recording: Recording) -> dict[str, float]:
    latest = latest_readings(Rows("crack", recording.crack.read(-_LAST_ROWS)))
    latest |= latest_readings(Rows("temperature", recording.temperature.read(-_LAST_ROWS)))
    if len(recording.cycles):
        row = last_full_row(recording.cycles.read(-LAST_CYCLES))
        latest |= {name: float(f"{row[name]:.6g}") for name in READINGS["cycles"]}
    return latest
