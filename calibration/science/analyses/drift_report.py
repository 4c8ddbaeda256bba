"""The tables and the figure of `drift`."""

from functools import partial
from typing import TYPE_CHECKING

from calibration.science.analyses import statistics
from calibration.science.analyses.parts import Row, Section
from calibration.science.analyses.report import marks

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure


def sections(report: Row) -> list[Section]:
    summary = report["summary"]
    names = [name for name in summary if name != "by_time"]
    points = summary["by_time"]
    return [
        Section(
            "drift",
            "Share of trials correct, against time since training (chance is 0.50)",
            ["Minutes", "Trials", *names],
            [[p["since_s"] / 60, p["trials"], *(p[name] for name in names)] for p in points],
            draw=partial(_draw, points, names),
        ),
        Section(
            "models",
            "Over all trials",
            ["Model", "Accuracy", "95% from", "to"],
            [[n, summary[n]["accuracy"], *statistics.ends(summary[n]["interval"])] for n in names],
            [f"{n} less frozen: {statistics.in_words(summary[n]['paired'])}." for n in names[1:]],
        ),
        Section(
            "people",
            "Each person",
            ["Subject", "Pair", *names],
            [[r["subject"], " / ".join(r["pair"]), *map(r.get, names)] for r in report["subjects"]],
            in_terminal=False,
        ),
    ]


def _draw(points: list[Row], names: list[str], figure: "SubFigure") -> None:
    axes = figure.subplots()
    minutes = [point["since_s"] / 60 for point in points]
    for name, marker in zip(names, "os^", strict=True):
        axes.plot(minutes, [point[name] for point in points], marker=marker, label=name)
    marks.accuracy_axis(axes, "Share of trials correct")
    axes.set_xlabel("Time since training (min)")
    marks.legend_below(axes)
