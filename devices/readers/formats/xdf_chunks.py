"""A first pass over an XDF file. pyxdf trusts every length, so it sees only what passes this."""

import io
import struct
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

from devices.readers.choice import require_count
from devices.readers.file import InputFile
from studies.errors import InputError

MAX_CHUNK_BYTES = 32 * 10**6
_MAX_HEADER_BYTES = 10**6
_MAX_STREAMS = 64
_WIDTHS = {"string": 0, "int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8}
_HEADER, _SAMPLES, _CLOCK = 2, 3, 4


class Beginning(io.RawIOBase):
    """The first `size` bytes of a file."""

    def __init__(self, path: Path, size: int) -> None:
        self._file, self._size = io.FileIO(path), size

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def readinto(self, buffer: Any) -> int:
        left = max(self._size - self._file.tell(), 0)
        return self._file.readinto(memoryview(buffer)[:left]) or 0

    def close(self) -> None:
        self._file.close()
        super().close()


def survey(file: InputFile) -> tuple[dict[int, ElementTree.Element], int]:
    """The streams' headers by their ids, and the number of bytes before any damage."""
    headers: dict[int, ElementTree.Element] = {}
    size, sound = file.path.stat().st_size, 4
    with file.path.open("rb") as stream:
        try:
            while sound < size:
                stream.seek(sound)
                length = _length(stream)
                end = stream.tell() + length
                if not 2 <= length <= MAX_CHUNK_BYTES or end > size:
                    raise ValueError
                _check(file, stream, length, headers)
                sound = end
        except InputError:
            raise
        except (ValueError, LookupError, ElementTree.ParseError):
            file.warnings.append(
                f"The file is cut short or damaged after {sound} of its {size} bytes. "
                "The rest was left out."
            )
    return headers, sound


def text(element: ElementTree.Element, name: str) -> str:
    return (element.findtext(name) or "").strip()


def _check(
    file: InputFile, stream: BinaryIO, length: int, headers: dict[int, ElementTree.Element]
) -> None:
    tag, stream_id = (int.from_bytes(stream.read(size), "little") for size in (2, 4))
    if tag == _HEADER:
        if not 6 < length <= _MAX_HEADER_BYTES or stream_id in headers:
            raise ValueError
        source = stream.read(length - 6).decode(errors="replace")
        if "<!DOCTYPE" in source:
            raise ValueError
        header = ElementTree.fromstring(source)
        require_count(file, int(text(header, "channel_count")))
        float(text(header, "nominal_srate"))
        headers[stream_id] = header
        if len(headers) > _MAX_STREAMS:
            raise file.error(f"it is over the limit of {_MAX_STREAMS} streams.")
    elif tag == _SAMPLES:
        _check_samples(stream.read(max(length - 6, 0)), headers[stream_id])
    elif tag == _CLOCK:
        if length != 22 or stream_id not in headers:
            raise ValueError
        if not all(abs(seconds) < 1e12 for seconds in struct.unpack("<2d", stream.read(16))):
            raise ValueError


def _check_samples(data: bytes, header: ElementTree.Element) -> None:
    """The samples must fill their chunk exactly, or pyxdf would lose its place."""
    stream = io.BytesIO(data)
    count, channels = _length(stream), int(text(header, "channel_count"))
    width, at = _WIDTHS[text(header, "channel_format")], stream.tell()
    for _ in range(count):
        at += (9 if data[at] else 1) + width * channels
        for _ in range(0 if width else channels):
            stream.seek(min(at, len(data)))
            at = _length(stream) + stream.tell()
    if at != len(data):
        raise ValueError


def _length(stream: BinaryIO) -> int:
    if (width := stream.read(1)[0]) not in (1, 4, 8):
        raise ValueError
    return int.from_bytes(stream.read(width), "little")
