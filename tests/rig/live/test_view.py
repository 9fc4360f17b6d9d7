import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import ParisLaw
from analysis.growth.points import GrowthPoint
from analysis.growth.tally import Growth
from rig.live import LiveView, Series, Signals
from rig.live import view as live
from rig.live.forecast import forecast_failure
from rig.live.history import History
from rig.records import Event, Picture, Rows, Status, StepStart
from tests.rig.live.streams import HEADER, PLAN, cycle_rows, records


def filled():
    view = LiveView(HEADER, PLAN)
    for record in records():
        view.add(record)
    view.set_status(Status("running", cycle=4000))
    return view


def test_the_snapshot_has_the_law_the_newest_values_and_the_picture_with_its_tips():
    snapshot = filled().snapshot()
    assert snapshot.growth.paris.m == pytest.approx(2, abs=1e-3)
    assert snapshot.latest["rate"] == pytest.approx(1e-10 * 2800**2)
    assert snapshot.latest["surface"] == 27
    assert snapshot.crack.picture.cycle == snapshot.crack.row["cycle"] == 4000
    assert snapshot.loop.cycle == 4000
    assert snapshot.earlier_loops[0].cycle == 500


def test_the_forecast_is_the_ligament_over_the_rate():
    snapshot = filled().snapshot()
    ligament = 60 - 1e-7 * (1000**2 + 1400**2 + 2000**2 + 2800**2)
    assert snapshot.forecast.cycle == pytest.approx(4000 + ligament / (1e-10 * 2800**2))


def test_under_force_control_the_forecast_lets_the_crack_speed_up():
    latest = {"length_left": 20, "length_right": 20}
    point = GrowthPoint(step=1, index=0, method="step", cycle=0, rate=1e-4, rate_low=9e-5)
    growth = Growth((point,), ParisLaw(3.0, -13.0), "", "loading")
    step = StepStart(1, 0, 1, "cycle", "", "force")
    ligament = np.linspace(0, 60, 10_001)
    expected = np.trapezoid((ligament / 60) ** 6 / 1e-4, ligament)
    found = forecast_failure(PLAN, step, 0, latest, growth, None)
    assert found.cycle == pytest.approx(expected, rel=1e-4)


def test_without_a_crack_only_a_fall_below_the_relaxation_line_gives_a_forecast():
    plain = PLAN.specimen.model_copy(update={"notch_left": 0.0, "notch_right": 0.0})
    plan, step = PLAN.model_copy(update={"specimen": plain}), StepStart(1, 0, 1, "cycle", "")
    cycle = np.arange(1.0, 10_001, 10)
    relaxing = Series(cycle, cycle, 100 - np.log(cycle))
    assert forecast_failure(plan, step, 10_000, {}, None, relaxing) is None
    failing = Series(cycle, cycle, 100 - np.maximum(cycle - 7000, 0) / 200)
    found = forecast_failure(plan, step, 10_000, {}, None, failing)
    assert found.cycle == pytest.approx(17_000, rel=0.01)


def test_a_million_cycles_stay_bounded_and_keep_one_spike_and_the_first_cycles():
    view = LiveView(HEADER, PLAN)
    for start in range(1, 1_000_000, 50_000):
        rows = cycle_rows(start + np.arange(50_000))
        rows["force_max"][rows["cycle"] == 123_457] = 999
        view.add(rows)
        view.digest()
    force = view.snapshot().history["force_max"]
    assert len(force.value) < 2500
    assert force.cycle[force.value.argmax()] == 123_457
    assert force.cycle[[0, 1, 2, -1]].tolist() == [1, 2, 3, 1_000_000]


@given(st.lists(st.integers(1, 3000), min_size=1, max_size=6), st.integers(0, 99))
def test_history_keeps_the_extremes_whatever_the_blocks(sizes, seed):
    row = np.arange(sum(sizes))
    value = np.random.default_rng(seed).normal(size=len(row)).astype("f4")
    history = History()
    for part in np.split(row, np.cumsum(sizes)[:-1]):
        history.extend(part, part, part, value[part])
    series = history.series()
    assert (series.value.min(), series.value.max()) == (value.min(), value.max())
    assert (series.value == value[series.cycle.astype(int)]).all()


def test_with_no_reader_nothing_piles_up():
    view = LiveView(HEADER, PLAN)
    for cycle in range(1, 3000):
        view.add(Event(0, cycle, "note", "x"))
        assert len(view._waiting) <= live.MAX_WAITING


def test_an_alarm_stays_until_it_is_acknowledged_by_name():
    view = LiveView(HEADER, PLAN)
    view.add(Event(1, 1, "warning", "The crack is lost.", "warning"))
    view.add(Event(2, 2, "limit", "Too hot.", "alarm"))
    view.add(Event(3, 3, "acknowledge", "Acknowledged: The crack is lost."))
    assert [alarm.message for alarm in view.snapshot().alarms] == ["Too hot."]


def test_a_preview_is_shown_but_is_no_history():
    view = LiveView(HEADER, PLAN)
    view.add(Picture("crack", 0, 0.0, 1, np.zeros((4, 4), np.uint8)))
    view.add(Rows.of("crack", cycle=0, time=0.0, length_left=20.0, x_left=2.0))
    snapshot = view.snapshot()
    assert snapshot.crack.row["x_left"] == 2
    assert not snapshot.history


def test_signals_are_thinned_with_their_spike_and_start_afresh_with_the_clock():
    view = LiveView(HEADER, PLAN)
    time, force = np.arange(50_000) / 1e4, np.zeros(50_000)
    force[31_234] = 7
    view.signals.add(Signals(time + 1, force, force))
    signals = view.snapshot().signals
    assert len(signals.time) < 2000 and signals.force.max() == 7
    view.signals.add(Signals(time[:10], force[:10], force[:10]))
    assert len(view.snapshot().signals.time) == 10


def test_resuming_answers_the_trip_and_no_other_alarm():
    view = LiveView(HEADER, PLAN)
    for kind in ("gap", "limit", "resume", "fault", "resume"):
        view.add(Event(1.0, 1, kind, f"{kind} {len(view.snapshot().events)}", "warning"))
    assert [alarm.message for alarm in view.snapshot().alarms] == ["gap 0", "resume 4"]
