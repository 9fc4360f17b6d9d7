"""The steps of a plan, carried out."""

# Each of these registers its kinds of step with `context.carry_out`.
from rig.engine.program import cycling, history, monitoring, static_steps, surveying

__all__ = ["cycling", "history", "monitoring", "static_steps", "surveying"]
