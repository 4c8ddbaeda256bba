"""Choosing channels by name."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from devices.readers.file import InputFile
from devices.readers.spool import Spool, release
from devices.signal import Recording

_BLOCK_VALUES = 1 << 20


def channel_key(name: str) -> str:
    """`EEG C3`, `C3..` and `c3` are the same electrode."""
    return name.strip().casefold().removeprefix("eeg ").strip(". ")


def find(file: InputFile, present: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Where the wanted channels are, in the order asked for."""
    keys = [channel_key(name) for name in present]
    for name in wanted:
        if channel_key(name) not in keys:
            raise file.error(f"--channels names {name}, but it has only {', '.join(present)}.")
        if keys.count(channel_key(name)) > 1:
            raise file.error(f"--channels names {name}, and more than one channel has that name.")
    return list(dict.fromkeys(keys.index(channel_key(name)) for name in wanted))


def keep(file: InputFile, recording: Recording, wanted: Sequence[str]) -> Recording:
    if not wanted:
        return recording
    signal = recording.signal
    indexes = find(file, signal.layout.channels, wanted)
    if indexes == list(range(len(signal.layout.channels))):
        return recording
    layout = replace(signal.layout, channels=tuple(signal.layout.channels[i] for i in indexes))
    kept = replace(signal, layout=layout, values=columns(signal.values, indexes))
    return replace(recording, signal=kept)


def columns(values: NDArray[Any], indexes: list[int]) -> NDArray[Any]:
    if values.ndim != 2 or values.size <= _BLOCK_VALUES:
        return values[:, indexes]
    spool, rows = Spool(len(indexes)), _BLOCK_VALUES // values.shape[1]
    for start in range(0, len(values), rows):
        spool.append(values[start : start + rows, indexes])
        release(values)
    return spool.finish()
