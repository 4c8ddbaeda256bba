"""`bciweb inspect`: what a file or folder holds."""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from bciweb.commands.reading import add_reading_options, printable, read
from devices.signal import Recording

_CHANNELS_SHOWN = 6
_HEADINGS = ("File", "Format", "Subject", "Rate", "Channels", "Unit", "Length", "Trials")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="PATH", help="a file, or a folder to search")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    reading = read(args.path, args)
    if args.json:
        recordings = [_description(recording) for recording in reading.recordings]
        print(json.dumps({"recordings": recordings, "skipped": reading.skipped}))
    else:
        _show(reading.recordings, args.path)
    for reason in reading.skipped:
        print(f"Skipped {printable(reason)}", file=sys.stderr)


def _description(recording: Recording) -> dict[str, Any]:
    signal = recording.signal
    return {
        "format": recording.format,
        "path": recording.path,
        "subject": recording.subject,
        "session": recording.session,
        "rate_hz": signal.layout.rate_hz,
        "channels": list(signal.layout.channels),
        "unit": signal.layout.unit,
        "samples": len(signal),
        "first": signal.values[:10, 0].tolist(),
        "trials": _trial_counts(recording),
        "warnings": list(recording.warnings),
    }


def _trial_counts(recording: Recording) -> dict[str, int]:
    return dict(Counter(span.task for span in recording.trials))


def _show(recordings: list[Recording], root: Path) -> None:
    from rich.box import SIMPLE_HEAD
    from rich.console import Console
    from rich.table import Column, Table

    table = Table(*(Column(name, overflow="fold") for name in _HEADINGS), box=SIMPLE_HEAD)
    notes = []
    for recording in recordings:
        path = Path(recording.path)
        name = path.name if path == root else str(path.relative_to(root))
        table.add_row(*map(printable, (name, *_cells(recording))))
        notes += [f"{name}, subject {recording.subject}: {text}" for text in recording.warnings]
    console = Console(markup=False, emoji=False, highlight=False)
    console.print(table)
    for note in notes:
        console.print(printable(note), soft_wrap=True)


def _cells(recording: Recording) -> tuple[str, ...]:
    layout = recording.signal.layout
    channels = ", ".join(layout.channels[:_CHANNELS_SHOWN])
    if len(layout.channels) > _CHANNELS_SHOWN:
        channels += f" and {len(layout.channels) - _CHANNELS_SHOWN} more"
    trials = ", ".join(f"{task} ({count})" for task, count in _trial_counts(recording).items())
    return (
        recording.format,
        recording.subject + (f", session {recording.session}" if recording.session else ""),
        f"{layout.rate_hz:g} Hz",
        channels,
        layout.unit,
        f"{recording.signal.seconds:.1f} s",
        trials or "none",
    )
