"""Where the dashboard's marks go, in percent of a plot.

Templates draw them as SVG in the page. Matplotlib would spend the page's whole second on this.
"""

import math
from collections.abc import Callable
from datetime import date
from itertools import groupby
from typing import Any

from calibration.admin.dashboard.tables import LIMITS, Calibrated, Enrolled, Quality

Points = list[tuple[float, float]]


def enrolment(rows: list[Enrolled]) -> dict[str, Any] | None:
    if not rows:
        return None
    first = min(row.day for row in rows).toordinal() - 1
    lines = {}
    for site, group in groupby(rows, lambda row: row.site):
        days = list(group)
        left = sum(row.withdrawn_since for row in days)
        label = f"{site}: {days[-1].total - left}" + (f", and {left} who withdrew" if left else "")
        lines[label] = [(0.0, 0.0), *((row.day.toordinal() - first, row.total) for row in days)]
    days_shown = _ticks(max(row.day for row in rows).toordinal() - first + 1)
    layout = "%d %b" if days_shown[-1] < 300 else "%b %Y"

    def day(offset: int) -> str:
        return date.fromordinal(first + offset).strftime(layout).lstrip("0")

    return _steps(lines, days_shown, day, _ticks(max(row.total for row in rows)), str)


def calibrated(rows: list[Calibrated]) -> dict[str, Any] | None:
    if not rows:
        return None
    lines: dict[str, Points] = {}
    for protocol, group in groupby(rows, lambda row: row.protocol):
        points = list(group)
        label = f"{protocol}: {points[-1].calibrated} of {points[-1].sessions}"
        lines[label] = [(row.recorded_s / 60, 100 * row.share) for row in points]
    minutes = _ticks(max(row.recorded_s for row in rows) / 60)
    return _steps(lines, minutes, str, range(0, 101, 25), "{}%".format)


def quality_cells(row: Quality) -> list[dict[str, Any]]:
    """A bar is full at four times its limit."""
    return [
        {
            "text": format(getattr(row, name), ".0f" if name == "gaps_an_hour" else ".0%"),
            "width": min(100, round(25 * getattr(row, name) / limit)),
            "bad": name in row.faults,
        }
        for name, limit in LIMITS.items()
    ]


def _ticks(top: float) -> range:
    """Round whole numbers from 0 to `top` or just over, six at most."""
    top = max(top, 1)
    power = 10 ** max(0, math.floor(math.log10(top / 5)))
    step = next(power * n for n in (1, 2, 5, 10) if 5 * power * n >= top)
    return range(0, math.ceil(top / step) * step + 1, step)


def _steps(
    lines: dict[str, Points],
    xs: range,
    x_label: Callable[[int], str],
    ys: range,
    y_label: Callable[[int], str],
) -> dict[str, Any]:
    def path(points: Points) -> str:
        moves = (f"H{100 * x / xs[-1]:.2f}V{100 - 100 * y / ys[-1]:.2f}" for x, y in points)
        return f"M0 100{''.join(moves)}H100"

    return {
        "lines": [(label, path(points)) for label, points in lines.items()],
        "xs": [(f"{100 * x / xs[-1]:.2f}%", x_label(x)) for x in xs],
        "ys": [(f"{100 - 100 * y / ys[-1]:.2f}%", y_label(y)) for y in ys],
    }
