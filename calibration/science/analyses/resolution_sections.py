"""The tables and figures of `resolution`."""

from functools import partial
from typing import TYPE_CHECKING

from calibration.science.analyses import curves, early_pair
from calibration.science.analyses.parts import Row, Section
from calibration.science.analyses.report.references import MERRILL

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

SCORES = ("by_trial", "later")


def sections(report: Row) -> list[Section]:
    """Accuracy and cost by the number of bins, their tests, and published figures beside ours."""
    summary = report["summary"]
    bins, reference = summary["bins"], summary["reference_bins"]
    labels = {
        "median": f"mean less median, {reference} bins",
        "equal_width": f"log less equal-width, {reference} bins",
        "finest": f"{reference} less {list(bins)[-1]} bins",
    }
    comparisons = {labels[name]: tests for name, tests in summary["comparisons"].items()}
    return [
        Section(
            "accuracy",
            "Accuracy against the number of bins",
            ["Bins", *curves.score_columns(SCORES)],
            [[int(size), *curves.score_cells(point, SCORES)] for size, point in bins.items()],
            ["Means over people, with 95% intervals.", early_pair.CHOICE, early_pair.SCORES],
            partial(_draw_accuracy, bins),
        ),
        _cost(bins),
        _regressions(summary),
        curves.tests_section("tests", comparisons, []),
        _beside_the_paper(summary),
        Section(
            "people",
            "Each person",
            ["Subject", "Pair", "Bins", *SCORES, "Fit (ms)", "Solver"],
            [
                [r["subject"], " / ".join(r["pair"]), int(size), *(cell[s] for s in SCORES)]
                + [r["timings"][size][key] for key in ("fit_ms", "solver")]
                for r in report["subjects"]
                for size, cell in r["bins"].items()
            ],
            in_terminal=False,
        ),
    ]


def _cost(bins: Row) -> Section:
    rows = [
        [int(size), round(p["bytes"]), p["fit_ms"], p["predict_ms"], _solver(p), p["not_converged"]]
        for size, p in bins.items()
    ]
    return Section(
        "cost",
        "Time and bytes against the number of bins",
        ["Bins", "Bytes a window", "Fit (ms)", "Predict (ms)", "Solver", "Not converged"],
        rows,
        [
            "Mean CPU time of LinearSVC, whichever decoder gave the accuracies. A prediction is "
            "of one window, with scikit-learn's checks of its input. Bytes are of float32 bins. "
            "The last column counts the people whose fit stopped at the iteration limit."
        ],
        partial(_draw_cost, bins),
    )


def _solver(point: Row) -> str:
    counts = point["solvers"]
    return ", ".join(name if len(counts) == 1 else f"{name} ({n})" for name, n in counts.items())


def _regressions(summary: Row) -> Section:
    lines = {"log fit time on log bins": summary["log_time_on_log_bins"]}
    lines |= {f"{s} on fit time (s)": line for s, line in summary["accuracy_on_fit_s"].items()}
    keys = ("slope", "intercept", "r_squared", "p")
    return Section(
        "regressions",
        "Accuracy against the time to fit",
        ["Regression", "Slope", "Intercept", "R²", "p"],
        [[name, *(line and line[key] for key in keys)] for name, line in lines.items()],
        ["Least squares over the means at each size. The sizes share people, so p is a guide."],
        partial(_draw_trade, summary["bins"]),
    )


def _beside_the_paper(summary: Row) -> Section:
    bins, reference = summary["bins"], summary["reference_bins"]
    finest, slope = list(bins)[-1], summary["log_time_on_log_bins"]
    rows: list[list[object]] = [
        [f"{s} at {reference} bins", paper, f"{bins[str(reference)][s]:.2f}"]
        for s, paper in zip(SCORES, ("above 0.90 at 100, best pair", None), strict=True)
    ]
    if speed_up := summary["fit_speed_up"]:
        ours = f"{speed_up['of_means']:.1f} times (median person {speed_up['median']:.1f})"
        rows.append(
            [f"Fit speed-up, {finest} to {reference} bins", "4.5 to 9 times, 1024 to 100", ours]
        )
        rows += [
            [f"{s}, {reference} less {finest} bins", "no significant loss", curves.in_words(test)]
            for s, test in summary["comparisons"]["finest"].items()
        ]
    if slope:
        ours = f"{slope['slope']:.2f} (R² {slope['r_squared']:.2f})"
        rows.append(["Log-log slope of fit time", "0.5 (R² 0.95)", ours])
    return Section("paper", f"Beside {MERRILL}", curves.PAPER_COLUMNS, rows, [curves.PAPER_NOTE])


def _draw_accuracy(bins: Row, figure: "SubFigure") -> None:
    axes, sizes = figure.subplots(), [int(size) for size in bins]
    for number, score in enumerate(SCORES):
        curves.accuracy_line(axes, sizes, list(bins.values()), score, number, score)
    curves.accuracy_axis(axes)
    curves.log_ticks(axes, sizes, "Number of bins")
    figure.legend(loc="outside upper center", ncols=3)


def _draw_cost(bins: Row, figure: "SubFigure") -> None:
    times, space = figure.subplots(1, 2)
    sizes = [int(size) for size in bins]
    for number, (key, label) in enumerate({"fit_ms": "fit", "predict_ms": "predict"}.items()):
        curves.line(times, sizes, [point[key] for point in bins.values()], number, label)
    curves.line(space, sizes, [point["bytes"] for point in bins.values()], 2, "bytes")
    for axes, label in ((times, "CPU time (ms)"), (space, "Size of a window (bytes)")):
        curves.log_ticks(axes, sizes, "Number of bins")
        curves.plain_log(axes, "y")
        axes.set_ylabel(label)
    figure.legend(loc="outside upper center", ncols=3)


def _draw_trade(bins: Row, figure: "SubFigure") -> None:
    axes, points = figure.subplots(), sorted(bins.values(), key=lambda point: point["fit_ms"])
    fit_ms = [point["fit_ms"] for point in points]
    for number, score in enumerate(SCORES):
        curves.accuracy_line(axes, fit_ms, points, score, number, score)
    curves.accuracy_axis(axes)
    curves.plain_log(axes, "x")
    axes.set_xlabel("CPU time of a fit (ms), one point for each number of bins")
    figure.legend(loc="outside upper center", ncols=3)
