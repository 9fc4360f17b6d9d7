"""What a fit declares, and the one way in which it is run."""

import importlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rig.errors import InputError
from rig.options import Option
from rig.results.fits.reading.fields import FitColumn

if TYPE_CHECKING:
    from rig.results.fits.reading.data import Inputs


@dataclass(frozen=True)
class PlotAxes:
    """Columns of a result's points. Of several, with spaces between, the first that it has."""

    x: str
    y: str  # the quantity that the columns fitted, band_low and band_high stand for
    log: str = ""  # the logarithmic axes: "x", "y" or "xy"
    series: str = ""  # each value of this column gets its own colour and its own line
    names: tuple[str, str] = ("fit", "95 % band")  # of the line and of the band, in the key


@dataclass(frozen=True)
class TextOutput:
    """A text in the result that can be saved. Its key is also the name of its option."""

    key: str
    title: str
    suffix: str

    @property
    def option(self) -> Option:
        return Option(self.key, f"Write the {self.title}.", kind="file", metavar=f"F{self.suffix}")


def files_named(options: Sequence[Option], values: Mapping[str, Any]) -> list[Path]:
    """Return the files that are read because an option names them."""
    given = [values.get(option.name) for option in options if option.kind == "file"]
    lists = [[value] if isinstance(value, Path) else value or () for value in given]
    return [path for paths in lists for path in paths]


@dataclass(frozen=True)
class Fit:
    name: str  # of its command
    title: str
    summary: str
    function: str  # "module:name" in `methods`, imported on use; takes (inputs, **options)
    axes: PlotAxes
    needs: Sequence[FitColumn] = ()
    may_read: Sequence[FitColumn] = ()
    note: str = ""  # on which of the columns go together
    recordings: str = ""  # what it takes from a recording
    options: Sequence[Option] = ()
    outputs: Sequence[TextOutput] = ()
    predicts_life: bool = False  # `life --law` takes its result

    @property
    def columns_text(self) -> str:
        groups = ("Needs", self.needs), ("Also reads" if self.needs else "Reads", self.may_read)
        lists = [f"{verb}: {', '.join(c.key for c in group)}." for verb, group in groups if group]
        return " ".join([*lists, self.note]).strip()

    def named_files(self, values: Mapping[str, Any]) -> list[Path]:
        return files_named(self.options, values)

    def run(self, inputs: "Inputs", values: Mapping[str, Any]) -> dict[str, Any]:
        """Fit the inputs. `values` has options by name; any that it lacks take their defaults."""
        from analysis import AnalysisError

        columns, keywords = dict(inputs.columns), {}
        for option in self.options:
            value = values.get(option.name, option.default)
            if value is None and option.required:
                raise InputError(f"This fit needs {option.flag}.")
            if option.kind != "column":
                keywords[option.keyword or option.name] = value
            elif value is not None:
                columns[option.name] = value
        inputs = replace(inputs, columns=columns, needs=self.needs, may_read=self.may_read)
        module, _, name = self.function.partition(":")
        function = getattr(importlib.import_module(f"{__package__}.methods.{module}"), name)
        try:
            return dict(function(inputs, **keywords))
        except AnalysisError as error:
            files = replace(inputs, paths=inputs.paths or self.named_files(values))
            raise InputError(f"{files}: {error}") from None
