"""Colours, axes and labels that all pictures share."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from swarmkit.errors import InputError, brief, import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours for colour-blind readers, without the yellow that white paper hides.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK = COLOURS = (
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000",
)  # fmt: skip
_MARKERS = "os^DvP*X"
_DASHES = ("-", "--", "-.", ":")
_LONGEST_LABEL = 52
_MOST_IN_LEGEND = 30


def look(index: int) -> dict[str, Any]:
    """A series differs from its neighbours in marker and dashes too, so colour is never needed."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "linestyle": _DASHES[index % len(_DASHES)],
    }


def line_look(index: int) -> dict[str, Any]:
    """With a few markers, staggered so that equal lines all show."""
    return {**look(index), "markevery": (0.04 * (index % 5), 0.2), "markersize": 5}


def literal(text: object) -> str:
    """A name as a label: not read as mathematics, not hidden from the legend, not too long."""
    name = "".join(c if c.isprintable() else " " for c in str(text))
    if len(name) > _LONGEST_LABEL:  # a sweep's values matter more than the ids of their steps
        name = re.sub(r"(?<= )[\w.-]+\.(?=[\w-]+=)", "", name)
    if len(name) > _LONGEST_LABEL:
        name = f"{name[:12]}\u2026{name[13 - _LONGEST_LABEL :]}"
    return (" " if name.startswith("_") else "") + name.replace("$", r"\$")


def axes(ax: "Axes | None", solid: bool = False) -> Any:
    """The axes given, or those of a new pyplot figure; `solid` ones are 3-D."""
    if ax is None:
        figure = import_extra("matplotlib.pyplot", "plot").figure(layout="constrained")
        return figure.add_subplot(projection="3d" if solid else None)
    if not hasattr(ax, "plot"):
        raise InputError(f"ax must be Matplotlib axes, got {brief(ax)}")
    if solid and ax.name != "3d":
        raise InputError('this picture needs 3-D axes: figure.add_subplot(projection="3d")')
    return ax


def blank_figure(width: float = 6.4, height: float = 4.8) -> "Figure":
    """A figure that pyplot does not know of, so it needs no display and no closing."""
    module = import_extra("matplotlib.figure", "plot")
    figure: Figure = module.Figure((width, height), layout="constrained")
    return figure


def height_for(series: int) -> float:
    """Inches, for a figure with a row or a legend entry for each."""
    return max(3.4, 1.2 + 0.23 * series)


def finish(ax: "Axes", x: str, y: str) -> None:
    ax.set(xlabel=x, ylabel=y, axisbelow=True)
    ax.grid(color="0.9")
    ax.spines[["top", "right"]].set_visible(False)


def legend(ax: "Axes") -> None:
    """Beside the axes, where it hides nothing."""
    handles, labels = ax.get_legend_handles_labels()
    if 0 < len(handles) <= _MOST_IN_LEGEND:
        beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        ax.legend(handles, labels, **beside, frameon=False, fontsize="small", handlelength=3)


def legend_below(ax: "Axes") -> None:
    """For a few markers, where a colour bar or a square picture leaves no room beside it."""
    if ax.get_legend_handles_labels()[0]:
        below: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12), "ncols": 4}
        ax.legend(**below, frameon=False, fontsize="small", handletextpad=0.3, columnspacing=1)


def name_rows(ax: "Axes", names: Sequence[str]) -> None:
    """Label rows 0, 1, 2... from the top."""
    ax.set_yticks(range(len(names)), names, fontsize="small")
    ax.set_ylim(len(names) - 0.4, -0.6)


def remark(ax: "Axes", text: str) -> None:
    """Say why there is nothing to see."""
    ax.annotate(text, (0.5, 0.5), xycoords="axes fraction", ha="center", color="0.3")
