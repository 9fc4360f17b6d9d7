"""The typed records that the engine, the importer, the recorder and the window share."""

from rig.records.kinds import (
    Checkpoint,
    Ending,
    Event,
    Header,
    Loop,
    Outcome,
    Picture,
    Record,
    Severity,
    StepStart,
)
from rig.records.status import Command, DeviceState, Reading, State, Status
from rig.records.tables import TABLES, Columns, CrackFlag, Rows, TableName, TemperatureFlag

__all__ = [
    "TABLES",
    "Checkpoint",
    "Columns",
    "Command",
    "CrackFlag",
    "DeviceState",
    "Ending",
    "Event",
    "Header",
    "Loop",
    "Outcome",
    "Picture",
    "Reading",
    "Record",
    "Rows",
    "Severity",
    "State",
    "Status",
    "StepStart",
    "TableName",
    "TemperatureFlag",
]
