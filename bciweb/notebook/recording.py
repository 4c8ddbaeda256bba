"""A view of a recording, so that the inner classes stay free to change."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from devices import signal
from devices.readers import ReadOptions, read_all


@dataclass(frozen=True)
class Trial:
    """Samples [start, stop). Pieces of one stretch share a `group`: never split one."""

    task: str
    start: int
    stop: int
    group: str


class Recording:
    """One person's signal from one file. `read` and `from_mne` make these.

    `values` is (samples, channels) if `kind` is "raw", else (rows, channels, frequencies).
    """

    def __init__(self, inner: signal.Recording) -> None:
        self._inner = inner

    @property
    def subject(self) -> str:
        """The person's code, as the file or its path gives it."""
        return self._inner.subject

    @property
    def session(self) -> str:
        """The name that tells this sitting from the person's others."""
        return self._inner.session

    @property
    def kind(self) -> str:
        """What `values` holds: "raw" samples, "spectra" of power, or "bins" of log10 power."""
        return str(self._inner.signal.layout.kind)

    @property
    def rate_hz(self) -> float:
        """Raw samples a second, also where only spectra or bins were kept."""
        return self._inner.signal.layout.rate_hz

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels' names, in the order of the second axis of `values`."""
        return self._inner.signal.layout.channels

    @property
    def unit(self) -> str:
        """The unit of a raw sample, such as microvolts or a headset's own counts."""
        return self._inner.signal.layout.unit

    @property
    def values(self) -> NDArray[Any]:
        """A read-only array: (samples, channels) if raw, else (rows, channels, frequencies)."""
        view = self._inner.signal.values.view()
        view.flags.writeable = False
        return view

    @property
    def trials(self) -> tuple[Trial, ...]:
        """The labelled stretches, in samples from the start of this recording."""
        first = self._inner.signal.start
        spans = self._inner.trials
        return tuple(Trial(s.task, s.start - first, s.stop - first, s.group) for s in spans)

    def __repr__(self) -> str:
        return (
            f"<Recording of {self.subject}: {self._inner.signal.seconds:.0f} s at "
            f"{self.rate_hz:g} Hz, {len(self.channels)} channels, {len(self.trials)} trials>"
        )


def read(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    channels: Iterable[str] = (),
    tasks: Iterable[str] = (),
    pattern: str | None = None,
    labels: Mapping[str, str] | None = None,
    segment_s: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> list[Recording]:
    """The recordings in a file, folder or archive. What is skipped or doubtful gives a warning."""
    options = ReadOptions(
        rate_hz=rate_hz,
        channels=names(channels),
        tasks=names(tasks),
        pattern=pattern,
        labels=labels or {},
        segment_s=segment_s,
        encoding=encoding,
        decimal=decimal,
    )
    reading = read_all(Path(path).expanduser(), options)
    notes = [f"Skipped {reason}" for reason in reading.skipped]
    notes += dict.fromkeys(f"{r.path}: {text}" for r in reading.recordings for text in r.warnings)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return [Recording(recording) for recording in reading.recordings]


def names(given: Iterable[str]) -> tuple[str, ...]:
    """The names as a tuple, without repeats. One string is one name, not a list of letters."""
    return (given,) if isinstance(given, str) else tuple(dict.fromkeys(given))
