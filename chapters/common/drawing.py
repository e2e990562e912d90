"""The colours and marks that are the same in every chapter."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from srlib import plot

BLUE, ORANGE, GREEN, PINK = plot.COLOURS[:4]
#: The style of a line to read others against.
GUIDE: dict[str, Any] = {"color": "0.45", "lw": 1, "ls": ":"}


def replacement_line(ax: Axes, largest: float) -> None:
    """One recruit for each spawner."""
    ax.plot([0, largest], [0, largest], label="Replacement", **GUIDE)


def band(
    ax: Axes, x: Any, rows: pd.DataFrame, label: str, colour: Any
) -> None:
    """A median in its interval."""
    ax.plot(x, rows["median"], color=colour, label=label)
    ax.fill_between(
        x, rows["low"], rows["high"], color=colour, alpha=0.2, lw=0
    )


def legend_below(ax: Axes, columns: int = 4) -> None:
    """Put one panel's legend below the whole figure."""
    ax.figure.legend(
        *ax.get_legend_handles_labels(),
        loc="outside lower center",
        ncols=columns,
    )
