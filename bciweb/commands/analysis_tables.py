"""The results of `bciweb analyze`, for reading in a terminal."""

from typing import Any

from bciweb.commands.terminal import print_table, printable
from calibration.science import artefacts
from calibration.science.analyses.drift import POLICIES
from calibration.science.analyses.pairs import SCORES


def show(name: str, report: dict[str, Any]) -> None:
    if report["settings"]["shuffle_labels"] is not None:
        print("Labels are shuffled: this is the chance control.\n")
    if report["settings"]["simulate"]:
        print("These people are simulated.\n")
    calibration = _simulated if report["settings"]["simulate"] else _calibration
    tables = {"pairs": _pairs, "calibration": calibration, "drift": _drift}
    tables[name](report["subjects"], report["summary"])


def _share(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def _pairs(rows: list[dict[str, Any]], summary: dict[str, Any]) -> None:
    print_table(
        "Accuracy of each person's best pair (chance is 0.50)",
        ["Subject", "Best pair", "By trial", "Later", "Shuffled windows (inflated)"],
        ([r["subject"], " / ".join(r["pair"]), *(_share(r[s]) for s in SCORES)] for r in rows),
        ["Mean", "", *(_share(summary[score]) for score in SCORES)],
    )
    counts = ", ".join(f"{task} {count}" for task, count in summary["task_counts"].items())
    print(printable(f"Times in a best pair: {counts}"))
    for row in rows:
        if row["artefacts"]:
            print(
                printable(f"{row['subject']}: {artefacts.warning(row['pair'], row['artefacts'])}")
            )
    print("Later is the one to trust: it comes from trials that chose nothing.")


def _calibration(rows: list[dict[str, Any]], summary: dict[str, Any]) -> None:
    for protocol, means in summary.items():
        print_table(
            f"The {protocol} protocol (chance is 0.50)",
            ["Subject", "Outcome", "Seconds", "Last pair", "Accuracy (95%)", "Trials"],
            ([row["subject"], *_result_cells(row[protocol])] for row in rows),
            [
                "All",
                f"{means['calibrated']} of {means['subjects']} passed",
                f"{means['mean_seconds']:.0f}",
                "",
                _share(means["mean_accuracy"]),
                "",
            ],
        )
        if "mean_paper_seconds" in means:
            print(f"Counted as the paper does, 120 s a pair: {means['mean_paper_seconds']:.0f} s.")
        if protocol == "adaptive":
            print("Accuracy is over whole trials here. Tasks recorded in blocks can pass on drift.")
        if any(row[protocol]["test_trials_reused"] for row in rows):
            print("Some test trials served in more than one round, which flatters the outcome.")
        print()


def _simulated(rows: list[dict[str, Any]], summary: dict[str, Any]) -> None:
    def line(title: str, key: str) -> list[str]:
        return [title, *(_share(means.get(key)) for means in summary.values())]

    lines = []
    for group, first in next(iter(summary.values()))["groups"].items():
        cells = [means["groups"][group] for means in summary.values()]
        passed = (f"{cell['calibrated']}, {cell['median_seconds']:.0f} s" for cell in cells)
        lines.append([f"{group} ({first['subjects']}): passed, median recording", *passed])
    lines += [
        line("Recording against opportunistic, where both pass", "seconds_vs_opportunistic"),
        line("The same, with rests and countdowns", "clock_seconds_vs_opportunistic"),
        line("Strong and middling who pass with a model of 75% or more", "good_switch"),
        line("The same, passed or not", "good_model"),
    ]
    print_table(f"{len(rows)} simulated people", ["", *summary], lines)


def _drift(rows: list[dict[str, Any]], summary: dict[str, Any]) -> None:
    def bar(share: float) -> str:
        return f"{share:.2f} " + "#" * round(share * 12)

    print_table(
        "Share of trials correct, against time since training (chance is 0.50)",
        ["Minutes", "Trials", *POLICIES],
        (
            [
                f"{point['since_s'] / 60:.1f}",
                str(point["trials"]),
                *(bar(point[p]) for p in POLICIES),
            ]
            for point in summary["by_time"]
        ),
        ["All", "", *(_share(summary[policy]["accuracy"]) for policy in POLICIES)],
    )
    for policy in list(POLICIES)[1:]:
        gain, error = summary[policy]["gain"], _share(summary[policy]["error"])
        print(f"{policy}: {gain:+.2f} against frozen (standard error {error}, {len(rows)} people)")
    print("--out DIR also draws this as drift.svg.")


def _result_cells(result: dict[str, Any]) -> list[str]:
    return [
        result["outcome"].replace("_", " "),
        f"{result['seconds']:.0f}",
        " / ".join(result["pair"] or "-"),
        "{:.2f} ({:.2f}-{:.2f})".format(result["accuracy"], *result["interval"])
        if result["interval"]
        else "-",
        str(result["test_trials"] or "-"),
    ]
