"""Replays every labelled set of real recordings through every protocol."""

import sys
from dataclasses import replace
from functools import partial
from itertools import product

from rich.console import Console
from rich.table import Table

from benchmarks.simulator import DATA, MENTAL
from calibration.science.analyses import protocols, spectra_cache, statistics
from calibration.science.analyses.parts import Row, Settings
from calibration.science.analyses.stages import map_in_parallel
from calibration.science.people import Person, people_in
from calibration.science.protocols import PROTOCOLS
from devices.readers import ReadOptions, read_recordings
from studies.errors import InputError

SEEDS = range(3)
# The arithmetic set has one recording of each task, which cannot both train and test.
SETS = {
    "mindwave-tasks": ReadOptions(tasks=MENTAL),
    "forehead": ReadOptions(rate_hz=250),
    "mindwave-blinks": ReadOptions(),
    "mindwave-flicker": ReadOptions(),
    "occipital-flicker": ReadOptions(),
    "muse-imagery": ReadOptions(),
    "muse-reading": ReadOptions(),
    "motor-imagery": ReadOptions(tasks=("T1", "T2"), channels=("C3", "Cz", "C4")),
}
# The same labels mean other tasks in that set's other runs.
LEFT_AND_RIGHT = ("S001R04.edf", "S001R08.edf", "S001R12.edf")
# Each protocol with its own pipeline, and then what tells the protocol's gain from the pipeline's.
RUNS = {name: Settings(protocol=name) for name in PROTOCOLS} | {
    "adaptive-2, default": Settings("default", protocol="adaptive-2")
}


def people_of(name: str) -> list[Person]:
    options = SETS[name]
    if name != "motor-imagery":
        return people_in(read_recordings(DATA / name, options), None, options.tasks or ())
    runs = [r for file in LEFT_AND_RIGHT for r in read_recordings(DATA / name / file, options)]
    return people_in([replace(run, subject="S001") for run in runs], None)


def replays(runs: dict[str, Settings], person: Person) -> dict[str, list[Row]]:
    """For each of the runs, a result for each seed."""
    found: dict[str, list[Row]] = {name: [] for name in runs}
    for (name, settings), seed in product(runs.items(), SEEDS):
        row = protocols.row(person, replace(settings, seed=seed), {})
        found[name].append(row[str(settings.protocol)])
    spectra_cache.forget()
    return found


def figures(results: list[Row]) -> Row:
    """Stated and later accuracy are of the same runs: those that passed with trials to spare."""
    checked = [result for result in results if result["later_trials"]]
    return {
        "runs": len(results),
        "passed": sum(result["calibrated"] for result in results),
        "clock_seconds": statistics.mean(result["clock_seconds"] for result in results),
        "checked": len(checked),
        "stated": statistics.mean(result["expected_accuracy"] for result in checked),
        "later": statistics.mean(result["later_accuracy"] for result in checked),
    }


def run(runs: dict[str, Settings] = RUNS) -> dict[str, object]:
    if missing := [name for name in SETS if not (DATA / name).is_dir()]:
        sys.exit(f"{DATA} lacks {', '.join(missing)}. Set BCIWEB_TEST_DATA to the recordings.")
    results: dict[str, dict[str, list[Row]]] = {run: {} for run in runs}
    for name in SETS:
        for person in map_in_parallel(partial(replays, runs), people_of(name)):
            if isinstance(person, InputError):
                sys.exit(f"Someone in {name} cannot be replayed: {person}")
            for run, own in person.items():
                results[run].setdefault(name, []).extend(own)
    found = {
        run: {name: figures(own) for name, own in sets.items()}
        | {"all": figures([result for own in sets.values() for result in own])}
        for run, sets in results.items()
    }
    Console(width=100).print(_table(found))
    return {"people": found}


def _table(found: dict[str, dict[str, Row]]) -> Table:
    columns = ("Protocol", "Set", "Passed", "Clock (s)", "Checked", "Stated", "Later")
    table = Table(*columns, title=f"Real people, replayed with {len(SEEDS)} seeds each")
    for run, sets in found.items():
        for name, own in sets.items():
            shares = (f"{own[key]:.2f}" if own["checked"] else "-" for key in ("stated", "later"))
            passed, clock = f"{own['passed']} of {own['runs']}", f"{own['clock_seconds']:.0f}"
            table.add_row(run, name, passed, clock, str(own["checked"]), *shares)
        table.add_section()
    return table
