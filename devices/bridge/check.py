"""Tests a headset's link, with no server."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices import quality
from devices.bridge.clock import now_ms
from devices.bridge.meter import OFF_HEAD_HINT, Meter
from devices.bridge.watchdog import STALL_S
from devices.headsets.headset import OFF_HEAD, Headset, LinkError, Piece
from devices.signal import Layout

# Real headsets run up to 0.6% fast, and a short check is a few percent out.
_RATE_TOLERANCE = 0.1


@dataclass(frozen=True)
class Finding:
    share: float
    hint: str


@dataclass(frozen=True)
class Report:
    """`quality` has the flags that occurred, each with its share of `seconds_assessed`."""

    device: str
    channels: tuple[str, ...]
    unit: str
    baud: int | None
    samples: int
    rate_hz: float | None
    nominal_rate_hz: float
    bad_packets: int
    lost_samples: int
    gaps: int
    contact: int | None
    seconds_assessed: int
    quality: dict[str, Finding]
    warnings: list[str]


class _Seconds:
    """Assesses each whole second that has no gap in it."""

    def __init__(self, layout: Layout) -> None:
        self.count = 0
        self._layout = layout
        self._flagged: Counter[quality.Flag] = Counter()
        self._rest: list[NDArray[Any]] = []

    def add(self, piece: Piece) -> None:
        values = np.concatenate([*([] if piece.gap else self._rest), piece.values])
        size = self._layout.samples_in(1)
        while len(values) >= size:
            flags = quality.assess(values[:size], self._layout)
            self._flagged.update(flag for flag in quality.HINTS if flag & flags)
            self.count += 1
            values = values[size:]
        self._rest = [values]

    def findings(self) -> dict[str, Finding]:
        return {
            str(flag.name).lower(): Finding(round(count / self.count, 3), quality.HINTS[flag])
            for flag, count in self._flagged.most_common()
        }


def check(headset: Headset, seconds: float) -> Report:
    """Raises LinkError if no sample comes. Trouble after the first is among the warnings."""
    description = headset.open()
    layout, link = description.layout, headset.link
    meter, assessed = Meter(seconds, warm_up_s=min(1, seconds / 3)), _Seconds(layout)
    warnings = list(link.warnings)
    start_s = heard_s = now_s = now_ms() / 1000
    longest_quiet_s = 0.0
    try:
        while not meter.samples or now_s - start_s < seconds:
            pieces = headset.read()
            now_s = now_ms() / 1000
            longest_quiet_s = max(longest_quiet_s, now_s - heard_s)
            heard_s = now_s if pieces else heard_s
            meter.add(pieces, now_s)
            for piece in pieces:
                assessed.add(piece)
    except LinkError as error:
        warnings.append(f"After {now_s - start_s:.1f} s: {error}")
    finally:
        headset.close()
    if longest_quiet_s > STALL_S:
        warnings.append(
            f"The headset sent nothing for {longest_quiet_s:.1f} s. "
            "Move it closer, or try a fresh battery."
        )
    rate_hz = meter.rate_hz
    if rate_hz and abs(rate_hz / layout.rate_hz - 1) > _RATE_TOLERANCE:
        warnings.append(f"Samples came at {rate_hz:.0f} Hz, and should at {layout.rate_hz:g} Hz.")
    if meter.gaps:
        warnings.append("Some of the signal was lost on the way. Move the headset closer.")
    if (link.contact or 0) >= OFF_HEAD:
        warnings.append(OFF_HEAD_HINT)
    return Report(
        device=description.device,
        channels=layout.channels,
        unit=layout.unit,
        baud=link.baud,
        samples=meter.samples,
        rate_hz=rate_hz and round(rate_hz, 1),
        nominal_rate_hz=layout.rate_hz,
        bad_packets=link.bad_packets,
        lost_samples=meter.lost_samples,
        gaps=meter.gaps,
        contact=link.contact,
        seconds_assessed=assessed.count,
        quality=assessed.findings(),
        warnings=warnings,
    )
