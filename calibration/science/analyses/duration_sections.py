"""The tables and figures of `duration`."""

from functools import partial
from typing import TYPE_CHECKING

from calibration.science.analyses import curves, early_pair
from calibration.science.analyses.parts import Row, Section
from calibration.science.analyses.report.references import MERRILL

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

GRIDS = {"length": ("by_trial", "later"), "training": ("later", "first_reading")}
TITLES = {
    "length": "Accuracy against the length of a recording",
    "training": "Accuracy against the seconds of training data",
}
AXES = {"length": "Length of a recording (s)", "training": "Training data of each task (s)"}
NOTES = {
    "length": ["Each trial's middle seconds give one vector and one decision.", early_pair.SCORES],
    "training": [
        "`later` counts all windows of each task's second half of trials, and `first_reading` "
        "only the first window of each. The seconds leave out those that chose the pair."
    ],
}


def sections(report: Row) -> list[Section]:
    """The two grids, their paired tests, the published figures beside them, and each person."""
    summary = report["summary"]
    at = f"At {summary['reference_bins']} bins, unless others are named."
    return [
        *(_grid(grid, summary[grid]) for grid in GRIDS),
        curves.tests_section("tests", summary["comparisons"], [at]),
        _beside_the_draft(summary),
        Section(
            "people",
            "Each person",
            ["Subject", "Pair", "later, on whole trials"],
            [[r["subject"], " / ".join(r["pair"]), r["later"]] for r in report["subjects"]],
            [early_pair.CHOICE],
            in_terminal=False,
        ),
    ]


def _grid(grid: str, points: Row) -> Section:
    scores = GRIDS[grid]
    rows = [
        [seconds, int(size), point["people"], *curves.score_cells(point, scores)]
        for seconds, sizes in points.items()
        for size, point in sizes.items()
    ]
    about = "Means, with 95% intervals, over the people whose recordings are long enough."
    return Section(
        grid,
        TITLES[grid],
        ["Seconds", "Bins", "People", *curves.score_columns(scores)],
        rows,
        [about, *NOTES[grid]] if rows else ["Nobody's recordings are long enough."],
        partial(_draw, grid, points) if rows else None,
    )


def _beside_the_draft(summary: Row) -> Section:
    reference = str(summary["reference_bins"])
    rows: list[list[object]] = [
        [
            f"first_reading after {seconds} s of each task",
            "effective with under a minute; no figure",
            f"{sizes[reference]['first_reading']:.2f}",
        ]
        for seconds, sizes in summary["training"].items()
        if seconds in ("20", "30")
    ]
    rows += [
        [
            f"first_reading, {name}",
            "no significant difference, 20 to 500 bins",
            curves.in_words(tests["first_reading"]),
        ]
        for name, tests in summary["comparisons"].items()
        if "bins" in name
    ]
    title = f"Beside the draft of {MERRILL}"
    return Section("paper", title, curves.PAPER_COLUMNS, rows, [curves.PAPER_NOTE])


def _draw(grid: str, points: Row, figure: "SubFigure") -> None:
    seconds, sizes = [float(s) for s in points], list(next(iter(points.values())))
    panels = figure.subplots(1, 2)
    for axes, score in zip(panels, GRIDS[grid], strict=True):
        for number, size in enumerate(sizes):
            along = [point[size] for point in points.values()]
            curves.accuracy_line(axes, seconds, along, score, number, f"{size} bins")
        curves.accuracy_axis(
            axes, "windows" if (grid, score) == ("training", "later") else "trials"
        )
        axes.set_xlabel(AXES[grid])
        axes.set_xlim(left=0)
        axes.set_title(score, loc="left", fontsize="medium")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
