"""Figures as SVG. They read well on a light and on a dark background."""

import io
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Shown = TypeVar("Shown")

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#b8a900", "#888888"]
INK = "#767d87"
STYLE: dict[Any, Any] = {
    "axes.edgecolor": INK,
    "axes.labelcolor": INK,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 10,
    "legend.frameon": False,
    "text.color": INK,
    "text.parse_math": False,  # task names are users' text
    "xtick.color": INK,
    "ytick.color": INK,
}
DRAWING = threading.Lock()  # matplotlib's settings are global


def svg(draw: Callable[["Axes", Shown], None], shown: Shown) -> bytes:
    """What `draw(axes, shown)` draws, as a transparent SVG of 6 by 3 inches."""
    from matplotlib import rc_context  # slow to import
    from matplotlib.figure import Figure

    with DRAWING, rc_context(STYLE):
        figure = Figure(figsize=(6, 3), layout="constrained")
        draw(figure.subplots(), shown)
        out = io.BytesIO()
        figure.savefig(out, format="svg", transparent=True)
    return out.getvalue()
