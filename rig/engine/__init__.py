"""The engine: it commands the frame, guards the limits and makes the records. It imports no Qt."""

from rig.engine.engine import Engine
from rig.engine.job import Job, new_job, resumed_job

__all__ = ["Engine", "Job", "new_job", "resumed_job"]
