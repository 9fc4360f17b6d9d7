"""The Series page: a table of specimens, their curve so far, and the way to the next."""

from gui.series.opening import choose_series, last_series, new_series, open_series
from gui.series.page import SeriesPage

__all__ = ["SeriesPage", "choose_series", "last_series", "new_series", "open_series"]
