"""What the large readouts say."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.cycles.retraction import NEGLIGIBLE_SHARE
from analysis.tearing import loading_note
from rig.live import Snapshot
from rig.live.formats import NOTHING, duration, number, scientific
from rig.records import StepStart


@dataclass(frozen=True)
class Readout:
    title: str
    value: str = NOTHING
    unit: str = ""
    detail: str = ""
    stale: bool = False


def readouts(snapshot: Snapshot, live: bool) -> dict[str, Readout]:
    """A readout that can never have a value for this test is left out."""
    status, latest = snapshot.status, snapshot.latest
    if not (live or status.cycle or "held_time" in latest):
        return _without_cycles(snapshot)
    stored = f"{status.stored_cycles:,} {'on disk' if live else 'stored'}"
    found = {"cycle": Readout("Cycle", f"{status.cycle:,}", detail=stored)}
    if status.step_count:
        step = f"{status.step} / {status.step_count}"
        found["step"] = Readout("Step", step, detail=status.step_label)
    if live and snapshot.ending is None:
        elapsed = f"{duration(status.time)} so far"
        found["time"] = Readout("Time left, at most", duration(status.seconds_left), "", elapsed)
    else:
        found["time"] = Readout("Test time", duration(status.time))
    found["force"] = _channel(snapshot, "force", "Force", "N")
    found["displacement"] = _channel(snapshot, "displacement", "Displ.", "mm")
    if "gauge_strain_max" in snapshot.history:
        found["gauge"] = _gauge(snapshot)
    if snapshot.steps and (readout := _permanent_set(snapshot)):
        found["set"] = readout
    if snapshot.header.convention:
        energy = number(latest.get("tearing_energy"))
        resting = "tearing_energy" in latest and status.state in ("idle", "armed", "paused")
        stale = resting or _is_stale(snapshot, "force", "crack")
        found["energy"] = Readout("G", energy, "J/m²", _energy_basis(snapshot), stale)
    if snapshot.header.convention or "length_left" in snapshot.history:
        found |= _crack(snapshot)
    if {"surface", "chamber"} & {*status.readings, *snapshot.history}:
        found["temperature"] = _temperature(snapshot)
    if snapshot.header.plan:
        found["forecast"] = _forecast(snapshot)
    start = next((each for each in snapshot.steps if each.number == status.step), None)
    return _of_history(snapshot, start, found) if start and start.kind == "history" else found


def _of_history(
    snapshot: Snapshot, start: StepStart, usual: dict[str, Readout]
) -> dict[str, Readout]:
    """A history has passes in place of cycles, and none of what is worked out from a loop."""
    done, error = snapshot.status.cycle - start.first_cycle + 1, snapshot.latest.get("peak_error")
    broke = snapshot.ending is not None and snapshot.ending.broke
    playing = snapshot.status.state in ("running", "paused") or broke
    count = f"{min(done + playing, start.passes):,.0f} / {start.passes:,.0f}"
    found = {k: v for k, v in usual.items() if k not in ("energy", "gauge", "set", "forecast")}
    found["cycle"] = Readout("Failed in pass" if broke else "Pass", count, "", f"{done:,} whole")
    if "rate" in found:
        points = snapshot.growth.passes if snapshot.growth else ()
        point = next((each for each in points if each.step == start.number), None)
        rates = (point.rate, point.rate_low, point.rate_high) if point else (math.nan,) * 3
        growth = scientific(rates[0]), "mm/pass", _precision(*rates)
        found["rate"] = Readout("Growth", *growth, found["rate"].stale)
        if (predicted := snapshot.latest.get("predicted_growth")) is not None:
            by_law = scientific(predicted), "mm/pass", "by this test's law"
            place, tiles = list(found).index("rate") + 1, list(found.items())
            tiles.insert(place, ("predicted", Readout("Predicted", *by_law, found["rate"].stale)))
            found = dict(tiles)
    shown = f"{100 * error:.1f}" if done and error is not None else NOTHING
    found["peak_error"] = Readout("Peak error", shown, "%", "of the range")
    return found


def _energy_basis(snapshot: Snapshot) -> str:
    convention, latest = snapshot.header.convention, snapshot.latest
    if "held_time" in latest:
        return "held" + ", estimated" * (latest.get("extrapolated_share", 0) > NEGLIGIBLE_SHARE)
    if convention == "stored" and latest.get("extrapolated_share", 0) > NEGLIGIBLE_SHARE:
        return "stored, extrapolated"
    point = snapshot.growth.newest_point(snapshot.status.step) if snapshot.growth else None
    if point and loading_note(convention, [point.ratio]):
        return f"input work, 1 + R² = {1 + point.ratio**2:.2f}"
    return "input work" if convention == "loading" else convention  # which would read "please wait"


def _without_cycles(snapshot: Snapshot) -> dict[str, Readout]:
    """For the recording of a single pull, or of a thermometer."""
    found = {"time": Readout("Test time", duration(snapshot.status.time))}
    if (loop := snapshot.loop) is not None and len(loop.force):
        for name, values, unit in (
            ("force", loop.force, "N"),
            ("displacement", loop.displacement, "mm"),
        ):
            lowest = f"lowest {number(float(np.nanmin(values)))}"
            found[name] = Readout(f"Highest {name}", number(float(np.nanmax(values))), unit, lowest)
    if {"surface", "chamber"} & snapshot.history.keys():
        found["temperature"] = _temperature(snapshot)
    return found


def _is_stale(snapshot: Snapshot, *names: str) -> bool:
    readings = snapshot.status.readings
    return any(readings[name].stale for name in names if name in readings)


def _channel(snapshot: Snapshot, name: str, title: str, unit: str) -> Readout:
    """Show the peaks while the frame cycles, and else the present value."""
    status, latest, stale = snapshot.status, snapshot.latest, _is_stale(snapshot, name)
    kind = snapshot.steps[-1].kind if snapshot.steps else ""
    cycling = status.state in ("running", "stopping", "ended") and f"{name}_max" in latest
    still = kind not in ("cycle", "mullins", "monitor", "history") and snapshot.ending is None
    if name in status.readings and (still or not cycling):
        return Readout(title, number(status.readings[name].value), unit, "now", stale)
    if "held_time" in latest:
        return Readout(title, number(latest.get(f"held_{name}")), unit, "held", stale)
    valley = f"valley {number(latest.get(f'{name}_min'))}"
    if "peaks_cycle" in latest:
        valley = f"cycle {latest['peaks_cycle']:,.0f}"
    return Readout(f"Peak {title.lower()}", number(latest.get(f"{name}_max")), unit, valley, stale)


def _gauge(snapshot: Snapshot) -> Readout:
    peak, valley = (snapshot.latest.get(f"gauge_strain_{end}") for end in ("max", "min"))
    if peak is None or valley is None:
        return Readout("Gauge strain", unit="%", detail="not measured")
    stale = _is_stale(snapshot, "displacement")
    return Readout("Gauge strain", f"{100 * peak:z.1f}", "%", f"valley {100 * valley:z.1f}", stale)


def _permanent_set(snapshot: Snapshot) -> Readout | None:
    if "permanent_set" not in snapshot.history:
        return None
    if (value := snapshot.latest.get("permanent_set")) is None:
        return Readout("Set", unit="mm", detail="not unloaded")
    return Readout("Set", f"{value:z.3f}", "mm", "at zero force", _is_stale(snapshot, "force"))


def _crack(snapshot: Snapshot) -> dict[str, Readout]:
    latest, stale = snapshot.latest, _is_stale(snapshot, "crack")
    left, right = (latest.get(f"length_{side}", math.nan) for side in ("left", "right"))
    sides = f"shorter {number(min(left, right))}" if left and right else ""
    if math.isnan(left + right):
        reading = snapshot.status.readings.get("crack")
        lost = "length_left" in snapshot.history
        length = Readout(
            "Crack", number(reading.value if reading else None), "mm", "tip lost" * lost, True
        )
    else:
        length = Readout("Crack", number(max(left, right)), "mm", sides, stale)
    name, title, unit = "rate", "da/dN", "mm/cycle"
    if "held_time" in latest or "held_rate" in latest:
        name, title, unit = "held_rate", "da/dt", "mm/s"
    rate = latest.get(name)
    precision = _precision(*(latest.get(name + end, math.nan) for end in ("", "_low", "_high")))
    return {
        "crack": length,
        "rate": Readout(title, scientific(rate), unit, precision, stale),
    }


def _precision(rate: float, low: float, high: float) -> str:
    if not rate or math.isnan(rate) or not math.isfinite(low):  # some methods give no interval
        return ""
    share = (high - low) / 2 / rate if rate > 0 else math.inf
    return f"± {100 * share:.2g} %" if share < 0.995 else "not resolved"


def _temperature(snapshot: Snapshot) -> Readout:
    values = dict(snapshot.latest) | {n: r.value for n, r in snapshot.status.readings.items()}
    name = "surface" if "surface" in values or "surface" in snapshot.history else "chamber"
    chamber = values.get("chamber") if name == "surface" else None
    detail = "" if chamber is None else f"chamber {number(chamber, 3)}"
    return Readout(
        name.title(), number(values.get(name), 3), "°C", detail, _is_stale(snapshot, name)
    )


def _forecast(snapshot: Snapshot) -> Readout:
    forecast, ending = snapshot.forecast, snapshot.ending
    if ending is not None and ending.broke:
        return Readout("Failed at cycle", f"{snapshot.status.cycle:,}")
    if forecast is None:
        return Readout("Failure forecast", detail="no trend yet")
    # Three digits are more than any forecast knows; but it must not lie in the past.
    cycle = max(float(f"{forecast.cycle:.3g}"), snapshot.status.cycle)
    value = f"{cycle:,.0f}" if cycle < 1e8 else scientific(cycle, 2)
    return Readout("Failure forecast", value, "", forecast.basis, _is_stale(snapshot, "crack"))
