"""What the readers of NeuroSky recordings share."""

from array import array
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from devices.readers.spool import Spool, release
from devices.signal import NEUROSKY, Signal
from devices.thinkgear import SAMPLES_PER_SUMMARY

_NO_CONTACT = 200
_PIECE = 2**16
# Where a power lands when its middle byte is taken as negative.
_SIGN_ERROR = (0xFF8000, 0xFFFFFF)


class Stream:
    """Gathers samples and summaries, in the order they came, into a signal."""

    def __init__(self) -> None:
        self._spool, self._pending = Spool(1), array("h")
        self._contact = bytearray()
        self._gaps: list[int] = []
        self._odd_cycles = 0
        self._last_summary: int | None = None
        self._run_start = 0
        self._cycle_looks_whole = True

    def __len__(self) -> int:
        return len(self._contact)

    def add_sample(self, value: int) -> None:
        self._pending.append(value)
        self._contact.append(0)
        if len(self._pending) >= _PIECE:
            self._flush()

    def add_samples(self, values: NDArray[np.int16]) -> None:
        self._pending.frombytes(values.tobytes())
        self._contact += bytes(len(values))
        if len(self._pending) >= _PIECE:
            self._flush()

    def _flush(self) -> None:
        self._spool.append(np.array(self._pending, np.int16))
        self._pending = array("h")

    def add_damage(self) -> None:
        self._cycle_looks_whole = False
        self._gaps.append(len(self))

    def add_restart(self) -> None:
        """What follows was recorded at another time."""
        self._last_summary, self._run_start = None, len(self)
        self._gaps.append(len(self))

    def add_summary(self, poor_signal: int) -> None:
        now, last = len(self), self._last_summary
        start = max(now - SAMPLES_PER_SUMMARY, last or self._run_start)
        self._contact[start:] = bytes([poor_signal]) * (now - start)
        self._last_summary = now
        # Whole packets can vanish without a trace. Only the count shows it, but not the place.
        if last is not None and now - last != SAMPLES_PER_SUMMARY and self._cycle_looks_whole:
            self._odd_cycles += 1
            self._gaps.append(now)
        self._cycle_looks_whole = True

    def signal(self) -> Signal:
        gaps = sorted({gap for gap in self._gaps if 0 < gap < len(self)})
        self._flush()
        values, contact = self._spool.finish(), np.frombuffer(self._contact, np.uint8)
        return Signal(NEUROSKY, values, contact, gaps=np.array(gaps, np.int64))

    def warnings(self) -> Iterator[str]:
        if self._odd_cycles:
            yield (
                f"Seconds without their {SAMPLES_PER_SUMMARY} samples, "
                f"marked as gaps: {self._odd_cycles}."
            )
        yield from contact_warnings(np.frombuffer(self._contact, np.uint8))


def contact_warnings(contact: NDArray[np.uint8]) -> Iterator[str]:
    off_head = 0
    for at in range(0, len(contact), 16 * _PIECE):
        off_head += int(np.count_nonzero(contact[at : at + 16 * _PIECE] == _NO_CONTACT))
        release(contact)
    if off_head:
        yield (
            f"The headset had no skin contact for {off_head / NEUROSKY.rate_hz:.1f} "
            f"of {len(contact) / NEUROSKY.rate_hz:.1f} s."
        )


class BandCheck:
    """Band powers are not imported, but whoever has the file may be using them."""

    def __init__(self) -> None:
        self._seen = self._suspect = 0

    def add(self, powers: NDArray[np.float64]) -> None:
        self._seen += int(np.isfinite(powers).sum())
        self._suspect += int(((powers >= _SIGN_ERROR[0]) & (powers <= _SIGN_ERROR[1])).sum())

    def warnings(self) -> Iterator[str]:
        if self._suspect:
            yield (
                f"{self._suspect} of {self._seen} band powers lie just under 16.8 million, "
                "likely by a sign error in the program that wrote them. Do not use those values."
            )
