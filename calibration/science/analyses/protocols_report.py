"""The tables and figures of `calibration`."""

from functools import partial
from typing import TYPE_CHECKING

from calibration.science.analyses import statistics
from calibration.science.analyses.parts import Row, Section
from calibration.science.analyses.report import marks
from calibration.science.analyses.report.references import MERRILL
from calibration.science.plots import COLOURS
from calibration.science.protocols import PROTOCOLS
from calibration.science.protocols.paper import PUBLISHED, PUBLISHED_SHARES

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

MEASURES = {"seconds": "Recording (s)", "accuracy": "Accuracy"}


def sections(report: Row) -> list[Section]:
    """Each protocol's time and accuracy, the share calibrated against time, and each person."""
    rows, summary = report["subjects"], report["summary"]
    tests = [
        [f"{name} less {other}", MEASURES[key], *statistics.paired_cells(test)]
        for name, means in summary.items()
        for other, compared in means["against"].items()
        for key, test in compared.items()
        if test
    ]
    columns = ["Protocols", "Measure", *statistics.PAIRED_COLUMNS]
    return [
        _overview(rows, summary),
        _told(summary),
        _against_time(summary),
        *([Section("paired", "Paired t-tests over people", columns, tests)] if tests else []),
        *([_by_bins(summary)] if "bins" in rows[0] else []),
        *(_people(rows, name, not report["settings"]["simulate"]) for name in summary),
    ]


def _cells(means: Row) -> list[object]:
    return [
        f"{means['calibrated']} of {means['subjects']}",
        *(means["mean_seconds"], *statistics.ends(means["seconds_interval"])),
        *(means["mean_accuracy"], *statistics.ends(means["accuracy_interval"])),
    ]


_COLUMNS = ["Passed", "Seconds", "95% from", "to", "Accuracy", "95% from", "to"]


def _overview(rows: list[Row], summary: Row) -> Section:
    lines = [[name, *_cells(means)] for name, means in summary.items()]
    lines += [
        [f"{name}, {MERRILL}*", passed, seconds, None, None, accuracy, None, None]
        for name, (passed, seconds, accuracy) in PUBLISHED.items()
        if name in summary
    ]
    notes = ["The means include those who failed. Accuracy is each person's last fresh test."]
    if PUBLISHED.keys() & summary.keys():
        notes.append(f"* As {MERRILL} report it, {marks.OTHERS}.")
    notes += [
        f"Counted as {MERRILL} do, 120 s a pair, {name} takes {seconds:.0f} s."
        for name, means in summary.items()
        if (seconds := means.get("mean_paper_seconds"))
    ]
    draw = partial(_draw_overview, rows, list(summary))
    title = "Recording time and accuracy (chance is 0.50)"
    return Section("protocols", title, ["Protocol", *_COLUMNS], lines, notes, draw, (7.6, 3.6))


def _told(summary: Row) -> Section:
    # A report that an earlier version stored has none of these.
    keys = ("mean_clock_seconds", "mean_expected_accuracy", "mean_later_accuracy")
    lines = [[name, *(means.get(key) for key in keys)] for name, means in summary.items()]
    note = "Told and later are means over those who passed with recorded trials to spare."
    title = "Time with pauses, and the accuracy that people are told against what they get"
    return Section("told", title, ["Protocol", "Clock (s)", "Told", "Later"], lines, [note])


def _draw_overview(rows: list[Row], names: list[str], figure: "SubFigure") -> None:
    time, accuracy = panels = figure.subplots(1, 2)
    for axes, key in zip(panels, MEASURES, strict=True):
        marks.strips(axes, {name: [row[name][key] for row in rows] for name in names})
        axes.set_xlabel("Protocol (a dot for each person)")
    time.set(ylabel=MEASURES["seconds"], ylim=(0, 1.08 * time.get_ylim()[1]))
    marks.accuracy_axis(accuracy, "Accuracy of the last test")
    marks.legend_below(*panels)


def _against_time(summary: Row) -> Section:
    curves = {name: means.get("by_bins") or {"": means} for name, means in summary.items()}
    lines = [
        [name, int(bins) if bins else None, point["seconds"], point["share"]]
        for name, by_bins in curves.items()
        for bins, means in by_bins.items()
        for point in means["calibrated_by_time"]
    ]
    columns = ["Protocol", "Bins, if set", "Recording (s)", "Share calibrated"]
    draw = partial(_draw_curves, curves)
    title = "The share of people calibrated, against time"
    return Section("share", title, columns, lines, (), draw, (7.6, 3.6), in_terminal=False)


def _draw_curves(curves: dict[str, Row], figure: "SubFigure") -> None:
    panels = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
    times = [
        point["seconds"]
        for by_bins in curves.values()
        for means in by_bins.values()
        for point in means["calibrated_by_time"]
    ]
    end_s = 1.08 * max([*times, *(s for shares in PUBLISHED_SHARES.values() for s in shares)])
    for axes, (name, by_bins) in zip(panels, curves.items(), strict=True):
        for i, (bins, means) in enumerate(by_bins.items()):
            seconds = [0, *(point["seconds"] for point in means["calibrated_by_time"]), end_s]
            shares = [0, *(point["share"] for point in means["calibrated_by_time"])]
            look = {"color": COLOURS[i % len(COLOURS)], "ls": ("-", "--", ":")[i % 3]}
            label = f"{bins} bins" if bins else "This data"
            axes.step(seconds, [*shares, shares[-1]], where="post", label=label, **look)
        if published := PUBLISHED_SHARES.get(name):
            label = f"{MERRILL}, {marks.OTHERS}"
            axes.plot(list(published), list(published.values()), "kx", label=label)
        axes.set(title=name, xlabel=MEASURES["seconds"], xlim=(0, end_s), ylim=(-0.03, 1.03))
    panels[0].set_ylabel("Share of people calibrated (0 to 1)")
    marks.legend_below(*panels)


def _by_bins(summary: Row) -> Section:
    lines = [
        [name, int(bins), *_cells(means)]
        for name, own in summary.items()
        for bins, means in own["by_bins"].items()
    ]
    note = "The other tables are for the first number of bins."
    return Section("bins", "By the number of bins", ["Protocol", "Bins", *_COLUMNS], lines, [note])


def _people(rows: list[Row], name: str, recorded: bool) -> Section:
    def cells(result: Row) -> list[object]:
        return [
            result["outcome"].replace("_", " "),
            round(result["seconds"]),
            " / ".join(result["pair"] or "-"),
            result["accuracy"],
            *statistics.ends(result["interval"]),
            result["test_trials"],
        ]

    notes = []
    if PROTOCOLS[name].sequential:
        notes.append(
            "Accuracy is over whole trials here. Tasks recorded in blocks can pass on drift."
        )
    if any(row[name]["test_trials_reused"] for row in rows):
        notes.append("Some test trials served in more than one round, which flatters the outcome.")
    return Section(
        name,
        f"Each person under the {name} protocol",
        ["Subject", "Outcome", "Seconds", "Last pair", "Accuracy", "95% from", "to", "Trials"],
        [[row["subject"], *cells(row[name])] for row in rows],
        notes,
        in_terminal=recorded,
    )
