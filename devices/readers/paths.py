"""From a path to its recordings."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from devices.readers import channels, trials
from devices.readers.file import InputFile
from devices.readers.formats import format_of
from devices.readers.options import ReadOptions
from devices.readers.pattern import path_labels
from devices.signal import Recording
from studies.errors import InputError

_NO_OPTIONS = ReadOptions()
_REASONS_SHOWN = 5


@dataclass(frozen=True)
class Reading:
    """`skipped` has a message, which names the file, for each thing that was left out."""

    recordings: list[Recording]
    skipped: list[str]


def read_recordings(path: Path, options: ReadOptions = _NO_OPTIONS) -> list[Recording]:
    """The recordings of a file or folder: at least one, or else an InputError."""
    return read_all(path, options).recordings


def read_all(path: Path, options: ReadOptions = _NO_OPTIONS) -> Reading:
    """Like `read_recordings`, but also tells which files of a folder were left out."""
    path = Path(path)
    skipped: list[str] = []
    try:
        is_folder = path.is_dir()
    except OSError as error:
        raise InputError(_unreadable(path, error)) from None
    found = _read_folder(path, options, skipped) if is_folder else _read_file(path, options)
    return Reading(trials.select(found, options, skipped), skipped)


def _read_folder(folder: Path, options: ReadOptions, skipped: list[str]) -> list[Recording]:
    found = []
    for path in _files_in(folder, skipped):
        try:
            found += _read_file(path, options)
        except InputError as error:
            skipped.append(str(error))
    if not found:
        reasons = skipped[:_REASONS_SHOWN]
        if len(skipped) > len(reasons):
            reasons.append(f"and {len(skipped) - len(reasons)} more")
        raise InputError(
            "\n  ".join([f"{folder}: no readable recording in this folder.", *reasons])
        )
    if "trial" in options.pattern_fields:
        found.sort(key=lambda recording: _trial_order(recording, options))
    return found


def _files_in(folder: Path, skipped: list[str]) -> list[Path]:
    def report(error: OSError) -> None:
        skipped.append(_unreadable(Path(error.filename), error))

    files: list[Path] = []
    walked = set()
    for parent, folders, names in os.walk(folder, onerror=report, followlinks=True):
        # A link can lead back into a folder that has been read.
        if (real := Path(parent).resolve()) in walked:
            folders.clear()
            continue
        walked.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        files += [Path(parent, name) for name in names if not name.startswith(".")]
    return sorted(files, key=lambda path: ([_natural(part) for part in path.parts], path))


def _read_file(path: Path, options: ReadOptions) -> list[Recording]:
    try:
        path.stat()
        labels = path_labels(path, options.pattern)
        file = InputFile(path, options.encoding)
        found = format_of(file, options).read(file, options)
    except OSError as error:
        raise InputError(_unreadable(path, error)) from None
    for recording in found:
        rate_hz = recording.signal.layout.rate_hz
        if options.rate_hz not in (None, rate_hz):
            raise file.error(
                f"its rate is {rate_hz:g} Hz, not {options.rate_hz:g}. Leave out --rate."
            )
    found = [channels.keep(file, recording, options.channels) for recording in found]
    return [
        replace(recording, warnings=(*file.warnings, *recording.warnings))
        for recording in trials.label_from_path(file, found, labels)
    ]


def _unreadable(path: Path, error: OSError) -> str:
    return f"{path}: cannot be read ({(error.strerror or str(error)).lower()})."


def _natural(text: str) -> list[str | int]:
    """A sort key that puts trial 2 before trial 10."""
    pieces = re.split(r"([0-9]+)", text.casefold())
    return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)]


def _trial_order(recording: Recording, options: ReadOptions) -> list[list[str | int]]:
    trial = path_labels(Path(recording.path), options.pattern)["trial"]
    return [_natural(label) for label in (recording.subject, recording.session, trial)]
