"""Unpacking zip, tar and gzip files, within limits and within one folder."""

import gzip
import lzma
import stat
import struct
import tarfile
import zipfile
import zlib
from dataclasses import dataclass, field
from io import BufferedIOBase
from pathlib import Path, PureWindowsPath
from typing import IO, Self

from devices.readers.file import MAX_FILE_BYTES
from devices.readers.file_names import storable
from studies.errors import InputError

MAX_MEMBERS = 10_000
MAX_UNPACKED_BYTES = 4 * 10**9
MAX_DEPTH = 3
MAX_FOLDER_DEPTH = 32
_MAX_INDEX_BYTES = 500 * MAX_MEMBERS
_BLOCK_BYTES = 1 << 20
_ZIP, _GZIP = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b\x08"
_LINK = "it is a link or a device, and these are not followed in an archive."
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)


@dataclass
class Allowance:
    """What an archive has used of the limits, together with the archives inside it."""

    members: int = 0
    size: int = 0

    def spend(self, members: int, size: int) -> None:
        self.members += members
        self.size += size
        if self.members > MAX_MEMBERS:
            raise InputError(f"it is over the limit of {MAX_MEMBERS} members. Split it.")
        if self.size > MAX_UNPACKED_BYTES:
            raise InputError(
                f"unpacked, it is over the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB. Split it."
            )


@dataclass
class Unpacked:
    """`refused` has members' names and causes. `only` is the one file that a gzip held."""

    refused: list[tuple[str, str]] = field(default_factory=list)
    only: Path | None = None


class _TarHeader(tarfile.TarInfo):
    @classmethod
    def frombuf(cls, buf: bytes | bytearray, encoding: str, errors: str) -> Self:
        header = super().frombuf(buf, encoding, errors)
        # Long names and extended headers are read into memory whole.
        if header.size < 0 or (not header.isreg() and header.size > _BLOCK_BYTES):
            raise ValueError("a header has an impossible size")
        return header


def is_archive(path: Path) -> bool:
    try:
        head = _head(path) if path.is_file() else b""
    except OSError:
        return False
    return head.startswith((*_ZIP, _GZIP)) or _is_tar(head)


def unpack(path: Path, folder: Path, allowance: Allowance, depth: int) -> Unpacked:
    if depth >= MAX_DEPTH:
        raise InputError(f"archives within archives are opened only {MAX_DEPTH} deep.")
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"it is over the limit of {MAX_FILE_BYTES / 1e9:g} GB. Split it.")
        head = _head(path)
        if head.startswith(_ZIP):
            return _unzip(path, folder, allowance)
        if not head.startswith(_GZIP):
            with path.open("rb") as plain:
                return _untar(plain, folder, allowance)
        with gzip.open(path) as stream:
            is_tar = _is_tar(stream.read(512))
            stream.seek(0)
            if is_tar:
                return _untar(stream, folder, allowance)
            only = folder / (path.stem if path.suffix.lower() == ".gz" else path.name)
            _copy(stream, only, allowance)
            return Unpacked(only=only)
    except InputError:
        raise
    except _DAMAGE as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"the archive cannot be unpacked, and may be damaged ({cause}).") from None


def _unzip(path: Path, folder: Path, allowance: Allowance) -> Unpacked:
    with path.open("rb") as stream:
        # ZipFile loads the whole index before its members can be counted.
        end = zipfile._EndRecData(stream)  # type: ignore[attr-defined]
    if end and end[5] > _MAX_INDEX_BYTES:
        allowance.spend(MAX_MEMBERS + 1, 0)
    unpacked = Unpacked()
    with zipfile.ZipFile(path) as archive:
        if "[Content_Types].xml" in archive.namelist():
            raise InputError("this is an office document. Save its table as CSV.")
        members = archive.infolist()
        allowance.spend(len(members), sum(member.file_size for member in members))
        for member in (m for m in members if not m.filename.endswith(("/", "\\"))):
            try:
                if stat.S_ISLNK(member.external_attr >> 16):
                    raise InputError(_LINK)
                if member.flag_bits & 1:
                    raise InputError("it is encrypted. Unpack the archive yourself.")
                # The other methods unpack without bound, whatever size the index states.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError("its compression is not Deflate. Unpack the archive yourself.")
                with archive.open(member) as source:
                    _copy(source, _place(folder, member.filename), Allowance())
            except InputError as error:
                unpacked.refused.append((member.filename, str(error)))
            except _DAMAGE:
                unpacked.refused.append((member.filename, "it is damaged, and was not unpacked."))
    return unpacked


def _untar(stream: BufferedIOBase, folder: Path, allowance: Allowance) -> Unpacked:
    unpacked = Unpacked()
    with tarfile.open(fileobj=stream, mode="r:", tarinfo=_TarHeader) as archive:
        for member in archive:
            allowance.spend(1, member.size)
            try:
                if member.isreg() and (source := archive.extractfile(member)):
                    _copy(source, _place(folder, member.name), Allowance())
                elif not member.isdir():
                    raise InputError(_LINK)
            except InputError as error:
                unpacked.refused.append((member.name, str(error)))
    # Gzip checks its content only on reaching the end.
    while block := stream.read(_BLOCK_BYTES):
        allowance.spend(0, len(block))
    return unpacked


def _place(folder: Path, name: str) -> Path:
    # Windows' rules are the stricter: they know both slashes, and drives.
    inner = PureWindowsPath(name)
    if inner.anchor or ".." in inner.parts or not inner.parts:
        raise InputError("its path leads out of the archive's folder.")
    if len(inner.parts) > MAX_FOLDER_DEPTH:
        raise InputError(f"it is more than {MAX_FOLDER_DEPTH} folders deep.")
    target = folder.joinpath(*map(storable, inner.parts))
    if target.exists():
        raise InputError("an earlier member has the same name.")
    target.parent.mkdir(parents=True, exist_ok=True)
    return target


def _copy(source: IO[bytes] | BufferedIOBase, target: Path, allowance: Allowance) -> None:
    try:
        with target.open("xb") as stream:
            while block := source.read(_BLOCK_BYTES):
                allowance.spend(0, len(block))
                stream.write(block)
    except Exception:
        target.unlink(missing_ok=True)
        raise


def _head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(512)


def _is_tar(head: bytes) -> bool:
    return head[257:263] in (b"ustar\0", b"ustar ")
