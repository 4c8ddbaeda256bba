import argparse
import json
import sys
from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import NamedTuple

from rich.console import Console
from rich.markup import escape
from rich.progress import track

from bciweb.commands.reading import add_reading_options, load, reading_options
from bciweb.commands.terminal import print_table, printable
from calibration.science import analyses
from calibration.science.analyses import attributes, stages
from calibration.science.analyses.parts import Row, Settings
from calibration.science.analyses.report import content, page
from calibration.science.decoders import PIPELINES
from calibration.science.people import Person, people_in, require_attribute, with_attributes
from calibration.science.protocols import PROTOCOLS
from calibration.science.switch.press import GESTURES
from devices.signal import Recording
from studies.errors import InputError

STAGES = {"share": "Preparing", "row": "Analysing", "time": "Timing"}


class _Data(NamedTuple):
    people: Sequence[stages.Someone]
    left_out: list[Row]
    source: Row


def configure(parser: argparse.ArgumentParser) -> None:
    def only(option: str, text: str) -> str:
        return f"{text} ({', '.join(analyses.users_of(option))})"

    add = parser.add_argument
    add("name", choices=list(analyses.ANALYSES), help="the analysis")
    add("path", type=Path, nargs="?", help="a file or folder of recordings")
    add("--study", help="analyse this stored study in place of a path")
    add(
        "--include-simulated",
        action="store_true",
        help="with --study: also simulated and replayed sessions",
    )
    add(
        "--include-unfinished",
        action="store_true",
        help="with --study: also stopped and unfinished sessions",
    )
    add("--simulate", type=_whole, metavar="N", help=only("simulate", "N simulated people"))
    add("--json", action="store_true", help="print one JSON object")
    add("--out", type=Path, metavar="DIR", help="also write a report there")
    add("--pipeline", choices=list(PIPELINES), help=only("pipeline", "default: the analysis's own"))
    add("--protocol", choices=list(PROTOCOLS), help=only("protocol", "default: all of them"))
    add("--bins", type=_bins, default=(), metavar="100,1024", help=only("bins", "numbers of bins"))
    add("--repeats", type=_whole, metavar="N", help=only("repeats", "random draws"))
    add(
        "--pool-by",
        type=str.lower,
        metavar="ATTRIBUTE",
        help=only("pool_by", "pool only people who share this"),
    )
    add("--attributes", type=Path, metavar="FILE", help="a table of people, for --pool-by")
    add(
        "--pooled-split",
        action="store_true",
        help=only("pooled_split", "also split as Ghane et al. (2021) do, holding nobody out"),
    )
    add("--task", metavar="NAME", help=only("task", "the task whose trials are the gesture"))
    add("--t", "--ta", "--tas", dest="task", help=argparse.SUPPRESS)
    add("--gesture", choices=list(GESTURES), help=only("gesture", "default: learned"))
    add("--seed", type=_whole, default=0, metavar="N")
    add(
        "--shuffle-labels",
        type=_whole,
        metavar="SEED",
        help="deal each person's whole trials to tasks at random: the chance control",
    )
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    if [args.path, args.study, args.simulate].count(None) != 2:
        raise InputError("Give a PATH or --study, or else --simulate: one of the three.")
    if args.task and args.name not in analyses.users_of("task"):
        # The other analyses take these as short for --tasks.
        args.tasks = [*(args.tasks or ()), *filter(None, map(str.strip, args.task.split(",")))]
        args.task = None
    settings = Settings(**{field.name: getattr(args, field.name) for field in fields(Settings)})
    analyses.check(args.name, settings)
    if args.attributes and not args.pool_by:
        raise InputError("--attributes goes with --pool-by.")
    if (args.include_simulated or args.include_unfinished) and not args.study:
        raise InputError("--include-simulated and --include-unfinished go with --study.")
    if args.simulate:
        data = _Data(range(args.seed, args.seed + args.simulate), [], {})
    else:
        data = _study(args) if args.study else _files(args)
    try:
        if args.out:  # before the work, which may be long
            args.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(args.out, error) from error
    try:
        report = stages.analyse(args.name, data.people, settings, bool(args.out), _progress)
    except stages.NobodyLeft as error:
        _tell(error.excluded + data.left_out)
        raise
    report["source"] = data.source
    report["excluded"] += data.left_out
    _tell(report["excluded"])
    if args.out:
        try:
            print(printable(f"Report: {page.write(report, args.out)}"), file=sys.stderr)
        except OSError as error:
            raise _unwritable(args.out, error) from error
    if args.json:
        print(json.dumps(report))
    else:
        _show(report)


def _whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("this takes a whole number, 0 or more")
    return int(text)


def _bins(text: str) -> tuple[int, ...]:
    try:
        return analyses.bins_in(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def _files(args: argparse.Namespace) -> _Data:
    recordings, table = load(args.path, args), args.attributes
    if args.pool_by and not table and (args.path / "participants.tsv").is_file():
        table = args.path / "participants.tsv"
    people = _people(args, recordings, attributes.read(table) if table else {})
    return _Data(people, [], {"data": args.path.resolve().name} | _options_given(args))


def _study(args: argparse.Namespace) -> _Data:
    from bciweb.installation import open_database

    open_database()
    from calibration.models import Session
    from calibration.sessions import inclusion
    from calibration.sessions import recordings as stored
    from studies.access import study_scope

    tasks = reading_options(args).tasks or ()
    with study_scope(stored.study_named(args.study)):
        chosen = inclusion.choose(
            Session.objects.all(), args.include_simulated, args.include_unfinished
        )
    ids = [pk for theirs in chosen.people.values() for pk in theirs]
    recordings = stored.study_recordings(args.study, tasks, ids)
    found, reason = {one.subject for one in recordings}, inclusion.without_trials(bool(tasks))
    left_out = [{"subject": name, "reason": reason} for name in chosen.people if name not in found]
    left_out += chosen.left_out
    if not recordings and chosen.on_request:
        _tell(left_out)
        flags = " and ".join(f"--include-{kind}" for kind in chosen.on_request)
        raise InputError(f"No session is left to analyse. Ask for more with {flags}.")
    table = args.attributes
    known = attributes.read(table) if table else stored.study_attributes(args.study)
    source = {"study": args.study, "unfinished_sessions": chosen.unfinished}
    source |= {"amendments": chosen.amendments} if chosen.amendments else {}
    source |= {key: True for key in ("include_simulated", "include_unfinished") if vars(args)[key]}
    return _Data(_people(args, recordings, known), left_out, source | _options_given(args))


def _people(
    args: argparse.Namespace, recordings: Sequence[Recording], known: dict[str, dict[str, str]]
) -> list[Person]:
    tasks = reading_options(args).tasks or ()
    found = people_in(recordings, None, tasks, analyses.ANALYSES[args.name].continuous)
    people = [with_attributes(person, known) for person in found]
    present = sorted({task for person in people for task in person.tasks})
    if args.task is not None and args.task not in present:
        raise InputError(f"There is no task {args.task}. Found: {', '.join(present) or 'none'}.")
    if args.pool_by:
        require_attribute(args.pool_by, (person.attributes for person in people))
    return people


def _options_given(args: argparse.Namespace) -> Row:
    return {key: value for key, value in asdict(reading_options(args)).items() if value}


def _progress(steps: Iterable[object], stage: str, total: int) -> Iterable[object]:
    # A bar that redraws itself would take its share of a timing.
    return track(
        steps, STAGES[stage], total, auto_refresh=stage != "time", console=Console(stderr=True)
    )


def _tell(excluded: Sequence[Row]) -> None:
    for row in excluded:
        print(printable(f"Left out {row['subject']}: {row['reason']}"), file=sys.stderr)


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write to {folder}: {error.strerror}.")


def _show(report: Row) -> None:
    for notice in content.notices(report):
        print(f"{notice}\n")
    for section in content.sections(report):
        if section.in_terminal:
            rows = ([content.cell_text(cell) for cell in row] for row in section.rows)
            print_table(_plain(section.title), list(map(_plain, section.columns)), rows)
            print(*map(printable, section.notes), "", sep="\n")


def _plain(text: str) -> str:
    return escape(printable(text))
