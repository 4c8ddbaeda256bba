"""BrainVision: a text header that names a file of samples and a file of markers."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.channels import is_marker
from devices.quality import NEUROSKY_MICROVOLTS
from devices.readers import bids, events
from devices.readers.choice import Channel, choose, require_count, require_finite
from devices.readers.file import MAX_FILE_BYTES, InputFile, decoded
from devices.readers.formats import Format
from devices.readers.options import ReadOptions
from devices.readers.spool import Spool
from devices.signal import NEUROSKY, Recording
from studies.errors import InputError

_HEADER = re.compile(rb"(?:\xef\xbb\xbf)?Brain ?Vision [\w -]{0,30}Header File")
_TYPES = {"INT_16": "<i2", "UINT_16": "<u2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}
_BLOCK_VALUES = 1 << 20

_Sections = dict[str, dict[str, str]]


def recognises(file: InputFile, options: ReadOptions) -> bool:
    return bool(_HEADER.match(file.head))


def companions(paths: list[Path]) -> set[Path]:
    """The data and marker files of the headers among these paths."""
    found: set[Path | None] = set()
    for path in paths:
        with suppress(OSError, InputError):
            if path.is_file() and _is_header(path):
                header = _sections(InputFile(path))
                found |= {_beside(path, header, key) for key in ("datafile", "markerfile")} - {path}
    return set(filter(None, found))


def data_files(file: InputFile) -> list[Path]:
    """The file that holds a header's samples. Other files have none."""
    path = _beside(file.path, _sections(file), "datafile") if _HEADER.match(file.head) else None
    return [path] if path and path.stat().st_size <= MAX_FILE_BYTES else []


def read(file: InputFile, options: ReadOptions) -> list[Recording]:
    try:
        with np.errstate(all="ignore"):
            return [_recording(file, _sections(file), options)]
    except InputError:
        raise
    except KeyError as error:
        raise file.error(f"the header is damaged: it has no {error.args[0]}.") from None
    except (ValueError, ArithmeticError):
        raise file.error("the header or its markers are damaged: a number is not valid.") from None


def _recording(file: InputFile, header: _Sections, options: ReadOptions) -> Recording:
    common = header["common infos"]
    kind = header.get("binary infos", {}).get("binaryformat", "")
    if common["dataformat"].upper() != "BINARY" or kind not in _TYPES:
        raise file.error(f"only binary samples are read: {', '.join(_TYPES)}.")
    if not (data := _beside(file.path, header, "datafile")):
        raise file.error("the data file that it names is not in the same folder.")
    count, rate_hz = int(common["numberofchannels"]), 1e6 / float(common["samplinginterval"])
    require_count(file, count)
    # The interval is rounded, so 300 Hz is stored as 3333.33 microseconds.
    rate_hz = float(round(rate_hz) if abs(rate_hz - round(rate_hz)) < 2e-6 * rate_hz else rate_hz)
    lines = [[*_cells(header["channel infos"][f"ch{i + 1}"]), "", "", ""] for i in range(count)]
    if bids.COUNTS_NOTE.encode() in file.head and lines[0][2] == f"{NEUROSKY_MICROVOLTS:.12g}":
        lines[0][2:4] = "1", NEUROSKY.unit
    present = [Channel(line[0], rate_hz, line[3] or "uV") for line in lines]
    choice = choose(file, bids.described(file, present), options)
    steps = np.array([float(lines[i][2] or 1) for i in choice.indexes])
    by_channel = common.get("dataorientation", "").upper() == "VECTORIZED"
    spool, exact = Spool(len(steps)), bids.exact_samples(file.path)
    coded = {i: events.MarkerChannel(line[0]) for i, line in enumerate(lines) if is_marker(line[0])}
    for block in _blocks(file, data, np.dtype(_TYPES[kind]), count, by_channel=by_channel):
        for i, channel in coded.items():
            channel.add(block[:, i] * float(lines[i][2] or 1), len(spool), len(block))
        values = _unrounded(block, exact, len(spool))[:, choice.indexes]
        values = choice.scaled(values if (steps == 1).all() else values * steps)
        require_finite(file, values, len(spool))
        spool.append(values)
    marks = events.with_channels(file, _markers(file, header), coded.values())
    return bids.recording(file, FORMAT.name, choice.signal(file, spool.finish()), marks)


def _unrounded(block: NDArray[Any], exact: Path | None, start: int) -> NDArray[Any]:
    """The exact samples, as long as they still round to those of the data file."""
    if exact:
        with suppress(ValueError, IndexError, TypeError, SyntaxError, TokenError):
            stored = np.array(np.lib.format.open_memmap(exact, "r")[start : start + len(block)])
            if stored.dtype.kind in "iuf" and np.array_equal(stored.astype(block.dtype), block):
                return stored
    return block


def _blocks(
    file: InputFile, data: Path, dtype: np.dtype[Any], count: int, *, by_channel: bool
) -> Iterator[NDArray[Any]]:
    if data.stat().st_size > MAX_FILE_BYTES:
        raise file.error(f"{data.name} is over the limit of {MAX_FILE_BYTES / 1e9:g} GB.")
    rows, rest = divmod(data.stat().st_size, count * dtype.itemsize)
    if rest and by_channel:
        raise file.error(f"{data.name} is cut short, so its channels cannot be told apart.")
    if rest:
        file.warnings.append(f"{data.name} is cut short. Its last sample was left out.")
    for start in range(0, rows, step := _BLOCK_VALUES // count):
        size = min(step, rows - start)
        if by_channel:
            offsets = ((i * rows + start) * dtype.itemsize for i in range(count))
            yield np.array([np.fromfile(data, dtype, size, offset=at) for at in offsets]).T
        else:
            at = start * count * dtype.itemsize
            yield np.fromfile(data, dtype, size * count, offset=at).reshape(size, count)


def _markers(file: InputFile, header: _Sections) -> list[events.Event]:
    if not (path := _beside(file.path, header, "markerfile")):
        if header["common infos"].get("markerfile"):
            file.warnings.append("The marker file that it names is not in the same folder.")
        return []
    found = []
    for line in _sections(InputFile(path)).get("marker infos", {}).values():
        kind, label, position, size, *_ = _cells(line)
        start, length = int(position) - 1, int(size or 1)
        if kind != "New Segment":
            label = "BAD_interval" if kind == "Bad Interval" else label or kind
            found.append(events.Event(label, start, start + length if length > 1 else None))
        elif start:
            found.append(events.Event(events.GAP, start))
    events.require_few(file, found)
    return found


def _is_header(path: Path) -> bool:
    with path.open("rb") as stream:
        return bool(_HEADER.match(stream.read(80)))


def _sections(file: InputFile) -> _Sections:
    if file.path.stat().st_size > bids.MAX_SIDECAR_BYTES:
        raise file.error(f"it is over the limit of {bids.MAX_SIDECAR_BYTES / 1e6:g} MB.")
    sections: _Sections = {}
    current: dict[str, str] = {}
    for line in map(decoded, file.path.read_bytes().splitlines()):
        key, equals, value = line.partition("=")
        if line.startswith("["):
            current = sections.setdefault(line.strip("[]").casefold(), {})
        elif equals and not line.startswith(";"):
            current[key.strip().casefold()] = value.strip()
    return sections


def _cells(line: str) -> list[str]:
    return [cell.replace("\\1", ",") for cell in line.split(",")]


def _beside(path: Path, header: _Sections, key: str) -> Path | None:
    """Only the last part of the name counts, so a header cannot point out of its folder."""
    stated = header.get("common infos", {}).get(key, "").replace("$b", path.stem)
    named = path.parent / PureWindowsPath(stated).name
    return named if named.is_file() else None


FORMAT = Format(
    recognises,
    read,
    "brainvision",
    companions=lambda paths: companions(paths) | bids.companions(paths),
    data_files=data_files,
)
