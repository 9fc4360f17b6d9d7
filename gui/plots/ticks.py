"""Where an axis has its ticks, and what they say. A logarithmic axis holds log10 of the value."""

import math

from rig.live.formats import power_of_ten


def tick_values(low: float, high: float, count: float, log: bool) -> list[float]:
    """Return at most about `count` round values between `low` and `high`."""
    if not (math.isfinite(high - low) and high > low):
        return []
    if not log:
        rough = (high - low) / max(count, 2.5)
        decade = 10.0 ** math.floor(math.log10(rough))
        steps = [decade * factor for factor in (10, 5, 2, 1, 0.5)]
        # One number alone gives no scale, so crowd the axis rather than that.
        telling = [s for s in steps if math.floor(high / s) > math.ceil(low / s)]
        step = min((s for s in telling if s >= rough), default=max(telling, default=decade))
        return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    if max(abs(low), abs(high)) > 100:
        return []
    if high - low < 0.7:
        return [math.log10(v) for v in tick_values(10**low, 10**high, count, False) if v > 0]
    per_decade = count / (high - low)
    if per_decade < 2.5 and high - low > 1.5:
        stride = math.ceil(1 / per_decade)
        return [n for n in range(math.ceil(low), math.floor(high) + 1) if n % stride == 0]
    decades = range(math.floor(low), math.ceil(high))
    ticks = (n + math.log10(f) for n in decades for f in (1, 2, 5))
    return [tick for tick in ticks if low <= tick <= high]


def tick_texts(ticks: list[float], log: bool) -> list[str]:
    if not log:
        return _plain(ticks)
    values = [10.0**tick for tick in ticks]
    if all(0.00999 < value < 100_001 for value in values):
        return [f"{float(f'{value:.8g}'):,.8g}" for value in values]
    parts = (f"{value:.4e}".split("e") for value in values)
    return [f"{float(m):g}×".removeprefix("1×") + power_of_ten(int(e)) for m, e in parts]


def _plain(ticks: list[float]) -> list[str]:
    step = ticks[1] - ticks[0] if len(ticks) > 1 else 1.0
    if step >= 200_000 and max(map(abs, ticks)) >= 2e6:
        return [f"{tick / 1e6:g} M" if tick else "0" for tick in ticks]
    decimals = max(-math.floor(math.log10(step) + 1e-6), 0) if step > 0 else 0
    return [f"{tick:z,.{decimals}f}".replace("-", "−") for tick in ticks]
