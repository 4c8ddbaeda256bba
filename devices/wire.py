"""Version 1 of the wire format between a sender and the server (docs/developer/websockets.md)."""

import math
import struct
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from enum import IntEnum
from itertools import pairwise
from typing import Any, Self

import numpy as np

from devices.signal import Kind, Layout, Signal
from studies.errors import InputError

VERSION = 1
PATH = "/ws/stream/"
MAX_FRAME_BYTES = 512 * 1024
MAX_FRAME_SAMPLES = 65535
DTYPES = ("int16", "int32", "float32", "float64")
SOURCES = ("headset", "simulator", "replay")
# Only an import makes a stream of this source. No sender may claim it.
FILE = "file"
STORED_SOURCES = (*SOURCES, FILE)

_MAGIC = b"BW"
# magic, version, gap, lost, first sample, time, samples, rows, contact
_HEADER = struct.Struct("<2sBBIQdHHB3x")


class Refusal(InputError):
    """The server will not take something. `code` is for programs, the message for people."""

    def __init__(self, code: str, message: str, **details: Any) -> None:
        super().__init__(message)
        self.code = code
        self.details = details

    def to_json(self) -> dict[str, Any]:
        return {"type": "error", "code": self.code, "message": str(self), **self.details}


class GapKind(IntEnum):
    NONE = 0
    LOST_PACKETS = 1
    HEADSET_DROPPED = 2
    NEW_SENDER = 3
    BUFFER_FULL = 4
    NO_PAGE = 5


_GAP_KINDS = tuple(GapKind)
_LITTLE_ENDIAN = {name: np.dtype(name).newbyteorder("<") for name in DTYPES}
_NONE = np.frombuffer(b"", np.int64)


@dataclass(frozen=True)
class Description:
    """What a sender says of its stream."""

    layout: Layout
    dtype: str
    source: str = "headset"
    device: str = ""

    def to_json(self) -> dict[str, Any]:
        said = {"dtype": self.dtype, "source": self.source, "device": self.device}
        return asdict(self.layout) | said

    @classmethod
    def from_json(cls, said: Any, sources: tuple[str, ...] = SOURCES) -> Self:
        try:
            layout = Layout(
                float(said["rate_hz"]),
                tuple(_text(name, 40) for name in _list(said["channels"])),
                _text(said["unit"], 40),
                Kind(said.get("kind", "raw")),
                int(said.get("window_samples", 0)),
                int(said.get("hop_samples", 0)),
                tuple(map(float, _list(said.get("frequencies_hz", [])))),
            )
            found = cls(layout, said["dtype"], said["source"], _text(said.get("device", ""), 120))
            found._check(sources)
        except KeyError as error:
            raise Refusal("bad_stream", f"The stream's description lacks {error}.") from error
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise Refusal("bad_stream", f"The stream's description is wrong: {error}") from error
        return found

    def _check(self, sources: tuple[str, ...]) -> None:
        if self.dtype not in DTYPES or self.source not in sources:
            raise ValueError(f"dtype is one of {DTYPES}, and source one of {sources}.")
        layout = self.layout
        sizes = (layout.window_samples, layout.hop_samples, len(layout.frequencies_hz))
        if layout.kind is Kind.RAW:
            if any(sizes):
                raise ValueError("raw samples have no window, hop or frequencies.")
        elif not all(0 < size <= 32768 for size in sizes):
            raise ValueError("spectra and bins need a window, a hop and frequencies.")
        if not all(map(math.isfinite, layout.frequencies_hz)):
            raise ValueError("frequencies must be finite.")


def _text(value: Any, longest: int) -> str:
    if not isinstance(value, str) or len(value) > longest or not value.isprintable():
        raise ValueError(f"a name must be printable text of {longest} characters at most.")
    return value


def _list(value: Any) -> list[Any] | tuple[Any, ...]:
    if not isinstance(value, list | tuple):
        raise ValueError("channels and frequencies are lists.")
    return value


@dataclass(frozen=True)
class Frame:
    """A stretch with one contact value. `gap` and `lost` tell of what came just before it.

    `time_ms` is when its last sample arrived, on the server's clock; 0 if unknown.
    """

    signal: Signal
    gap: GapKind = GapKind.NONE
    lost: int = 0
    time_ms: float = 0.0


def encode(frame: Frame, dtype: str) -> bytes:
    signal = frame.signal
    rows = len(signal.row_last)
    fields = (frame.gap, frame.lost, signal.start, frame.time_ms, len(signal), rows)
    row_table = np.column_stack([signal.row_last - signal.start, signal.row_flags])
    return (
        _HEADER.pack(_MAGIC, VERSION, *fields, signal.contact[0])
        + row_table.astype("<u2").tobytes()
        + signal.values.astype(np.dtype(dtype).newbyteorder("<")).tobytes()
    )


def decode(data: bytes, stream: Description) -> Frame:
    """Exactly one frame, as it comes in one WebSocket message."""
    if len(data) > MAX_FRAME_BYTES:
        raise Refusal(
            "frame_too_large",
            f"A frame of {len(data)} bytes is over the {MAX_FRAME_BYTES} allowed.",
        )
    frame, end = _decode_at(data, 0, stream)
    if end != len(data):
        raise _malformed(f"its header promises {end} bytes, but it has {len(data)}")
    return frame


def decode_run(data: bytes, stream: Description) -> Iterator[Frame]:
    """Frames laid end to end, as they are stored and published."""
    offset = 0
    while offset < len(data):
        frame, offset = _decode_at(data, offset, stream)
        yield frame


def _decode_at(data: bytes, offset: int, stream: Description) -> tuple[Frame, int]:
    if len(data) - offset < _HEADER.size:
        raise _malformed(f"it is shorter than the {_HEADER.size}-byte header")
    magic, version, gap, lost, first, time_ms, count, rows, contact = _HEADER.unpack_from(
        data, offset
    )
    if (magic, version) != (_MAGIC, VERSION):
        raise _malformed(f"it does not begin with 'BW' and version {VERSION}")
    layout, dtype = stream.layout, _LITTLE_ENDIAN[stream.dtype]
    raw = layout.kind is Kind.RAW
    if not count or gap >= len(_GAP_KINDS) or not math.isfinite(time_ms) or (raw and rows):
        raise _malformed("a field of its header is out of range")
    if first >= 2**53 or lost >= 2**31:
        raise _malformed("a count in its header is too large")
    channels = len(layout.channels)
    shape = (count, channels) if raw else (rows, channels, len(layout.frequencies_hz))
    values_at = offset + _HEADER.size + 4 * rows
    end = values_at + math.prod(shape) * dtype.itemsize
    if end > len(data):
        raise _malformed(f"its header promises {end} bytes, but it has {len(data)}")
    values = np.frombuffer(data, dtype, math.prod(shape), values_at).reshape(shape)
    if dtype.kind == "f" and not (np.abs(values) < 1e30).all():
        raise _malformed("it holds a value that is not a finite number below 1e30")
    last = flags = _NONE
    if rows:
        table = np.frombuffer(data, "<u2", 2 * rows, offset + _HEADER.size).astype(np.int64)
        last, flags = table[::2] + first, table[1::2]
        if last[-1] >= first + count or (np.diff(last) <= 0).any():
            raise _malformed("its rows are out of order or lie outside it")
    gaps = np.array([first], np.int64) if gap else _NONE
    contacts = np.frombuffer(bytearray([contact]) * count, np.uint8)
    signal = Signal(layout, values, contacts, first, gaps, last, flags)
    return Frame(signal, _GAP_KINDS[gap], lost, time_ms), end


def _malformed(cause: str) -> Refusal:
    return Refusal("bad_frame", f"A frame is malformed: {cause}.")


def frames_of(signal: Signal) -> Iterator[Frame]:
    """Cut a signal into frames: four a second, and a new one at each gap or change of contact."""
    changes = np.flatnonzero(np.diff(signal.contact)) + 1 + signal.start
    regular = range(signal.start, signal.stop, signal.layout.samples_in(0.25))
    gaps = set(signal.gaps.tolist())
    for start, stop in pairwise(sorted({*regular, *changes.tolist(), *gaps, signal.stop})):
        yield Frame(signal.cut(start, stop), GapKind(start in gaps))
