"""Pieces that several figures share."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from calibration.science.analyses import statistics
from calibration.science.analyses.report.drawing import INK
from calibration.science.plots import COLOURS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OTHERS = "measured on other people"


def short(name: str, letters: int = 14) -> str:
    """A name cut to `letters`, for a figure. The table beside it has the whole name."""
    name = " ".join(name.split())
    return name if len(name) <= letters else f"{name[: letters - 1]}…"


def strips(axes: "Axes", columns: Mapping[str, Sequence[float | None]]) -> None:
    """A dot for each person, and beside them the mean with its interval."""
    for x, values in enumerate(columns.values()):
        known = [value for value in values if value is not None]
        if not known:
            continue
        spread = np.linspace(x - 0.28, x + 0.08, len(known) + 2)[1:-1]
        size = 18 if len(known) <= 30 else 7
        axes.scatter(spread, known, size, COLOURS[x], alpha=0.8, linewidths=0, clip_on=False)
        axes.plot(x + 0.22, np.mean(known), "D", color=INK, ms=4, label="Mean, 95% interval")
        if ends := statistics.interval(known):
            axes.plot([x + 0.22] * 2, ends, color=INK, lw=1.2)
    axes.set_xticks(range(len(columns)), list(columns))
    axes.set_xlim(-0.5, len(columns) - 0.5)


def accuracy_axis(axes: "Axes", label: str) -> None:
    """Runs y from 0 to 1 under `label`, and marks chance at 0.5."""
    axes.axhline(0.5, color="#777777", ls=":", lw=1, label="Chance")
    axes.set(ylabel=f"{label} (0 to 1)", ylim=(-0.03, 1.03))


def legend_below(*panels: "Axes") -> None:
    """One legend under the figure, with each of the panels' labels once."""
    named = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    columns = len(named) if len(named) <= 4 else 3
    panels[0].figure.legend(named.values(), named, loc="outside lower center", ncols=columns)
