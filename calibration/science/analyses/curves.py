"""Table cells and figure parts that `resolution` and `duration` share."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from calibration.science.analyses.parts import Row, Section
from calibration.science.analyses.report.references import MERRILL
from calibration.science.plots import COLOURS, INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARKERS = "os^Dv<>P"
PAPER_COLUMNS = ("Measure", f"{MERRILL}, measured on other people", "Ours")
PAPER_NOTE = f"{MERRILL} measured their figures on other people, whose data is not public."


def score_columns(scores: Sequence[str]) -> list[str]:
    """Three headings for each score: its mean and the two ends of its interval."""
    return [name for s in scores for name in (s, f"{s} low", f"{s} high")]


def score_cells(point: Row, scores: Sequence[str]) -> list[float | None]:
    """One point's cells under `score_columns`. A missing interval gives None twice."""
    return [v for s in scores for v in (point[s], *(point["intervals"][s] or (None, None)))]


def tests_section(name: str, comparisons: Mapping[str, Row], notes: Sequence[str]) -> Section:
    """A table of `statistics.paired` results, given by comparison and then by score."""
    rows = [
        [label, score, t["people"], t["difference"], *t["interval"], t["effect_size"], t["p"]]
        for label, tests in comparisons.items()
        for score, t in tests.items()
        if t
    ]
    columns = ["Comparison", "Score", "People", "Difference", "Low", "High", "Cohen's d", "p"]
    about = "Paired t-tests over people, with the 95% interval of the difference."
    return Section(
        name, "Paired tests", columns, rows, [about if rows else "These need two people.", *notes]
    )


def in_words(test: Row | None) -> str | None:
    """A paired test's difference and interval for one cell: "+0.03 (-0.01 to +0.07)"."""
    if not test:
        return None
    low, high = test["interval"]
    return f"{test['difference']:+.2f} ({low:+.2f} to {high:+.2f})"


def line(axes: "Axes", x: Sequence[float], y: Sequence[float], number: int, label: str) -> None:
    """Plots y against x in the colour and marker of series `number`."""
    style = number % len(COLOURS)
    axes.plot(x, y, color=COLOURS[style], marker=MARKERS[style], ms=5, label=label)


def accuracy_line(
    axes: "Axes", x: Sequence[float], points: Sequence[Row], score: str, number: int, label: str
) -> None:
    """Plots a score's mean at each x, with a band for its 95% interval over people."""
    line(axes, x, [point[score] for point in points], number, label)
    ends = [point["intervals"][score] or (point[score],) * 2 for point in points]
    low, high = [end[0] for end in ends], [end[1] for end in ends]
    axes.fill_between(x, low, high, color=COLOURS[number % len(COLOURS)], alpha=0.1, lw=0)


def accuracy_axis(axes: "Axes", unit: str = "windows") -> None:
    """Labels y as the share of `unit` that was correct, and marks guessing at 0.5."""
    axes.axhline(0.5, color=INK, ls=":", label="guessing")
    axes.set(ylabel=f"Share of {unit} correct", ylim=(0, 1.02))


def log_ticks(axes: "Axes", values: Sequence[float], label: str) -> None:
    """Ticks at the measured values, but for those that would touch the one above."""
    ticks: list[float] = []
    for value in sorted(values, reverse=True):
        if not ticks or ticks[-1] / value > (max(values) / min(values)) ** 0.09:
            ticks.append(value)
    axes.set(xscale="log", xlabel=label)
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.set_xticks([], minor=True)


def plain_log(axes: "Axes", which: str) -> None:
    """Plain numbers, since the figures' style does not typeset powers of ten."""
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(LogLocator(subs=(1, 3)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())
