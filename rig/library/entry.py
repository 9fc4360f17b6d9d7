"""What the library knows of one recording."""

import unicodedata
from dataclasses import dataclass, field
from datetime import datetime


@dataclass(frozen=True)
class Entry:
    """Plain values only, since the index keeps it as JSON. The specimen's are as corrected."""

    path: str
    status: str  # as `info` says it, or "unreadable"; the window adds "waiting" and "missing"
    reason: str = ""
    name: str = ""
    started: str = ""  # ISO 8601
    simulated: bool = False
    imported: bool = False
    specimen: str = ""  # its kind; empty with no plan
    material: str = ""
    label: str = ""
    operator: str = ""
    project: str = ""
    batch: str = ""
    cure: str = ""
    fields: dict[str, str] = field(default_factory=dict)
    control: str = ""
    level: float | None = None  # the highest peak of the fatigue loading
    lowest_level: float | None = None  # the lowest peak
    level_text: str = ""
    cycles: int | None = None
    outcome: str = ""  # failed, run-out or suspended; empty where the test gives no life
    life: int | None = None  # cycles of fatigue loading
    passes: int | None = None  # whole ones of a load history; such a test has no `life`
    broke: bool = False
    invalid: str = ""  # why
    notes: list[str] = field(default_factory=list)
    needs_recovery: bool = False
    warning: str = ""  # why some of the above is unknown

    @property
    def is_running(self) -> bool:
        return self.status in ("running", "waiting")

    @property
    def is_closed(self) -> bool:
        """Whether it is whole, and so can be revised."""
        absent = self.status in ("unreadable", "missing")
        return not (absent or self.is_running or self.needs_recovery)

    @property
    def resumable(self) -> bool:
        over = self.broke or self.imported or self.status == "finished"
        return bool(self.started) and not (over or self.is_running)

    @property
    def result(self) -> str:
        """The one word for how the test stands."""
        if self.invalid:
            return "Invalid"
        if self.broke:
            return "Failed"
        if self.outcome == "run-out":
            return "Run-out"
        return "Imported" if self.imported and self.is_closed else self.status.capitalize()

    @property
    def shown_cycles(self) -> int | None:
        """The life where there is one, so that a table agrees with the life curve."""
        if self.passes is not None:
            return self.passes
        return self.life if self.outcome in ("failed", "run-out") else self.cycles

    @property
    def cycles_text(self) -> str:
        if (count := self.shown_cycles) is None:
            return ""
        return f"{count:,}" + ("" if self.passes is None else " pass" + "es" * (count != 1))

    @property
    def start(self) -> datetime | None:
        """In this computer's time zone."""
        try:
            return datetime.fromisoformat(self.started).astimezone()
        except (ValueError, OverflowError, OSError):
            return None


def folded(text: str) -> str:
    """Return the form in which texts are compared: "Weiß" is "WEISS", however it was typed."""
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
