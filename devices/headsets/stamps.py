"""Finds the losses in a stream whose samples carry timestamps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.headsets.headset import Piece
from devices.wire import GapKind

# The range of how late a sample may be, when stamps tell its arrival and not its place.
JITTER_S = (0.1, 1.0)
_RECENT_S = 2
_MOST_LOST = 2**30
# The server's limit on a value. NaN fails the comparison too.
_LARGEST = 1e30


class LossFinder:
    """One connection's samples as pieces, cut where time jumps or a value is not a number."""

    def __init__(self, rate_hz: float) -> None:
        self.unusable = 0
        self._period = 1 / rate_hz
        self._recent: NDArray[np.float64] = np.empty(0)
        self._jittery = False
        self._gap, self._lost = GapKind.NONE, 0

    def pieces(self, values: NDArray[Any], stamps: NDArray[np.float64]) -> list[Piece]:
        if not len(values):
            return []
        jumps, missing = self._jumps(stamps)
        usable = np.abs(values.astype(np.float64)).max(axis=1) < _LARGEST
        starts = np.union1d(0, np.flatnonzero(jumps | np.diff(usable, prepend=usable[0]))).tolist()
        pieces = []
        for start, stop in zip(starts, [*starts[1:], len(values)], strict=True):
            if jumps[start]:
                self._lose(int(missing[start]))
            if usable[start]:
                pieces.append(Piece(values[start:stop], 0, self._gap, self._lost))
                self._gap, self._lost = GapKind.NONE, 0
            else:
                self.unusable += stop - start
                self._lose(stop - start)
        return pieces

    def _lose(self, count: int) -> None:
        self._gap, self._lost = GapKind.LOST_PACKETS, min(self._lost + count, _MOST_LOST)

    def _jumps(self, stamps: NDArray[np.float64]) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
        """For each sample: whether time jumps before it, and by how many samples."""
        period = self._period
        known = np.nan_to_num(np.concatenate([self._recent, stamps]), posinf=0, neginf=0)
        self._recent = known[-round(_RECENT_S / period) :]
        late = np.diff(known, prepend=known[0] - period) - period
        small = np.abs(late) < JITTER_S[1]
        # Stamps that a counter gave are even, and show a single missing sample.
        self._jittery |= bool((small & (np.abs(late) > period / 100) & (late < period / 2)).any())
        allowed = period / 2
        if self._jittery:
            # Delay is made up for later, which a loss never is.
            lag = np.cumsum(late * small)
            allowed = float(np.clip(2 * (np.maximum.accumulate(lag) - lag).max(), *JITTER_S))
        late = late[-len(stamps) :]
        return np.abs(late) > allowed, np.clip(np.rint(late / period), 0, _MOST_LOST)
