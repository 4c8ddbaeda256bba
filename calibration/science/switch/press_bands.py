"""What a press's detectors read: each live window's power in a few bands, if it can be trusted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise, zip_longest

import numpy as np

from calibration.science.arrays import Floats
from calibration.science.features.binning import MAX_BINS
from calibration.science.features.log_bins import Pipeline
from calibration.science.switch import windows
from calibration.science.switch.windows import LiveWindows, Window
from devices import quality
from devices.signal import Kind, Layout, Signal
from studies.errors import InputError

STEP_S = 0.25
# A long recording is read in pieces, so that its windows are never all in memory.
PIECE_S = 8


@dataclass(frozen=True)
class Bands:
    """A window's length, and the bands between neighbouring `edges_hz`."""

    window_s: float
    edges_hz: tuple[float, ...]

    @property
    def pipeline(self) -> Pipeline:
        """Windows in which each frequency is its own bin."""
        return Pipeline(window_s=self.window_s, hop_s=STEP_S, bins=MAX_BINS)


@dataclass(frozen=True)
class Reading:
    """The window of samples [start, end). `levels` is its (channels, bands) of log10 power.

    There are no levels across a gap, or with poor contact. `clipped` lists the channels that are
    flat or at their limits.
    """

    start: int
    end: int
    levels: Floats | None = None
    poor_contact: bool = False
    clipped: tuple[int, ...] = ()


class BandMeter:
    """Turns a stream into readings. How the stream is cut into pushes changes none of them."""

    def __init__(self, bands: Bands) -> None:
        self._bands, self._windows = bands, LiveWindows(bands.pipeline)

    def push(self, signal: Signal) -> list[Reading]:
        """The readings that end within `signal`. Samples that were skipped count as a gap."""
        return push_all([(self, signal)])[0]

    def _gap_before(self, signal: Signal) -> list[Reading]:
        before = self._windows.recent
        skipped = before is not None and len(signal) and before.stop != signal.start
        return [Reading(signal.start, signal.start)] if skipped else []

    def _read(self, window: Window) -> Reading:
        recent = self._windows.recent
        assert recent is not None
        samples = slice(window.start - recent.start, window.end - recent.start)
        lifted = np.count_nonzero(recent.contact[samples])
        poor = bool(lifted or window.flags & quality.UNUSABLE.value)
        if poor or window.row is None:
            return Reading(window.start, window.end, poor_contact=poor)
        means = _band_means(self._bands, recent.layout)
        levels = np.log10(10 ** window.bins[:, : len(means)] @ means)
        clipped: tuple[int, ...] = ()
        if window.flags & quality.Flag.CLIPPING.value:
            each = quality.assess_many(recent.values[samples].T[:, None], recent.layout)
            faults = (quality.UNUSABLE | quality.Flag.CLIPPING).value
            clipped = tuple(np.flatnonzero(each & faults).tolist())
        return Reading(window.start, window.end, levels, clipped=clipped)


def require_raw(layout: Layout) -> None:
    """Raises InputError for spectra or bins."""
    if layout.kind is not Kind.RAW:
        raise InputError(f"A press needs raw samples, not {layout.kind}.")


def push_all(batch: Sequence[tuple[BandMeter, Signal]]) -> list[list[Reading]]:
    """What each meter's `push` would give, computed together. Each meter may come once."""
    for _, signal in batch:
        require_raw(signal.layout)
    found = [meter._gap_before(signal) for meter, signal in batch]
    for pieces in zip_longest(*(_pieces(signal) for _, signal in batch)):
        due = {number: piece for number, piece in enumerate(pieces) if piece is not None}
        completed = windows.push_all([(batch[n][0]._windows, piece) for n, piece in due.items()])
        for number, own in zip(due, completed, strict=True):
            found[number] += map(batch[number][0]._read, own)
    return found


def _pieces(signal: Signal) -> Iterator[Signal]:
    size = signal.layout.samples_in(PIECE_S)
    return (signal.cut(start, start + size) for start in range(signal.start, signal.stop, size))


@lru_cache(maxsize=32)
def _band_means(bands: Bands, layout: Layout) -> Floats:
    """(frequencies up to the last edge, bands): the weights that average each band."""
    hz = bands.pipeline.bin_frequencies_hz(layout)
    hz = hz[hz < bands.edges_hz[-1]]
    within = np.array([(hz >= low) & (hz < high) for low, high in pairwise(bands.edges_hz)]).T
    return np.asarray(within / within.sum(axis=0))
