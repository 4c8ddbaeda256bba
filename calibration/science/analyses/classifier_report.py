"""Tables, figures and methods of the `classifiers` analysis."""

from functools import partial
from typing import TYPE_CHECKING

from calibration.science.analyses.designs import REPEATS
from calibration.science.analyses.parts import Row, Section, Settings
from calibration.science.analyses.report.references import GHANE
from calibration.science.decoders.classifiers import LABELS, NAMES
from calibration.science.plots import COLOURS, INK

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

TITLES = {
    "specific": "Subject-specific",
    "independent": "Subject-independent",
    "pooled_split": "Pooled split (inflated)",
}
# Ghane et al. (2021), tables I and II, in percent and in the order of NAMES.
PAPER_OWN = {10: (71, 60, 71, 69), 15: (74, 65, 74, 72), 20: (77, 72, 79, 75)}
PAPER_POOLED = {100: (66, 55, 65, 66), 150: (69, 59, 68, 66), 200: (69, 62, 71, 69)}
PAPER_POOLED |= {250: (71, 65, 72, 70), 300: (72, 68, 74, 72), 350: (72, 71, 77, 73)}
PAPER_POOLED |= {400: (73, 74, 78, 74)}
PAPER = {"specific": PAPER_OWN, "independent": PAPER_POOLED, "pooled_split": PAPER_POOLED}
PUBLISHED = f"{GHANE}, other people"
PAPER_NOTE = (
    f"{GHANE} measured on 20 other people, imagining left and right hand movements. Their "
    "pooled model had seen the people that it was tested on. Their largest training sets held 20 "
    "and 400 trials."
)
SPLIT_NOTE = (
    "The pooled split trains on the person tested, and on other pieces of the same recording "
    "where a task has only one. It does not tell how a newcomer would do."
)
TEST_COLUMNS = ("Difference", "95% low", "95% high", "Cohen's d", "p")


def methods(settings: Settings) -> str:
    """The features, classifiers and designs after Ghane et al., as a paragraph for a paper."""
    repeats = settings.repeats or REPEATS
    alike = f" with the same {settings.pool_by}" if settings.pool_by else ""
    return (
        "Seconds 1.0 to 3.5 of each trial (a shorter trial's last 2.5 s) were band-passed from 3 "
        f"to 35 Hz (Butterworth, order 5, zero phase). We used the 20 motor channels of {GHANE} "
        "where at least half were recorded, and otherwise all. Features were the log10 maxima "
        "of runs of 10 periodogram values in that band, selected in each training set by "
        "Welch's t-test at "
        "p < 0.05 (subject-specific) or p < 0.005 (subject-independent). We compared LDA, an RBF "
        "SVM (C = 1), CART (leaves of 3 or more) and kNN (k = 3), standardising for SVM and kNN. "
        "Subject-specific models were tested on a random half of a person's whole trials, and "
        f"trained on 10, 15 and 20 segments of the rest where available, {repeats} times. "
        "Subject-independent models were trained on 100 to 400 segments, and then on all (at most "
        "1000), of the "
        f"other people{alike}; the {repeats} draws a size were shared among the people tested, "
        f"at least {min(repeats, 3)} each. The hybrid chose a model by three-fold cross-validation "
        "inside the training set, and judged pooled models on the person's training trials. "
        "Accuracy is balanced over the two tasks, and comparisons are paired t-tests over people."
        + (f" {SPLIT_NOTE}" if settings.pooled_split else "")
    )


def sections(report: Row) -> list[Section]:
    """Accuracy by design and training size beside Ghane et al.'s, and the paired comparisons."""
    summary = report["summary"]
    curves = [_curve(design, curve) for design, curve in summary["by_size"].items()]
    found = [_scores(summary), *curves, _hybrid(summary), _tangent(summary), _designs(summary)]
    return [section for section in (*found, _people(report)) if section]


def _scores(summary: Row) -> Section:
    rows = [
        [
            TITLES[design],
            LABELS[name],
            summary[design][name],
            *(bounds[name] or (None, None)),
            paper / 100,
        ]
        for design, bounds in summary["intervals"].items()
        for name, paper in zip(NAMES, PAPER[design][max(PAPER[design])], strict=True)
    ]
    notes = [
        f"{TITLES[design]}: no score{' for some people' if summary[design] else ''}: {reason}."
        for design, reason in summary["reasons"].items()
    ]
    notes += [PAPER_NOTE, *([SPLIT_NOTE] if summary["pooled_split"] else [])]
    columns = ("Design", "Classifier", "Accuracy", "95% low", "95% high", PUBLISHED)
    return Section("scores", "Accuracy at each person's largest training set", columns, rows, notes)


def _curve(design: str, curve: Row) -> Section:
    rows = [
        [int(size), LABELS[name], point["people"]]
        + [point[name][key] for key in ("mean", "sd_repeats", "sd_people")]
        + [PAPER[design][int(size)][i] / 100 if int(size) in PAPER[design] else None]
        for size, point in curve.items()
        for i, name in enumerate(NAMES)
    ]
    spreads = ("SD over repeats", "SD over people")
    return Section(
        f"{design}-by-size",
        f"{TITLES[design]}: accuracy against training size",
        ("Segments", "Classifier", "People", "Accuracy", *spreads, PUBLISHED),
        rows,
        ["Bars show one SD over repeats, averaged over people.", PAPER_NOTE],
        partial(_draw_curve, design, curve),
        in_terminal=False,
    )


def _draw_curve(design: str, curve: Row, figure: "SubFigure") -> None:
    ours, theirs = figure.subplots(1, 2, sharey=True)
    # The whole pool differs in size from person to person, and is left to the table.
    curve = {size: point for size, point in curve.items() if int(size) in PAPER[design]} or curve
    sizes, paper = [int(size) for size in curve], PAPER[design]
    # Side by side, so that the bars do not hide each other.
    nudge = (max(sizes) - min(sizes) or 10) / 55
    for i, (name, colour, marker) in enumerate(zip(NAMES, COLOURS, "os^D", strict=False)):
        means, spread = ([p[name][key] for p in curve.values()] for key in ("mean", "sd_repeats"))
        at = [size + (i - 1.5) * nudge for size in sizes]
        ours.errorbar(at, means, spread, color=colour, marker=marker, ms=4, elinewidth=0.7)
        values = [point[i] / 100 for point in paper.values()]
        theirs.plot(list(paper), values, color=colour, marker=marker, ms=4, label=LABELS[name])
    ours.set(title="These data", ylabel="Balanced accuracy (0 to 1)", xticks=sizes)
    theirs.set(title=PUBLISHED, xticks=list(paper))
    for axes in ours, theirs:
        axes.axhline(0.5, color=INK, ls=":", label="chance")
        axes.set_xlabel("Training set (segments)")
    figure.legend(*theirs.get_legend_handles_labels(), loc="outside upper center", ncols=5)


def _test_cells(test: Row | None) -> list[float | None]:
    if not test:
        return [None] * len(TEST_COLUMNS)
    return [test["difference"], *test["interval"], test["effect_size"], test["p"]]


def _model(key: str) -> str:
    design, name = key.split()
    return f"{'Own' if design == 'specific' else 'Pooled'} {LABELS[name]}"


def _hybrid(summary: Row) -> Section:
    title, hybrid = "Does choosing a model for each person help?", summary["hybrid"]
    columns = ("Fixed choice", "Hybrid", "Fixed", *TEST_COLUMNS)
    if not hybrid:
        return Section("hybrid", title, columns, [], ["The training sets are too small to choose."])
    rows = [
        [_model(key), found["accuracy"], found["other"], *_test_cells(found["test"])]
        for key, found in hybrid["against"].items()
    ]
    verdict = {
        True: "Yes: the hybrid is reliably ahead of every fixed choice.",
        False: "No: the hybrid is not reliably ahead of every fixed choice.",
        None: "Undecided: a paired test needs two people or more.",
    }[hybrid["helps"]]
    notes = [verdict, "The choice saw training data only. A row compares on the same test sets."]
    if not summary["specific"]:
        notes.append("With no own models, the other people's data chose among the pooled ones.")
    elif summary["independent"]:
        notes.append(f"Choosing the classifier alone gives {hybrid['classifier_only']:.2f}.")
    return Section("hybrid", title, columns, rows, notes)


def _tangent(summary: Row) -> Section:
    rows = [
        [TITLES[design], found["accuracy"], found["other"], *_test_cells(found["test"])]
        for design, found in summary["tangent"].items()
    ]
    note = (
        "Covariances of the band-passed segments, pyRiemann's tangent space and logistic "
        "regression, against LDA on the same draws of the largest training size."
        if rows
        else "Not run: it needs pyRiemann, which the `riemann` extra installs."
    )
    columns = ("Design", "Tangent space", "LDA", *TEST_COLUMNS)
    return Section("tangent-space", "Tangent-space baseline", columns, rows, [note])


def _designs(summary: Row) -> Section | None:
    tests = summary["specific_less_independent"]
    rows = [[LABELS[name], *_test_cells(test)] for name, test in tests.items() if test]
    title = "Subject-specific less subject-independent"
    return Section("designs", title, ("Classifier", *TEST_COLUMNS), rows) if rows else None


def _people(report: Row) -> Section:
    rows = [
        [row["subject"], TITLES[design], size, row["repeats"][design], *row[design].values()]
        for row in report["subjects"]
        for design, size in row["sizes"].items()
    ]
    columns = ("Subject", "Design", "Segments", "Repeats", *LABELS.values())
    return Section("people", "Each person", columns, rows, in_terminal=False)
