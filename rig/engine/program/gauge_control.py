"""The slow loop that holds the strain between a dumbbell's marks."""

import math

from drivers.contracts import Envelope
from rig.engine.measuring.cycles import CycleLog
from rig.engine.progress import Progress
from rig.engine.publisher import RecordPublisher
from rig.engine.sensing.gauge import GaugeReading
from rig.plan.specimens import Specimen
from rig.plan.steps import CycleStep

Levels = tuple[float, float]  # valley and peak, in mm


class GaugeControl:
    """Sets both displacements from the last reading of the marks.

    It comes up from below, then stays within `authority` of the levels that first met the target.
    A reading carries its own displacements, so a late one cannot make it oscillate.
    """

    START = 0.5  # of the stroke that the plan's geometry suggests
    SEARCH_STEP = 0.3  # of the peak, from one reading to the next
    HOLD_STEP = 0.03
    TOLERANCE = 0.01  # of the peak
    MARGIN = 0.95  # of the limits
    STIFFENING = 1.5  # that the rubber may show beyond the present peak
    MAX_MISSED = 10  # readings in a row
    PLAUSIBLE = 0.25, 4.0  # the marks' strain, over what the stroke suggests

    def __init__(
        self,
        step: CycleStep,
        specimen: Specimen,
        envelope: Envelope,
        cycles: CycleLog,
        progress: Progress,
        publisher: RecordPublisher,
    ) -> None:
        self.wants_reading = True  # sooner than the plan's schedule would bring one
        self._step = step
        self._specimen = specimen
        self._envelope = envelope
        self._cycles = cycles
        self._progress = progress
        self._publisher = publisher
        # A flat dumbbell buckles, and its marks then never come back to zero.
        pushes = min(step.ratio_at(0), step.ratio_at(1)) < 0
        self._floor = self.MARGIN * envelope.displacement_min if pushes else 0.0
        self._ratio = step.ratio_at(0)
        self._ceiling = self.MARGIN * envelope.displacement_max
        if not progress.gauge_levels:
            peak = min(self.START * specimen.displacement(step.peak[0]), self._ceiling)
            progress.gauge_levels = [max(self._ratio * peak, self._floor), peak]
        self._seen_up_to = progress.cycle
        self._missed = 0
        self._reading: GaugeReading | None = None
        self._pictured: Levels = self._levels  # those at which it was made
        self._forces_allow: Levels = -math.inf, math.inf
        self._said: set[str] = set()

    def levels(
        self,
        target: float,
        reading: GaugeReading | None,
        sent: int,
        *,
        camera_lost: bool,
        ratio: float | None = None,
    ) -> Levels:
        """Return the levels for the cycles after number `sent`. A `ratio` replaces the last."""
        self._ratio = self._ratio if ratio is None else ratio
        before = self._levels
        if camera_lost:
            self._hold("The camera is lost")
        elif reading and reading.cycle > self._seen_up_to:
            self._seen_up_to = reading.cycle
            self._take_in(reading, target)
        if self._reading:
            self._adjust(self._reading, target)
        if math.dist(before, self._levels) > self.TOLERANCE * before[1]:
            self._seen_up_to = sent  # only pictures of the new level can confirm it
        return self._levels

    @property
    def _levels(self) -> Levels:
        return self._progress.gauge_levels[0], self._progress.gauge_levels[1]

    def _take_in(self, reading: GaugeReading, target: float) -> None:
        valley, peak = self._levels
        low, high = reading.displacements
        if math.isnan(sum(reading.strains)):
            self._hold("The marks are lost")
            return
        self._missed = 0 if high - low > (peak - valley) / 2 else self._missed + 1
        if self._missed:  # a few do so in every fade
            if self._missed >= self.MAX_MISSED:
                self._hold("The pictures miss the peak and the valley")
            return
        suggested = float(self._specimen.strain(high) - self._specimen.strain(low)) / (high - low)
        if not self.PLAUSIBLE[0] < reading.slope / suggested < self.PLAUSIBLE[1]:
            self._hold("The marks do not move as the specimen's narrow part must")
            return
        self._said.discard("hold")
        self._reading, self._pictured = reading, (valley, peak)
        self._forces_allow = self._within_force_limits()
        wanted = self._wanted(reading, target)
        if not self._progress.gauge_anchor and self._miss(wanted) <= self.TOLERANCE:
            valley, peak = (level * self._step.peak[0] / target for level in wanted)
            self._progress.gauge_anchor = [valley - self._ratio_change * peak, peak]

    @property
    def _ratio_change(self) -> float:
        return self._ratio - self._step.ratio_at(0)

    def _wanted(self, reading: GaugeReading, target: float) -> Levels:
        valley, peak = (reading.displacement_at(share * target) for share in (self._ratio, 1.0))
        return max(valley, 0.0) if self._ratio >= 0 else valley, peak

    def _miss(self, wanted: Levels) -> float:
        valley, peak = self._pictured
        return max(abs(wanted[0] - valley), abs(wanted[1] - peak)) / peak

    def _adjust(self, reading: GaugeReading, target: float) -> None:
        wanted, anchor = self._wanted(reading, target), self._progress.gauge_anchor
        allowed = list(wanted)
        if anchor:
            rise = target / self._step.peak[0]  # the authority follows a peak_end
            reach = self._step.authority * anchor[1] * rise
            centres = anchor[0] + self._ratio_change * anchor[1], anchor[1]  # and a valley_end
            allowed = [_near(w, c * rise, reach) for w, c in zip(wanted, centres, strict=True)]
        peak = min(allowed[1], self._ceiling, self._forces_allow[1])
        valley = max(allowed[0], self._floor, self._forces_allow[0])
        if max(abs(valley - wanted[0]), abs(peak - wanted[1])) > self.TOLERANCE * wanted[1]:
            self._say(
                "bounded",
                "warning",
                f"The gauge strain cannot be brought to {100 * target:.4g} %: the level is at the "
                "end of its authority, or near a limit.",
            )
        self.wants_reading = self._miss((valley, peak)) > self.TOLERANCE
        stride = (self.HOLD_STEP if anchor else self.SEARCH_STEP) * self._pictured[1]
        peak = _near(peak, self._pictured[1], stride)
        valley = _near(valley, self._pictured[0], stride)
        least_range = (1 - self._ratio) * peak / 4
        self._progress.gauge_levels = [max(min(valley, peak - least_range), self._floor), peak]

    def _within_force_limits(self) -> Levels:
        cycle = {name: float(column[-1]) for name, column in self._cycles.last(1).items()}
        low, high = cycle["displacement_min"], cycle["displacement_max"]
        stiffness = self.STIFFENING * (cycle["force_max"] - cycle["force_min"]) / (high - low)
        if not stiffness > 0:
            return self._levels
        return (
            low + (self.MARGIN * self._envelope.force_min - cycle["force_min"]) / stiffness,
            high + (self.MARGIN * self._envelope.force_max - cycle["force_max"]) / stiffness,
        )

    def _hold(self, why: str) -> None:
        self._reading, self.wants_reading = None, False
        short = "" if self._progress.gauge_anchor else " That level has not met the target yet."
        self._say("hold", "level-held", f"{why}, so gauge-strain control holds its level.{short}")

    def _say(self, topic: str, kind: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            self._publisher.event(kind, message, "alarm")


def _near(value: float, centre: float, reach: float) -> float:
    return min(max(value, centre - reach), centre + reach)
