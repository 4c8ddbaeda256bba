import argparse
import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import track

from bciweb.commands import analysis_tables
from bciweb.commands.reading import add_reading_options, load, reading_options
from bciweb.commands.terminal import printable
from calibration.science.analyses import pairs, protocols
from calibration.science.people import Person, people_in, with_shuffled_labels
from calibration.science.pipeline import PIPELINES, Pipeline
from calibration.science.protocols import PROTOCOLS
from studies.errors import InputError

Row = dict[str, Any]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=["pairs", "calibration"], help="the analysis")
    parser.add_argument("path", type=Path, nargs="?", help="a file or folder of recordings")
    parser.add_argument("--study", help="analyse this stored study in place of a path")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--out", type=Path, metavar="DIR", help="also write NAME.json there")
    parser.add_argument("--pipeline", choices=list(PIPELINES), default="default")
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
    pipeline = PIPELINES[args.pipeline]
    people = _people(args)
    if args.name == "pairs":
        rows, excluded = _each(people, pipeline, partial(pairs.row, seed=args.seed))
        summary = pairs.summary(rows)
    else:
        names = [args.protocol] if args.protocol else list(PROTOCOLS)
        one = partial(protocols.row, seed=args.seed, protocols=names)
        rows, excluded = _each(people, pipeline, one)
        summary = protocols.summary(rows, names)
    settings = {name: getattr(args, name) for name in ("pipeline", "seed", "shuffle_labels")}
    report = {"subjects": rows, "summary": summary, "excluded": excluded, "settings": settings}
    if args.json:
        print(json.dumps(report))
    else:
        analysis_tables.show(args.name, report)
    if args.out:
        _write(args.out / f"{args.name}.json", report)


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("a seed is a whole number, 0 or more")
    return int(text)


def _people(args: argparse.Namespace) -> list[Person]:
    if (args.path is None) == (args.study is None):
        raise InputError("Give either a PATH or --study.")
    tasks = reading_options(args).tasks or ()
    if args.study:
        from bciweb.installation import open_database

        open_database()
        from calibration.stored import study_recordings

        recordings = study_recordings(args.study, tasks)
    else:
        recordings = load(args.path, args)
    people = people_in(recordings, PIPELINES[args.pipeline], tasks)
    if args.shuffle_labels is None:
        return people
    return [with_shuffled_labels(person, args.shuffle_labels) for person in people]


def _each(
    people: list[Person], pipeline: Pipeline, analyse: Callable[[Person, Pipeline], Row]
) -> tuple[list[Row], list[Row]]:
    rows, excluded = [], []
    for person in track(people, "Analysing", console=Console(stderr=True)):
        try:
            person.require_a_pair()
            pipeline.require_fit(person.trials[0].signal.layout)
            rows.append(analyse(person, pipeline))
        except InputError as error:
            excluded.append({"subject": person.subject, "reason": str(error)})
    for row in excluded:
        print(printable(f"Left out {row['subject']}: {row['reason']}"), file=sys.stderr)
    if not rows:
        raise InputError("Nobody in these recordings can be analysed.")
    return rows, excluded


def _write(path: Path, report: Row) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(report, indent=2), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
