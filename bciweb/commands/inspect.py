"""`bciweb inspect`: what a file or folder holds."""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from bciweb.commands.reading import add_reading_options, read
from bciweb.commands.terminal import printable
from devices.signal import Recording


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="PATH", help="a file, a folder or an archive")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    reading = read(args.path, args, describing=True)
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
        "first": (
            signal.values[:10, 0] if signal.values.ndim == 2 else signal.values[0, 0, :10]
        ).tolist(),
        "trials": _trial_counts(recording),
        "warnings": list(recording.warnings),
    }


def _trial_counts(recording: Recording) -> dict[str, int]:
    return dict(Counter(span.task for span in recording.trials))


def _show(recordings: list[Recording], root: Path) -> None:
    from rich.box import SIMPLE_HEAD
    from rich.console import Console
    from rich.table import Column, Table

    # What recordings share goes above their table, which leaves room in a narrow terminal.
    alike: dict[str, list[Recording]] = {}
    for recording in recordings:
        alike.setdefault(_heading(recording), []).append(recording)
    console = Console(markup=False, emoji=False, highlight=False)
    for heading, members in alike.items():
        columns = (
            Column(name, overflow="fold") for name in ("File", "Subject", "Length", "Trials")
        )
        table = Table(*columns, box=SIMPLE_HEAD)
        for recording in members:
            table.add_row(*map(printable, _row(recording, root)))
        console.print(printable(heading), style="bold")
        console.print(table)
    for recording in recordings:
        name, subject, *_ = _row(recording, root)
        for warning in recording.warnings:
            console.print(printable(f"{name}, subject {subject}: {warning}"), soft_wrap=True)


def _heading(recording: Recording) -> str:
    layout = recording.signal.layout
    return (
        f"Format {recording.format}; {layout.rate_hz:g} Hz; unit {layout.unit}; "
        f"channels {', '.join(layout.channels)}"
    )


def _row(recording: Recording, root: Path) -> tuple[str, ...]:
    path = Path(recording.path)
    counts = _trial_counts(recording)
    if len(counts) > 1 and len(set(counts.values())) == 1:
        trials = f"{max(counts.values())} each of {', '.join(counts)}"
    else:
        trials = ", ".join(f"{task} ({count})" for task, count in counts.items())
    return (
        path.name if path == root else str(path.relative_to(root)),
        recording.subject + (f", session {recording.session}" if recording.session else ""),
        f"{recording.signal.seconds:.1f} s",
        trials or "none",
    )
