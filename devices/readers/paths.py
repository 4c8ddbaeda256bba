"""From a path to its recordings."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from devices.readers import channels, registry, trials
from devices.readers.file import InputFile
from devices.readers.options import ReadOptions
from devices.readers.pattern import path_labels
from devices.readers.walk import Entry, is_folder, unreadable, walk
from devices.signal import Recording
from studies.errors import InputError

_NO_OPTIONS = ReadOptions()
_REASONS_SHOWN = 5


@dataclass(frozen=True)
class Reading:
    """`skipped` has a message, which names the file, for each thing that was left out."""

    recordings: list[Recording]
    skipped: list[str]


@dataclass(frozen=True)
class FileReading:
    """One file's recordings, or else an `error` that names it.

    `digest` is the SHA-256 of the content, and is empty if the file could not be opened.
    """

    name: str
    digest: str
    recordings: list[Recording]
    error: str | None = None


def read_recordings(path: Path, options: ReadOptions = _NO_OPTIONS) -> list[Recording]:
    """The recordings of a file, folder or archive: at least one, or else an InputError."""
    return read_all(path, options).recordings


def read_all(path: Path, options: ReadOptions = _NO_OPTIONS) -> Reading:
    """Like `read_recordings`, but also tells which files of a folder were left out."""
    path = Path(path)
    found: list[Recording] = []
    skipped: list[str] = []
    for file in _files(walk(path, options.pattern), options, hashed=False):
        if file.error and file.name == str(path):
            raise InputError(file.error)
        found += file.recordings
        skipped += [file.error] if file.error else []
    if not found:
        raise InputError(_nothing_in(path, skipped))
    for known in registry.FORMATS:
        found = known.preferred(found, skipped)
    return Reading(trials.select(found, options, skipped), skipped)


def each_file(path: Path, options: ReadOptions = _NO_OPTIONS) -> Iterator[FileReading]:
    """Reads one file at a time. Files that only accompany a recording are passed over."""
    path = Path(path)
    empty = True
    spellings: dict[str, str] = {}
    for file in _files(_principal(path, options.pattern), options, hashed=True):
        empty = False
        alone = file.name == str(path)
        yield file if file.error else _selected(file, options, spellings, alone=alone)
    if empty:
        yield FileReading(str(path), "", [], _nothing_in(path, []))


def count_files(path: Path) -> int:
    """The most that `each_file` will yield. Archives are unpacked to find out."""
    return max(1, sum(1 for _ in _principal(Path(path), None)))


def _selected(
    file: FileReading, options: ReadOptions, spellings: dict[str, str], *, alone: bool
) -> FileReading:
    try:
        # One file of many need not hold every task that the options name.
        narrowed = options if alone else trials.narrowed(options, file.recordings)
        return replace(file, recordings=trials.select(file.recordings, narrowed, [], spellings))
    except InputError as error:
        return replace(file, recordings=[], error=f"{file.name}: {error}")


def _principal(path: Path, pattern: str | None) -> Iterator[Entry]:
    """The files that no other supersedes. One that was asked for by name always counts."""
    for entry in walk(path, pattern):
        superseded = (known.is_superseded(entry.path) for known in registry.FORMATS)
        if entry.name == str(path) or not any(superseded):
            yield entry


def _files(
    entries: Iterable[Entry], options: ReadOptions, *, hashed: bool
) -> Iterator[FileReading]:
    for entry in entries:
        digest, found, problem = "", [], entry.error
        try:
            if not problem:
                entry.path.stat()
                labels = path_labels(Path(entry.name), options.pattern)
                with closing(InputFile(entry.path, options.encoding)) as file:
                    digest = _digest(file) if hashed else ""
                    found = [_shown(entry, one) for one in _read(file, labels, options)]
        except OSError as error:
            problem = unreadable(entry.name, error)
        except InputError as error:
            problem = entry.shown(str(error))
        if found or problem:
            yield FileReading(entry.name, digest, found, problem)


def _digest(file: InputFile) -> str:
    digest = hashlib.sha256()
    # Headers are much alike: it is their data that tells recordings apart.
    data = [path for known in registry.FORMATS for path in known.data_files(file)]
    for part in (file.path, *data):
        with part.open("rb") as stream:
            while block := stream.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()


def _read(file: InputFile, labels: dict[str, str], options: ReadOptions) -> list[Recording]:
    found = registry.format_of(file, options).read(file, options)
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


def _shown(entry: Entry, recording: Recording) -> Recording:
    """An archive's member goes by its place in the archive, not by where it was unpacked."""
    return replace(
        recording,
        path=entry.shown(recording.path),
        trials=tuple(replace(span, group=entry.shown(span.group)) for span in recording.trials),
        warnings=tuple(map(entry.shown, recording.warnings)),
    )


def _nothing_in(path: Path, skipped: list[str]) -> str:
    reasons = skipped[:_REASONS_SHOWN]
    if len(skipped) > len(reasons):
        reasons.append(f"and {len(skipped) - len(reasons)} more")
    kind = "folder" if is_folder(path) else "file"
    return "\n  ".join([f"{path}: no readable recording in this {kind}.", *reasons])
