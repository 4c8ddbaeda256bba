"""What every source yields, whether a headset, a file or the simulator."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from studies.errors import InputError

MAX_CHANNELS = 128
MIN_RATE_HZ, MAX_RATE_HZ = 100, 2048


class Kind(StrEnum):
    RAW = "raw"
    SPECTRA = "spectra"
    BINS = "bins"


@dataclass(frozen=True)
class Layout:
    """How to read a signal's values. The last three fields describe spectra and bins only."""

    rate_hz: float
    channels: tuple[str, ...]
    unit: str
    kind: Kind = Kind.RAW
    window_samples: int = 0
    hop_samples: int = 0
    frequencies_hz: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        self.require_within_limits()

    def require_within_limits(self) -> None:
        if not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"A rate of {self.rate_hz:g} Hz is outside {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz."
            )
        if not 1 <= len(self.channels) <= MAX_CHANNELS:
            raise InputError(f"{len(self.channels)} channels is outside 1 to {MAX_CHANNELS}.")

    def samples_in(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)


class OversizeLayout(Layout):
    """A file's layout that no stream can have. It can be described, and nothing more."""

    def __post_init__(self) -> None:
        pass


NEUROSKY = Layout(512.0, ("EEG",), "counts")


def _no_indexes() -> NDArray[np.int64]:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Signal:
    """A stretch of a stream. All indexes count samples from the stream's start.

    values: (samples, channels) when raw, else (rows, channels, frequencies).
    contact: (samples,), NeuroSky's poor-signal value: 0 is clean or unknown, 200 is off the head.
    gaps: sorted; `i` means that signal is missing between samples `i - 1` and `i`.
    row_last, row_flags: (rows,), the last sample and the quality flags of each spectrum.
    """

    layout: Layout
    values: NDArray[Any]
    contact: NDArray[np.uint8]
    start: int = 0
    gaps: NDArray[np.int64] = field(default_factory=_no_indexes)
    row_last: NDArray[np.int64] = field(default_factory=_no_indexes)
    row_flags: NDArray[np.int64] = field(default_factory=_no_indexes)

    @classmethod
    def clean(cls, layout: Layout, values: NDArray[Any]) -> Self:
        """Raw samples with good contact and no gap."""
        return cls(layout, values, np.zeros(len(values), np.uint8))

    def __len__(self) -> int:
        return len(self.contact)

    @property
    def stop(self) -> int:
        return self.start + len(self)

    @property
    def seconds(self) -> float:
        return len(self) / self.layout.rate_hz

    @property
    def _is_plain(self) -> bool:
        """Nearly every live frame is, and then most of the work of cutting or joining is spared."""
        return self.layout.kind is Kind.RAW and not len(self.gaps) and not len(self.row_last)

    def cut(self, start: int, stop: int) -> Self:
        """The part within [start, stop), with its indexes unchanged."""
        end = self.stop
        start = min(max(start, self.start), end)
        stop = max(min(stop, end), start)
        samples = slice(start - self.start, stop - self.start)
        if self._is_plain:
            values, contact, none = self.values[samples], self.contact[samples], self.gaps
            return type(self)(self.layout, values, contact, start, none, none, none)
        rows = (self.row_last >= start) & (self.row_last < stop)
        return replace(
            self,
            values=self.values[samples if self.layout.kind is Kind.RAW else rows],
            contact=self.contact[samples],
            start=start,
            gaps=self.gaps[(self.gaps >= start) & (self.gaps < stop)],
            row_last=self.row_last[rows],
            row_flags=self.row_flags[rows],
        )

    def moved_to(self, start: int) -> Self:
        shift = start - self.start
        return replace(self, start=start, gaps=self.gaps + shift, row_last=self.row_last + shift)


def join(parts: list[Signal]) -> Signal:
    """Consecutive stretches as one."""
    first, values = parts[0], np.concatenate([part.values for part in parts])
    contact = np.concatenate([part.contact for part in parts])
    if all(part._is_plain for part in parts):
        none = first.gaps
        return Signal(first.layout, values, contact, first.start, none, none, none)
    return replace(
        first,
        values=values,
        contact=contact,
        gaps=np.concatenate([part.gaps for part in parts]),
        row_last=np.concatenate([part.row_last for part in parts]),
        row_flags=np.concatenate([part.row_flags for part in parts]),
    )


@dataclass(frozen=True)
class Span:
    """A labelled range of samples. Pieces cut from one long stretch share its `group`."""

    task: str
    start: int
    stop: int
    group: str


@dataclass(frozen=True)
class Recording:
    """One person's signal from one file, with its trials in recorded order."""

    format: str
    path: str
    subject: str
    signal: Signal
    trials: tuple[Span, ...] = ()
    session: str = ""
    warnings: tuple[str, ...] = ()

    def trial_signal(self, span: Span) -> Signal:
        """A trial on its own, so that its first window begins with its first sample."""
        return self.signal.cut(span.start, span.stop).moved_to(0)
