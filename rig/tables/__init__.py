"""The one reader of tables, as test machines, spreadsheets and people write them.

`read_table` holds a plain table in memory; `TableReader` streams a file of any size.
"""

from rig.tables.chunk import Chunk
from rig.tables.headings import Heading, find_heading
from rig.tables.reader import Note, ReadOptions, TableReader
from rig.tables.table import Table, read_table

__all__ = [
    "Chunk",
    "Heading",
    "Note",
    "ReadOptions",
    "Table",
    "TableReader",
    "find_heading",
    "read_table",
]
