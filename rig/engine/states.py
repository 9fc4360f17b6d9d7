"""The engine's states, and the one exception that ends a test."""

from collections.abc import Callable

from rig.records import Outcome, State

TRANSITIONS: dict[State, set[State]] = {
    "idle": {"armed", "stopping"},
    "armed": {"idle", "running", "stopping"},
    "running": {"paused", "stopping"},
    "paused": {"running", "stopping"},
    "stopping": {"ended"},
    "ended": set(),
}


class StateMachine:
    def __init__(self, on_change: Callable[[State], None]) -> None:
        self.state: State = "idle"
        self._on_change = on_change

    def enter(self, state: State) -> None:
        if state not in TRANSITIONS[self.state]:
            raise RuntimeError(f"the engine cannot go from {self.state} to {state}")
        self.state = state
        self._on_change(state)


class TestEnded(Exception):
    """The test ends now. Raised anywhere on the engine's thread, it leads to the safe stop."""

    __test__ = False  # pytest would collect it by its name

    def __init__(self, status: Outcome, reason: str, *, broke: bool = False) -> None:
        super().__init__(reason)
        self.status = status
        self.reason = reason
        self.broke = broke

    @property
    def is_mishap(self) -> bool:
        return self.broke or self.status in ("limit", "fault")


class LostControl(TestEnded):
    """No ramp can bring this frame to rest, so the permit line opens at once."""


class NotReady(LostControl):
    def __init__(self, what: str) -> None:
        super().__init__("fault", f"{what}. Check the hydraulics and the controller's interlocks.")


class SpecimenMissing(LostControl):
    def __init__(self, travel: float) -> None:
        super().__init__(
            "fault",
            f"In force control the actuator went {travel:.1f} mm and met no force. "
            "Is the specimen in the grips?",
        )


class NotFollowing(LostControl):
    """A frame that stands while its command moves on would jump once its pressure is back."""

    def __init__(self, how: str) -> None:
        super().__init__(
            "fault",
            f"The frame does not follow its command: {how}. Check the hydraulics, "
            "the interlock and the controller's external command.",
        )


class SpecimenBroke(TestEnded):
    """The specimen carries no load any more, so force control has nothing to close its loop on."""

    def __init__(self, how: str) -> None:
        super().__init__("finished", f"The specimen broke: {how}.", broke=True)
