"""Finding the tests in a lab's folders. The recordings are the truth; the index only saves time.

Importing this loads neither numpy nor HDF5, which would take longer than a listing does.
"""

from rig.library.entry import Entry, folded
from rig.library.listing import Library, Listing

__all__ = ["Entry", "Library", "Listing", "folded"]
