"""The reading options, which every command that takes a PATH shares."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from bciweb.commands.terminal import printable
from devices.readers import Reading, ReadOptions, read_all
from devices.readers.options import DECIMAL_MARKS
from devices.signal import Recording
from studies.errors import InputError

_NOTES_SHOWN = 10


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading options").add_argument
    add("--rate", type=float, metavar="HZ", help="the rate of a table with no time column")
    add("--channels", type=_names, action="extend", metavar="A,B", help="keep these channels")
    add("--tasks", type=_names, action="extend", metavar="a,b", help="keep these tasks")
    add("--pattern", help="labels from paths: {subject}, {session}, {task}, {trial} and *")
    add("--label", type=_names, action="extend", metavar="OLD=NEW", help="rename a task")
    add("--segment", type=float, metavar="SECONDS", help="cut trials into pieces this long")
    add("--encoding", metavar="NAME", help="the code page of text that is not Unicode")
    add("--decimal", choices=list(DECIMAL_MARKS), help="the decimal mark, if a table is unclear")


def reading_options(args: argparse.Namespace) -> ReadOptions:
    return ReadOptions(
        rate_hz=args.rate,
        channels=tuple(args.channels or ()),
        tasks=tuple({task.casefold(): task for task in args.tasks or ()}.values()),
        pattern=args.pattern,
        labels=_labels(args.label or []),
        segment_s=args.segment,
        encoding=args.encoding,
        decimal=args.decimal,
    )


def read(path: Path, args: argparse.Namespace, *, describing: bool = False) -> Reading:
    try:
        return read_all(path, replace(reading_options(args), describing=describing))
    except InputError as error:
        # Messages quote files, and they are about to reach a terminal.
        raise InputError("\n".join(map(printable, str(error).split("\n")))) from None


def load(path: Path, args: argparse.Namespace) -> list[Recording]:
    """The recordings at `path`. What was skipped or is doubtful goes to standard error."""
    reading = read(path, args)
    notes = [f"Skipped {reason}" for reason in reading.skipped]
    notes += dict.fromkeys(f"{r.path}: {text}" for r in reading.recordings for text in r.warnings)
    for note in notes[:_NOTES_SHOWN]:
        print(printable(note), file=sys.stderr)
    if len(notes) > _NOTES_SHOWN:
        print(f"`bciweb inspect` lists {len(notes) - _NOTES_SHOWN} more.", file=sys.stderr)
    return reading.recordings


def _names(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",") if name.strip()]
    if not names:
        raise argparse.ArgumentTypeError("needs one or more names, with commas between them")
    return names


def _labels(pairs: list[str]) -> dict[str, str]:
    labels: dict[str, str] = {}
    for pair in pairs:
        old, _, new = (part.strip() for part in pair.partition("="))
        if not old or not new:
            raise InputError(f"--label takes OLD=NEW, such as T1=left, not {pair}.")
        if old.casefold() in map(str.casefold, labels):
            raise InputError(f"--label renames {old} twice.")
        labels[old] = new
    return labels
