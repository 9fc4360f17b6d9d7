"""What all figures share: size, colours, the mark of a simulation, and their bytes."""

import io
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullFormatter

# Okabe and Ito's colours, which colour-blind readers can tell apart. Markers do so in grey print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*", "<", ">", "p", "h", "d", "H")
GREY = "#666666"
WIDE, HALF = (7.2, 3.6), (3.9, 2.8)  # inches
SpecimenKey = dict[Path, tuple[str, str]]  # the name and the marker of each specimen


@dataclass(frozen=True)
class ReportFigure:
    name: str  # of its file
    caption: str
    figure: Figure

    @property
    def wide(self) -> bool:
        return self.figure.get_figwidth() > HALF[0]

    @property
    def is_photograph(self) -> bool:
        return self.name.startswith(("crack-picture", "photograph"))

    def marked_simulated(self) -> "ReportFigure":
        self.figure.text(
            0.995, 0.005, "SIMULATED", color=COLOURS[1], size=7, ha="right", va="bottom"
        )
        return self

    def encoded(self, form: str, dpi: int = 200) -> bytes:
        data = io.BytesIO()
        with warnings.catch_warnings():
            # A material's name may be in a script that the font lacks; the tables have it whole.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            self.figure.savefig(data, format=form, dpi=dpi)
        return data.getvalue()


def new_axes(x: str, y: str, size: tuple[float, float] = HALF) -> tuple[Figure, Axes]:
    figure = Figure(figsize=size, layout="constrained")
    return figure, styled(figure.add_subplot(), x, y)


def styled(axes: Axes, x: str, y: str) -> Axes:
    axes.set_xlabel(literal(x), size=9)
    axes.set_ylabel(literal(y), size=9)
    axes.tick_params(which="both", labelsize=8)
    axes.grid(color="#e2e2e2", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def add_legend(figure: Figure, axes: Axes, *, outside: bool = False) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if handles and outside:
        columns = max(min(110 // (max(map(len, labels)) + 4), 3), 1)
        figure.set_figheight(figure.get_figheight() + 0.18 * -(-len(labels) // columns))
        figure.legend(loc="outside upper center", ncols=columns, fontsize=8, frameon=False)
    elif handles:
        axes.legend(fontsize=8, framealpha=0.8, edgecolor="none")


def literal(words: str) -> str:
    """Keep a user's text from being read as a formula, or as a label to hide."""
    words = "".join(c if c.isprintable() else " " for c in words[:110])
    return (" " if words.startswith("_") else "") + words.replace("$", r"\$")


def plain_log_ticks(axis: Axis) -> None:
    """Number a logarithmic axis that may span less than a decade."""
    low, high = axis.get_view_interval()
    if high < 300 * low:
        every = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8) if high < 6 * low else (1, 2, 5)
        axis.set_major_locator(MaxNLocator(6) if high < 2 * low else LogLocator(subs=every))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def count_cycles(axes: Axes) -> None:
    axes.xaxis.set_major_formatter(EngFormatter(sep=" "))


def specimen_key(paths: Sequence[Path]) -> SpecimenKey:
    """Give each specimen one marker for all figures. A name has its folder if that is needed."""
    distinct = len({path.stem for path in paths}) == len(paths)
    names = [path.stem if distinct else f"{path.parent.name}/{path.name}" for path in paths]
    return {path: (literal(names[at]), style(at)[1]) for at, path in enumerate(paths)}


def style(index: int) -> tuple[str, str]:
    return COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
