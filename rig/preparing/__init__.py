"""Setting up a test, apart from any window: drafts of its files, their review, an idle engine."""

from rig.preparing.editing.draft import Draft, Place
from rig.preparing.preflight import Check, checklist
from rig.preparing.reviewing import Request, Review, review
from rig.preparing.standby import Standby

__all__ = ["Check", "Draft", "Place", "Request", "Review", "Standby", "checklist", "review"]
