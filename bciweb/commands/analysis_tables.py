"""The results of `bciweb analyze`, for reading in a terminal."""

from typing import Any

from bciweb.commands.terminal import print_table, printable
from calibration.science import artefacts
from calibration.science.analyses.pairs import SCORES


def show(name: str, report: dict[str, Any]) -> None:
    if report["settings"]["shuffle_labels"] is not None:
        print("Labels are shuffled: this is the chance control.\n")
    {"pairs": _pairs, "calibration": _calibration}[name](report["subjects"], report["summary"])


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
        if any(row[protocol]["test_trials_reused"] for row in rows):
            print("Some test trials served in more than one round, which flatters the outcome.")
        print()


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
