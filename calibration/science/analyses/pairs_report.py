"""The tables and figures of `pairs`."""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from calibration.science.analyses import statistics
from calibration.science.analyses.parts import Row, Section
from calibration.science.analyses.report import marks
from calibration.science.analyses.report.references import MERRILL
from calibration.science.features import artefacts
from calibration.science.plots import COLOURS

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

NAMES = {
    "by_trial": "By trial",
    "later": "Later",
    "shuffled_windows": "Shuffled windows (inflated)",
}
PUBLISHED = f"{MERRILL}, {marks.OTHERS}"
PAPER_ACCURACY = 0.925
PAPER_COUNTS = {
    "color": 10, "breathing": 5, "pass": 4, "sport": 3, "finger": 2, "song": 2, "audio": 2
}  # fmt: skip
PANELS = 12


def sections(report: Row) -> list[Section]:
    """The three scores, each person's best pair and matrix of pairs, and the tasks' counts."""
    rows, summary = report["subjects"], report["summary"]
    groups = [rows[start : start + PANELS] for start in range(0, len(rows), PANELS)]
    counts = summary["task_counts"]
    return [
        Section(
            "scores",
            "Accuracy of the best pair, over people (chance is 0.50)",
            ["Score", "Mean", "95% from", "to"],
            [
                *(
                    [name, summary[key], *statistics.ends(summary["intervals"][key])]
                    for key, name in NAMES.items()
                ),
                [PUBLISHED, PAPER_ACCURACY, None, None],
            ],
            [
                "Later is the one to trust: it comes from trials that chose nothing.",
                "By trial also chose the pair. Shuffled windows has near copies on both sides.",
            ],
            partial(_scores, rows),
        ),
        Section(
            "people",
            "Each person's best pair",
            ["Subject", "Best pair", *NAMES.values()],
            [[r["subject"], " / ".join(r["pair"]), *(r[key] for key in NAMES)] for r in rows],
            [
                f"{r['subject']}: {artefacts.warning(r['pair'], r['artefacts'])}"
                for r in rows
                if r["artefacts"]
            ],
        ),
        Section(
            "tasks",
            "Times in a best pair",
            ["Task", "People", PUBLISHED],
            [[task, count, PAPER_COUNTS.get(task)] for task, count in counts.items()],
            [f"{MERRILL} counted {', '.join(f'{t} {n}' for t, n in PAPER_COUNTS.items())}."],
            partial(_counts, counts),
            (7, 0.9 + 0.26 * len(counts)),
        ),
        *([_pipelines(summary["pipelines"])] if "pipelines" in summary else []),
        *(_matrices(group, number, len(groups)) for number, group in enumerate(groups, 1)),
    ]


def _pipelines(compared: Row) -> Section:
    return Section(
        "pipelines",
        "The later score of each pipeline",
        ["Pipeline", "People", "Mean", "95% from", "to"],
        [
            [name, own["people"], own["mean"], *statistics.ends(own["interval"])]
            for name, own in compared["later"].items()
        ],
        [f"default less paper: {statistics.in_words(compared['default_less_paper'])}."],
    )


def _scores(rows: list[Row], figure: "SubFigure") -> None:
    axes = figure.subplots()
    marks.strips(axes, {name: [row[key] for row in rows] for key, name in NAMES.items()})
    marks.accuracy_axis(axes, "Share of windows correct")
    axes.axhline(PAPER_ACCURACY, color=COLOURS[5], ls="--", lw=1, label=PUBLISHED)
    axes.set_xlabel("Split of the data (a dot for each person)")
    marks.legend_below(axes)


def _counts(counts: dict[str, int], figure: "SubFigure") -> None:
    axes = figure.subplots()
    axes.bar_label(axes.barh(range(len(counts)), list(counts.values()), 0.65), padding=3)
    axes.set_yticks(range(len(counts)), [marks.short(task, 24) for task in counts])
    axes.locator_params("x", integer=True)
    axes.set(xlabel="In the best pair (people)", ylabel="Task", ylim=(len(counts) - 0.5, -0.5))


def _tasks(row: Row) -> list[str]:
    return sorted({task for cell in row["matrix"] for task in cell["pair"]})


def _matrices(rows: list[Row], number: int, parts: int) -> Section:
    side = max(2.1, 1 + 0.17 * max(len(_tasks(row)) for row in rows))
    across = min(len(rows), max(1, int(8.4 / side)))
    down = math.ceil(len(rows) / across)
    return Section(
        f"matrices-{number}",
        "Each person's matrix of pairs" + (f", part {number} of {parts}" if parts > 1 else ""),
        ["Subject", "First task", "Second task", "By trial"],
        [[r["subject"], *cell["pair"], cell["by_trial"]] for r in rows for cell in r["matrix"]],
        ["A dot marks the best pair. Scores below 0.4 have the colour of 0.4."],
        partial(_draw_matrices, rows, down, across),
        (side * across + 1, side * down + 0.3),
        in_terminal=False,
    )


def _draw_matrices(rows: list[Row], down: int, across: int, figure: "SubFigure") -> None:
    panels = figure.subplots(down, across, squeeze=False).ravel()
    for axes, row in zip(panels, rows, strict=False):
        tasks = _tasks(row)
        grid = np.full((len(tasks),) * 2, np.nan)
        for cell in row["matrix"]:
            x, y = sorted(map(tasks.index, cell["pair"]))
            grid[y, x] = cell["by_trial"]
        image = axes.pcolormesh(grid[1:, :-1], cmap="cividis", vmin=0.4, vmax=1)
        x, y = sorted(map(tasks.index, row["pair"]))
        axes.plot(x + 0.5, y - 0.5, "o", color="white", mec="black", ms=5)
        names, middles = [marks.short(task, 11) for task in tasks], np.arange(len(tasks) - 1) + 0.5
        axes.set_xticks(middles, names[:-1], rotation=90, size=8)
        axes.set_yticks(middles, names[1:], size=8)
        axes.invert_yaxis()
        axes.set_title(marks.short(row["subject"], 20), size=9)
    for axes in panels[len(rows) :]:
        axes.set_axis_off()
    figure.colorbar(image, ax=panels.tolist(), label="By trial (0 to 1)", aspect=15 * down)
