"""What is wrong with about a second of raw signal. frontend/signal/quality.ts is its twin.

Most rules compare a signal with itself, so they hold whatever its unit.
"""

from enum import IntFlag
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.signal import Layout

Floats = NDArray[np.float64]

NEUROSKY_MICROVOLTS = 1.8 / 4096 / 2000 * 1e6
_MICROVOLTS = {"uV": 1.0, "\N{MICRO SIGN}V": 1.0, "mV": 1e3, "V": 1e6}


class Flag(IntFlag):
    NO_CONTACT = 1
    FLAT = 2
    CLIPPING = 4
    HUM_50 = 8
    HUM_60 = 16
    BLINK = 32
    MUSCLE = 64


UNUSABLE = Flag.NO_CONTACT | Flag.FLAT


def _noop(english: str) -> str:
    """Marks words for the catalogue of translations, without importing Django."""
    return english


HINTS = {
    Flag.NO_CONTACT: _noop(
        "The sensor is not touching skin. Check it, the ear clip and the battery."
    ),
    Flag.FLAT: _noop(
        "The signal is a flat line. Switch the headset off and on, or change its battery."
    ),
    Flag.CLIPPING: _noop(
        "The signal is hitting its limits. Sit still, and keep the headset from moving."
    ),
    Flag.HUM_50: _noop(
        "There is 50 Hz mains hum. Move away from chargers and power cables, and unplug the laptop."
    ),
    Flag.HUM_60: _noop(
        "There is 60 Hz mains hum. Move away from chargers and power cables, and unplug the laptop."
    ),
    Flag.BLINK: _noop("That was a blink or an eye movement. Try to save them for the rests."),
    Flag.MUSCLE: _noop("Muscles are tense. Let your jaw and forehead go slack."),
}


def names(flags: int) -> list[str]:
    return [str(flag.name).lower() for flag in Flag(flags & sum(Flag))]


def assess(samples: NDArray[Any], layout: Layout) -> Flag:
    """samples: (samples, channels)."""
    return Flag(int(assess_many(samples.T[None], layout)[0]))


def assess_many(blocks: NDArray[Any], layout: Layout) -> NDArray[np.int64]:
    """(blocks, channels, samples) to the flags of each block."""
    found = _faults(blocks.astype(np.float64), layout)
    bits, channels = np.array(list(found), np.int64), np.array(list(found.values())).sum(axis=-1)
    # One spare electrode must not stop a session on a cap that has many.
    needed = np.where(bits & UNUSABLE.value, blocks.shape[1] / 2, 1)
    flags: NDArray[np.int64] = bits @ (channels >= needed[:, None])
    return np.where(flags & UNUSABLE.value, flags & UNUSABLE.value, flags)


@lru_cache(maxsize=16)
def _shapes(count: int, rate_hz: float) -> tuple[Floats, Floats, Floats]:
    """A ramp, a taper, and the (frequencies, bands) that sum a spectrum to each band's power."""
    taper = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(count) / count)
    hz = np.arange(count // 2 + 1)[:, None] * (rate_hz / count)
    low_hz, high_hz = np.array([(2, 30), (8, 30), (48, 52), (58, 62), (31, 45), (65, 95)]).T
    bands = ((hz >= low_hz) & (hz <= high_hz)) * (2 / (count * (taper @ taper)))
    return np.arange(count, dtype=np.float64) - (count - 1) / 2, taper, bands


def _faults(x: Floats, layout: Layout) -> dict[Flag, NDArray[np.bool_]]:
    count = x.shape[-1]
    low, high = x.min(axis=-1, keepdims=True), x.max(axis=-1, keepdims=True)
    flat = (low == high)[..., 0]
    at_limits = ((x == low) | (x == high)).sum(axis=-1)
    ramp, taper, bands = _shapes(count, layout.rate_hz)
    x = x - x.mean(axis=-1, keepdims=True) - (x @ ramp / (ramp @ ramp))[..., None] * ramp
    rms = np.sqrt(np.abs(np.fft.rfft(x * taper)) ** 2 @ bands)
    eeg, fast, hum_50, hum_60, below_hum, above_hum = rms.transpose(2, 0, 1)
    muscle = np.hypot(below_hum, above_hum)
    # A mean over 0.1 s cancels both kinds of hum and the alpha rhythm, and leaves a blink.
    # That stands out from the means 0.2 s before and after it, which slow drift does not.
    width, sums = int(layout.rate_hz / 10), np.cumsum(x, axis=-1)
    slow = (sums[..., width:] - sums[..., :-width]) / width
    around = (slow[..., : -4 * width] + slow[..., 4 * width :]) / 2
    swing = np.abs(slow[..., 2 * width : -2 * width] - around).max(axis=-1, initial=0)
    is_neurosky = (layout.unit, layout.rate_hz) == ("counts", 512)
    scale = NEUROSKY_MICROVOLTS if is_neurosky else _MICROVOLTS.get(layout.unit, 0)
    hum = np.maximum(hum_50, hum_60)
    # A NeuroSky filters hum out, so much of it means a loose sensor. Others show as much when worn.
    picks_up_mains = is_neurosky & (hum * scale > 15) & (hum > 2 * eeg)
    return {
        Flag.NO_CONTACT: ~flat & ((at_limits >= 0.2 * count) | picks_up_mains),
        Flag.FLAT: flat,
        Flag.CLIPPING: ~flat & (at_limits >= max(6, 0.03 * count)),
        Flag.HUM_50: (hum_50 > 2 * eeg) & (hum_50 >= hum_60),
        Flag.HUM_60: (hum_60 > 2 * eeg) & (hum_60 > hum_50),
        Flag.BLINK: swing > 5 * fast,
        Flag.MUSCLE: (muscle > 2 * fast) | ((muscle > 0.8 * fast) & (muscle * scale > 5)),
    }
