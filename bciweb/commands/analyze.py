import argparse
import json
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import track

from bciweb.commands import analysis_tables
from bciweb.commands.reading import add_reading_options, load, reading_options
from bciweb.commands.terminal import printable
from calibration.science import parallel, plots
from calibration.science.analyses import drift, pairs, protocols, simulated
from calibration.science.people import Person, people_in, with_shuffled_labels
from calibration.science.pipeline import PIPELINES, Pipeline
from calibration.science.protocols import PROTOCOLS
from studies.errors import InputError

Row = dict[str, Any]
MAX_SIMULATED = 100_000


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=["pairs", "calibration", "drift"], help="the analysis")
    parser.add_argument("path", type=Path, nargs="?", help="a file or folder of recordings")
    parser.add_argument("--study", help="analyse this stored study in place of a path")
    parser.add_argument(
        "--simulate",
        type=_seed,
        metavar="N",
        help="calibration, drift: N simulated people, from --seed on",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--out", type=Path, metavar="DIR", help="also write the results there")
    parser.add_argument(
        "--pipeline",
        choices=list(PIPELINES),
        help="default: default, but paper for the paper's protocols",
    )
    parser.add_argument("--protocol", choices=list(PROTOCOLS), help="default: all of them")
    parser.add_argument("--seed", type=_seed, default=0, metavar="N")
    parser.add_argument(
        "--shuffle-labels",
        type=_seed,
        metavar="SEED",
        help="deal each person's whole trials to tasks at random: the chance control",
    )
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    if [args.path, args.study, args.simulate].count(None) != 2:
        raise InputError("Give one of a PATH, --study and --simulate.")
    pipeline = PIPELINES[args.pipeline or "default"]
    names = [args.protocol] if args.protocol else list(PROTOCOLS)
    own = {n: pipeline if args.pipeline or n == "adaptive" else PIPELINES["paper"] for n in names}
    analyse: Callable[[Any], Row]
    summarise: Callable[[list[Row]], Row]
    if args.name == "pairs":
        analyse, summarise = partial(pairs.row, pipeline=pipeline, seed=args.seed), pairs.summary
    elif args.name == "drift":
        one: Callable[..., Row] = drift.simulated_row if args.simulate else drift.row
        analyse, summarise = partial(one, pipeline=pipeline), drift.summary
    elif args.simulate:
        analyse = partial(simulated.row, pipelines=own, effect=args.shuffle_labels is None)
        summarise = partial(simulated.summary, names=names)
    else:
        analyse = partial(protocols.row, pipelines=own, seed=args.seed)
        summarise = partial(protocols.summary, protocols=names)
    if args.simulate is None:
        fixed = None if args.name == "calibration" else pipeline
        rows, excluded = _each(_people(args, pipeline), partial(_checked, analyse, fixed))
    else:
        rows, excluded = _each(_seeds(args), analyse)
    settings = {n: getattr(args, n) for n in ("pipeline", "seed", "shuffle_labels", "simulate")}
    report = {
        "subjects": rows,
        "summary": summarise(rows),
        "excluded": excluded,
        "settings": settings,
    }
    if args.json:
        print(json.dumps(report))
    else:
        analysis_tables.show(args.name, report)
    if args.out:
        _write(args.out, args.name, report)


def _seeds(args: argparse.Namespace) -> range:
    if args.name == "pairs" or (args.name == "drift" and args.shuffle_labels is not None):
        raise InputError("--simulate goes with calibration, and with drift on true labels.")
    if not 1 <= args.simulate <= MAX_SIMULATED:
        raise InputError(f"--simulate takes 1 to {MAX_SIMULATED} people.")
    return range(args.seed, args.seed + args.simulate)


def _checked(analyse: Callable[[Person], Row], pipeline: Pipeline | None, person: Person) -> Row:
    person.require_a_pair()
    if pipeline:
        pipeline.require_fit(person.trials[0].signal.layout)
    return analyse(person)


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("this takes a whole number, 0 or more")
    return int(text)


def _people(args: argparse.Namespace, pipeline: Pipeline) -> list[Person]:
    tasks = reading_options(args).tasks or ()
    if args.study:
        from bciweb.installation import open_database

        open_database()
        from calibration.stored import study_recordings

        recordings = study_recordings(args.study, tasks)
    else:
        recordings = load(args.path, args)
    people = people_in(recordings, pipeline, tasks)
    if args.shuffle_labels is None:
        return people
    return [with_shuffled_labels(person, args.shuffle_labels) for person in people]


def _each(people: Sequence[Any], analyse: Callable[[Any], Row]) -> tuple[list[Row], list[Row]]:
    rows, excluded = [], []
    results = zip(people, parallel.each(analyse, people), strict=True)
    for person, found in track(results, "Analysing", len(people), console=Console(stderr=True)):
        if isinstance(found, InputError):
            excluded.append({"subject": person.subject, "reason": str(found)})
        else:
            rows.append(found)
    for row in excluded:
        print(printable(f"Left out {row['subject']}: {row['reason']}"), file=sys.stderr)
    if not rows:
        raise InputError("Nobody in these recordings can be analysed.")
    return rows, excluded


def _write(folder: Path, name: str, report: Row) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.json").write_text(json.dumps(report, indent=2), encoding="utf-8")
        if name == "drift":
            (folder / "drift.svg").write_bytes(plots.svg(plots.drift, report))
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error
