"""Tables, figures and methods of the `channels` analysis."""

from functools import partial
from typing import TYPE_CHECKING

from calibration.science.analyses.parts import Row, Section, Settings
from calibration.science.analyses.report.references import GHANE
from calibration.science.features.electrodes import HEAD_RADIUS, electrode, position
from calibration.science.plots import COLOURS, INK

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

MOST = 8
OUTER_FOLDS = 5
MEASURES = {"chosen": "Share of searches that kept it", "alone": "Accuracy alone (0 to 1)"}


def methods(settings: Settings) -> str:
    """The features, the forward search and its nested scoring, as a paragraph for a paper."""
    alike = f" with the same {settings.pool_by}" if settings.pool_by else ""
    return (
        "Each electrode's features were the log10 maxima of runs of 10 periodogram values, from "
        "2.5 s segments band-passed from 3 to 35 Hz. Welch's t-test selected among them in each "
        f"training set, and LDA classified. A forward search added up to {MOST} of the recorded "
        "electrodes and chose their number, by three-fold cross-validation inside the training "
        f"data. People with {OUTER_FOLDS} separate trials a task or more were scored by "
        f"{OUTER_FOLDS}-fold cross-validation over whole trials, around the search (p < 0.05). For "
        f"the rest, search and model used up to 400 segments of the other people{alike} "
        f"(p < 0.005). Repeats of the whole procedure: {settings.repeats or 1}. Accuracy is "
        "balanced over the two tasks."
    )


def sections(report: Row) -> list[Section]:
    """Accuracy by the number of electrodes, each electrode's worth, and each person's scores."""
    summary, people = report["summary"], report["subjects"]
    points = summary["by_count"] | {"Number searched too": summary["searched"]}
    rows = [
        [name, point["people"], point["accuracy"], *(point["interval"] or (None, None))]
        for name, point in (points | {"All": summary["all"]}).items()
    ]
    own = sum(row["design"] == "specific" for row in people)
    notes = [
        f"People scored with their own model: {own}. With a model of the other people, for lack "
        f"of {OUTER_FOLDS} separately recorded trials a task: {len(people) - own}.",
        f"{GHANE} propose a search among electrodes, and give no figures for one.",
    ]
    if (test := summary["searched_less_all"]) and test["p"] is not None:
        notes.append(
            f"The searched subset less all electrodes: {test['difference']:+.3f} (paired t-test, "
            f"p = {test['p']:.2g}, Cohen's d = {test['effect_size']:.2f})."
        )
    ranked = sorted(summary["electrodes"].items(), key=lambda e: (-e[1]["chosen"], -e[1]["alone"]))
    placed = {name: found for name, found in ranked if position(name)}
    unplaced = {name: found for name, found in ranked if name not in placed}
    found = [
        Section(
            "by-count",
            "Accuracy against the number of electrodes",
            ("Electrodes", "People", "Accuracy", "95% low", "95% high"),
            rows,
            notes,
            partial(_draw_counts, summary),
        )
    ]
    for name, title, shown, draw, size in (
        ("head-map", "Electrodes on the head", placed, _draw_heads, (9.0, 5.2)),
        (
            "unplaced",
            "Channels with no 10-10 name",
            unplaced,
            _draw_bars,
            (7, 1 + len(unplaced) / 4),
        ),
    ):
        if shown:
            columns = ("Electrode", "People", *MEASURES.values())
            cells = [[label, e["people"], e["chosen"], e["alone"]] for label, e in shown.items()]
            note = "Each accuracy is held out, but the highest of many overstates that electrode."
            found.append(Section(name, title, columns, cells, [note], partial(draw, shown), size))
    each = [[row["subject"], row["design"], row["searched"], row["all"]] for row in people]
    heads = ("Subject", "Design", "Searched subset", "All electrodes")
    return [*found, Section("people", "Each person", heads, each, in_terminal=False)]


def _draw_counts(summary: Row, figure: "SubFigure") -> None:
    axes = figure.subplots()
    counts, points = [int(c) for c in summary["by_count"]], summary["by_count"].values()
    means = [point["accuracy"] for point in points]
    axes.plot(counts, means, color=COLOURS[0], marker="o", label="searched subset")
    if all(point["interval"] for point in points):
        low, high = zip(*(point["interval"] for point in points), strict=True)
        axes.fill_between(counts, low, high, color=COLOURS[0], alpha=0.15, label="95% interval")
    axes.axhline(summary["all"]["accuracy"], color=COLOURS[1], ls="--", label="all electrodes")
    axes.axhline(0.5, color=INK, ls=":", label="chance")
    axes.set(xlabel="Electrodes (count)", ylabel="Balanced accuracy (0 to 1)", xticks=counts)
    figure.legend(loc="outside upper center", ncols=4)


def _draw_heads(electrodes: Row, figure: "SubFigure") -> None:
    from matplotlib.patches import Circle

    places = {name: place for name in electrodes if (place := position(name))}
    x, y = zip(*places.values(), strict=True)
    for axes, (key, title) in zip(figure.subplots(1, 2), MEASURES.items(), strict=True):
        values = [electrodes[name][key] for name in places]
        low = 0.0 if key == "chosen" else min(0.5, *values)
        high = max(low + 0.1, *values)
        axes.add_patch(Circle((0, 0), HEAD_RADIUS, fill=False, color=INK))
        edge = HEAD_RADIUS - 0.005
        axes.plot([-0.12, 0, 0.12], [edge, edge + 0.14, edge], color=INK, lw=1)
        area = 270 if len(places) > 24 else 560
        dots = axes.scatter(x, y, area, values, cmap="cividis", vmin=low, vmax=high, zorder=2)
        for (name, place), value in zip(places.items(), values, strict=True):
            ink = "black" if value > (low + high) / 2 else "white"
            label = electrode(name).replace("Z", "z").replace("FP", "Fp")
            size = 6 if len(places) > 24 else 9
            axes.text(*place, label, ha="center", va="center_baseline", size=size, color=ink)
        axes.set(aspect="equal", xlim=(-1.4, 1.4), ylim=(-1.4, 1.42))
        axes.set_axis_off()
        figure.colorbar(dots, ax=axes, location="bottom", shrink=0.7, pad=0.01, label=title)
    figure.suptitle("Seen from above: nose at the top, left ear on the left", size=10)


def _draw_bars(electrodes: Row, figure: "SubFigure") -> None:
    left, right = panels = figure.subplots(1, 2, sharey=True)
    for axes, (key, title), colour in zip(panels, MEASURES.items(), COLOURS, strict=False):
        axes.barh(range(len(electrodes)), [e[key] for e in electrodes.values()], color=colour)
        axes.set(xlabel=title, xlim=(0, 1))
    left.set_yticks(range(len(electrodes)), [name[:24] for name in electrodes])
    left.set_ylabel("Channel")
    left.invert_yaxis()
    right.axvline(0.5, color=INK, ls=":")
