"""What a report says, for the terminal and the page alike."""

from calibration.science.analyses import module_of, statistics
from calibration.science.analyses.parts import Row, Section, Settings


def sections(report: Row) -> list[Section]:
    """The analysis's own sections, and then its chance level if the report has one."""
    module = module_of(report["analysis"], Settings.from_json(report["settings"]))
    found: list[Section] = module.sections(report)
    return [*found, *([_chance(report)] if "chance" in report else [])]


def methods(report: Row) -> str:
    """The analysis's methods paragraph, with the number of people, the version and the seed."""
    settings = Settings.from_json(report["settings"])
    own = module_of(report["analysis"], settings).methods(settings)
    people = len(report["subjects"])
    return (
        f"Data of {people} {'person' if people == 1 else 'people'} were analysed with bciweb "
        f"{report['version']} (seed {settings.seed}; {left_out(report)} left out). {own} "
        "Intervals over people are Student's 95% intervals of the mean."
    )


def left_out(report: Row) -> str:
    """Such as "2 people and 1 session". A person counts if none of their data was analysed."""
    analysed = {row["subject"] for row in report["subjects"]}
    people = len({row["subject"] for row in report["excluded"]} - analysed)
    sessions = sum("session" in row for row in report["excluded"])
    said = f"{people} {'person' if people == 1 else 'people'}"
    return f"{said} and {sessions} session{'s' * (sessions != 1)}" if sessions else said


def notices(report: Row) -> list[str]:
    """What a reader must know before any figure."""
    settings, found = report["settings"], []
    if settings["shuffle_labels"] is not None:
        found.append("Labels are shuffled: this is the chance control.")
    if settings["simulate"]:
        found.append("These people are simulated.")
    for kind in ("simulated", "replayed"):
        if count := sum(row["subject"].endswith(f"({kind})") for row in report["subjects"]):
            found.append(f"The data of {count} of {len(report['subjects'])} people is {kind}.")
    if count := report.get("source", {}).get("unfinished_sessions"):
        found.append(f"Stopped or unfinished sessions are included: {count}.")
    if mixed := report.get("source", {}).get("amendments"):
        found.append(mixed)
    return found


def cell_text(cell: object) -> str:
    """A cell as it is shown: fewer decimals for larger numbers, and "-" for None."""
    if not isinstance(cell, float):
        return "-" if cell is None else str(cell)
    size = abs(cell)
    if 0 < size < 0.005:
        return f"{cell:.1g}"
    return f"{cell:.{2 if size < 10 else 1 if size < 100 else 0}f}"


def _chance(report: Row) -> Section:
    chance = report["chance"]
    lines = {"As analysed": report["held_out"], "Whole trials shuffled": chance}
    how = (
        "The same people were simulated with no difference between tasks."
        if report["settings"]["simulate"]
        else f"Each person's whole trials were dealt to tasks at random (seed {chance['seed']})."
    )
    notes = [how]
    if report["settings"]["shuffle_labels"] is None:
        notes.append(f"As analysed less shuffled: {statistics.in_words(chance['against'])}.")
    return Section(
        "chance",
        "Accuracy on data that chose nothing, and its chance level",
        ["Labels", "People", "Accuracy", "95% from", "to"],
        [
            [name, m["people"], m["mean"], *statistics.ends(m["interval"])]
            for name, m in lines.items()
        ],
        notes,
    )
