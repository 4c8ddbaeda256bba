"""The backup file: a zip of one JSON Lines file for each table, and a manifest with checksums."""

import hashlib
import io
import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import IO, cast
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from pydantic import BaseModel, ValidationError

from bciweb.datadir import private_draft
from studies.errors import InputError

FORMAT = 1
MANIFEST = "bciweb-backup.json"
MAX_MANIFEST_BYTES = 4 * 2**20
# All that zipfile raises for bytes that are not what was written.
_UNREADABLE = (BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


class Table(BaseModel):
    columns: list[str]
    rows: int
    sha256: str
    # The highest id ever given out. The audit trail names erased rows, so none is used again.
    last_id: int


class _Version(BaseModel):
    format: int


class Manifest(_Version):
    version: str
    created_at: datetime
    migrations: list[tuple[str, str]]
    tables: dict[str, Table]

    @property
    def rows(self) -> int:
        return sum(table.rows for table in self.tables.values())


@contextmanager
def creating(path: Path) -> Iterator[ZipFile]:
    """The file gets its name only once it is whole and on disk. Only its owner can read it."""
    file = private_draft(path.parent, ".unfinished-backup-")
    draft = Path(file.name)
    try:
        with file:
            with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
                yield archive
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def add_table(archive: ZipFile, name: str, lines: Iterable[bytes]) -> tuple[int, str]:
    """The number of lines, and their checksum."""
    rows, digest = 0, hashlib.sha256()
    with archive.open(_member(name), "w", force_zip64=True) as member:
        for line in lines:
            member.write(line)
            digest.update(line)
            rows += 1
    return rows, digest.hexdigest()


def open_table(archive: ZipFile, name: str) -> IO[bytes]:
    # On its own, zipfile looks for the end of a long line 512 bytes at a time.
    return io.BufferedReader(cast(io.RawIOBase, archive.open(_member(name))), 2**20)


def _member(table: str) -> str:
    return f"tables/{table}.jsonl"


@contextmanager
def checked(path: Path) -> Iterator[tuple[ZipFile, Manifest]]:
    """Opens a backup, having read it through once to check it."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    with file:
        try:
            archive = ZipFile(file)
        except _UNREADABLE as error:
            raise InputError(f"{path} is not a bciweb backup, or is cut short.") from error
        manifest = _manifest(archive, path)
        for name, table in manifest.tables.items():
            if _checksum(archive, name) != table.sha256:
                raise InputError(f"{path} is damaged: the table {name} fails its checksum.")
        yield archive, manifest


def _manifest(archive: ZipFile, path: Path) -> Manifest:
    if MANIFEST not in archive.namelist():
        raise InputError(f"{path} is not a bciweb backup: it has no {MANIFEST}.")
    try:
        with archive.open(MANIFEST) as member:
            text = member.read(MAX_MANIFEST_BYTES)
        found = _Version.model_validate_json(text).format
        if found <= FORMAT:
            return Manifest.model_validate_json(text)
    except (ValidationError, *_UNREADABLE) as error:
        raise InputError(f"{path} is damaged: {MANIFEST} cannot be read.") from error
    raise InputError(
        f"{path} is from a newer bciweb: it has format {found}, and this one reads up to "
        f"{FORMAT}. Upgrade bciweb."
    )


def _checksum(archive: ZipFile, name: str) -> str | None:
    digest = hashlib.sha256()
    try:
        with open_table(archive, name) as member:
            while block := member.read(2**20):
                digest.update(block)
    except (KeyError, *_UNREADABLE):
        return None
    return digest.hexdigest()
