"""The files under a path, in reading order, with archives opened on the way."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from devices.readers import archives, registry
from devices.readers.pattern import compile_pattern, path_labels
from studies.errors import InputError

_Key = list[list[str | int]]


@dataclass(frozen=True)
class Entry:
    """`name` is for users. `path` has the bytes, but only until the walk moves on."""

    name: str
    path: Path
    error: str | None = None

    def shown(self, text: str) -> str:
        """The text, with no mention of the folder that an archive was unpacked into."""
        text = text.replace(str(self.path), self.name)
        if self.path.parent == Path(self.name).parent:
            return text
        return text.replace(str(self.path.parent), str(Path(self.name).parent))


def walk(path: Path, pattern: str | None) -> Iterator[Entry]:
    top = Entry(str(path), path)
    for entry in _listed(top, pattern) if is_folder(path) else [top]:
        yield from _opened(entry, pattern, archives.Allowance(), 0)


def is_folder(path: Path) -> bool:
    try:
        return path.is_dir()
    except OSError:
        return False


def unreadable(name: str, error: OSError) -> str:
    return f"{name}: cannot be read ({(error.strerror or str(error)).lower()})."


def _opened(
    entry: Entry, pattern: str | None, allowance: archives.Allowance, depth: int
) -> Iterator[Entry]:
    if entry.error or not archives.is_archive(entry.path):
        yield entry
        return
    with TemporaryDirectory(prefix="bciweb-") as temporary:
        folder = Path(temporary)
        try:
            unpacked = archives.unpack(entry.path, folder, allowance, depth)
        except InputError as error:
            yield replace(entry, error=f"{entry.name}: {error}")
            return
        # A workbook is a zip file, whose members would each be refused for no clear reason.
        if any((folder / part).exists() for part in ("xl/workbook.xml", "META-INF/manifest.xml")):
            cause = "it is a workbook of Excel or LibreOffice. Save the sheet as CSV."
            yield replace(entry, error=f"{entry.name}: {cause}")
            return
        for member, cause in unpacked.refused:
            name = f"{entry.name}/{member}"
            yield Entry(name, entry.path, f"{name}: {cause}")
        if unpacked.only:
            members = [Entry(entry.name, unpacked.only)]
        else:
            members = _listed(Entry(entry.name, folder), pattern)
        for inner in members:
            yield from _opened(inner, pattern, allowance, depth + 1)


def _listed(folder: Entry, pattern: str | None) -> list[Entry]:
    entries: list[Entry] = []

    def named(path: Path) -> Entry:
        return Entry(str(folder.name / path.relative_to(folder.path)), path)

    def report(error: OSError) -> None:
        entry = named(Path(error.filename))
        entries.append(replace(entry, error=unreadable(entry.name, error)))

    walked = set()
    for parent, folders, names in os.walk(folder.path, onerror=report, followlinks=True):
        # A link can lead back into a folder that has been read.
        if (real := Path(parent).resolve()) in walked:
            folders.clear()
            continue
        walked.add(real)
        paths = [Path(parent, name) for name in (*folders, *names) if not name.startswith(".")]
        companions = {path for known in registry.FORMATS for path in known.companions(paths)}
        kept = {path.name for path in paths if path not in companions}
        folders[:] = sorted(kept.intersection(folders) - {"__MACOSX"})
        entries += [named(Path(parent, name)) for name in names if name in kept]
    return sorted(entries, key=lambda entry: _order(entry.name, pattern))


def _order(name: str, pattern: str | None) -> tuple[_Key, _Key, str]:
    labels: dict[str, str] = {}
    if pattern and "trial" in compile_pattern(pattern).groupindex:
        try:
            labels = path_labels(Path(name), pattern)
        except InputError:
            labels = {}
    by_trial = [_natural(labels.get(field, "")) for field in ("subject", "session", "trial")]
    return by_trial, [_natural(part) for part in Path(name).parts], name


def _natural(text: str) -> list[str | int]:
    """A sort key that puts trial 2 before trial 10."""
    pieces = re.split(r"([0-9]+)", text.casefold())
    return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)]
