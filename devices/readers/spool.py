"""Collect samples of any number without holding them all in memory."""

import mmap
import sys
import tempfile
from itertools import pairwise
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

MEMORY_BYTES = 16 * 2**20
"""More than this goes to a temporary file."""
_COPY_VALUES = 2**20


class Spool:
    """Takes pieces of shape (samples, channels) and gives them back as one array.

    The type is the narrowest that holds every piece, so integers stay integers.
    """

    def __init__(self, channels: int) -> None:
        self.channels = channels
        self._rows = 0
        self._dtype: np.dtype[Any] = np.dtype(np.float64)
        self._memory = bytearray()
        self._file: IO[bytes] | None = None

    def __len__(self) -> int:
        return self._rows

    def __del__(self) -> None:
        # A reader that meets a bad line never reaches `finish`.
        if self._file is not None:
            self._file.close()

    def append(self, array: NDArray[Any]) -> None:
        """Add samples at the end. With one channel they may be a flat array."""
        if array.shape[1:] != (self.channels,) and (array.ndim, self.channels) != (1, 1):
            raise ValueError(f"Expected (samples, {self.channels}), not {array.shape}.")
        if not len(array):
            return
        if not self._rows:
            self._dtype = array.dtype
        elif (wider := np.promote_types(self._dtype, array.dtype)) != self._dtype:
            self._widen(wider)
        self._write(array)
        self._rows += len(array)

    def finish(self) -> NDArray[Any]:
        """Return all samples: an ordinary array if small, else a read-only map of the file."""
        shape = (self._rows, self.channels)
        if self._file is None:
            return np.frombuffer(self._memory, self._dtype).reshape(shape)
        with self._file as file:
            file.flush()
            return np.memmap(file, self._dtype, mode="r", shape=shape)

    def _write(self, array: NDArray[Any]) -> None:
        data = np.ascontiguousarray(array, self._dtype).reshape(-1).view(np.uint8).data
        if self._file is None and len(self._memory) + len(data) > MEMORY_BYTES:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed by `finish`
            self._file.write(self._memory)
            self._memory = bytearray()
        if self._file is None:
            self._memory += data
        else:
            self._file.write(data)

    def _widen(self, dtype: np.dtype[Any]) -> None:
        narrow, memory, file = self._dtype, self._memory, self._file
        self._dtype, self._memory, self._file = dtype, bytearray(), None
        self._write(np.frombuffer(memory, narrow))
        if file is not None:
            with file:
                file.seek(0)
                while data := file.read(_COPY_VALUES * narrow.itemsize):
                    self._write(np.frombuffer(data, narrow))


def gathered(array: NDArray[Any], parts: list[range]) -> NDArray[Any]:
    """The rows of `parts`, in their order. Copies only if it has to."""
    if not len(array) or all(before.stop == after.start for before, after in pairwise(parts)):
        return array[parts[0].start : parts[-1].stop] if parts else array
    spool, rows = Spool(array.shape[1]), max(1, _COPY_VALUES // array.shape[1])
    for part in parts:
        for at in part[::rows]:
            spool.append(array[at : min(at + rows, part.stop)])
            release(array)
    return spool.finish()


def release(array: NDArray[Any]) -> None:
    """Drop the resident pages of a spooled array, or of a view of one. It stays readable."""
    owner: object = array
    read_only = False
    while isinstance(owner, np.ndarray):
        read_only = isinstance(owner, np.memmap) and owner.mode == "r"
        owner = owner.base
    if sys.platform != "win32" and read_only and isinstance(owner, mmap.mmap):
        owner.madvise(mmap.MADV_DONTNEED)
