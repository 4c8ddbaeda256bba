"""A section's figure, in dark ink on white."""

import io
import re
import warnings
from typing import Any

from calibration.science import plots
from calibration.science.analyses.parts import Section

INK = "#1a1a1a"
_INKED = ("axes.edgecolor", "axes.labelcolor", "text.color", "xtick.color", "ytick.color")
STYLE: dict[Any, Any] = {
    **plots.STYLE,
    **dict.fromkeys(_INKED, INK),
    "axes.titlesize": 10,
    "font.size": 9,
    "svg.fonttype": "none",  # text stays editable, and names in any script show
    "svg.hashsalt": "bciweb",  # the same figure gives the same file
}
_NOT_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def render(section: Section, format: str = "svg", notice: str = "") -> bytes:
    """The section's figure as a file in a Matplotlib `format`, with `notice` above it."""
    from matplotlib import cycler, rc_context, ticker  # type: ignore[attr-defined]
    from matplotlib.figure import Figure

    assert section.draw
    style: dict[Any, Any] = STYLE | {"axes.prop_cycle": cycler(color=plots.COLOURS)}
    with plots.DRAWING, rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the reader's own fonts draw it
        figure = Figure(figsize=section.size_inches, layout="constrained", facecolor="white")
        if notice:  # a figure travels without its page
            figure.suptitle(notice, size=9, weight="bold")
        # A part of its own, or the notice and a legend would share the top margin.
        section.draw(figure.add_subfigure(figure.add_gridspec()[0]))
        for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
            if isinstance(axis.get_major_formatter(), ticker.LogFormatterMathtext):
                axis.set_major_formatter("{x:g}")  # formulas are switched off
            if isinstance(axis.get_minor_formatter(), ticker.LogFormatterMathtext):
                axis.set_minor_formatter(ticker.NullFormatter())
        out = io.BytesIO()
        figure.savefig(out, format=format, dpi=110, metadata={"Date": None})
    return _NOT_XML.sub(b"", out.getvalue()) if format == "svg" else out.getvalue()
