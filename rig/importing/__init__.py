"""Turn another machine's export into a recording."""

from rig.importing.export import import_export
from rig.importing.options import ImportOptions
from rig.importing.summary import ImportSummary

__all__ = ["ImportOptions", "ImportSummary", "import_export"]
