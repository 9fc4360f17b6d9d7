"""Give a plan's history steps their tables: read from files, or as a recording keeps them."""

from collections.abc import Callable, Iterable, Sequence

from drivers.contracts.motion import Floats
from rig.plan.load_history import LoadHistory
from rig.plan.plan import Place, Plan
from rig.plan.steps import HistoryStep, Repeat, Step

StoredHistory = tuple[Floats, Floats, str]  # time, level and its unit
_UNITS = {"strain": "mm/mm", "displacement": "mm", "force": "N"}


def history_steps(plan: Plan) -> list[tuple[Place, HistoryStep]]:
    """Return each history step as it is written, so once even in a repeat."""

    def within(steps: Sequence[Step], parent: Place) -> Iterable[tuple[Place, HistoryStep]]:
        for index, step in enumerate(steps):
            if isinstance(step, Repeat):
                yield from within(step.step, (*parent, "step", index))
            elif isinstance(step, HistoryStep):
                yield (*parent, "step", index), step

    return list(within(plan.step, ()))


def history_warnings(plan: Plan) -> list[str]:
    """Return what was assumed, or left out, when the tables were read."""
    tables = (step.table for _, step in history_steps(plan))
    return list(dict.fromkeys(note for table in tables if table for note in table.notes))


def with_tables(plan: Plan, table_of: Callable[[HistoryStep], LoadHistory | None]) -> Plan:
    """The specimen must have its model already, if a strain needs one."""

    def given(step: Step) -> Step:
        if isinstance(step, Repeat):
            return step.model_copy(update={"step": tuple(map(given, step.step))})
        if isinstance(step, HistoryStep) and (table := table_of(step)):
            return step.with_table(table, plan.specimen)
        return step

    if not history_steps(plan):
        return plan
    copy = plan.model_copy(update={"step": tuple(map(given, plan.step))})
    vars(copy).pop("highest_frequency", None)  # a copy takes cached values along
    return copy


def histories_to_record(plan: Plan) -> tuple[StoredHistory, ...]:
    """Return the time, the level and its unit of each table, in the order of the steps."""
    steps = {step.source: step for _, step in history_steps(plan)}.values()
    return tuple((s.table.time, s.table.level, _UNITS[s.control]) for s in steps if s.table)


def with_recorded_histories(plan: Plan, recorded: Sequence[StoredHistory]) -> Plan:
    """Use the copies that a recording keeps, whatever has become of the files."""
    sources = dict.fromkeys(step.source for _, step in history_steps(plan))
    tables = {s: LoadHistory(*copy[:2]) for s, copy in zip(sources, recorded, strict=False)}
    return with_tables(plan, lambda step: tables.get(step.source))
