"""Everything that one recording shows."""

from rig.results.summary.choices import Choices
from rig.results.summary.whole import Summary, summarize, summary_json

__all__ = ["Choices", "Summary", "summarize", "summary_json"]
