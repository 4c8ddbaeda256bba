"""All that is computed from a page's new frames, for many pages at once."""

import asyncio
from dataclasses import dataclass

from calibration.science.switch import press, view
from devices.signal import Signal
from devices.streams.batching import Batcher

# Up to this many values take a few milliseconds, and less here than the trip to a thread.
MOST_VALUES_ON_THE_LOOP = 50_000


@dataclass(frozen=True)
class Work:
    """`unheard` is a person's presses, if they have any, with the signal that is new to those."""

    view: view.LiveView
    signal: Signal
    unheard: tuple[press.Switches, Signal] | None


# What to show, and the switch and the sample of each press.
Decoded = tuple[view.Shown, list[tuple[int, int]]]


def decode_all(batch: list[Work]) -> list[Decoded]:
    shown = view.push_all([(one.view, one.signal) for one in batch])
    pressed = iter(press.push_all([one.unheard for one in batch if one.unheard]))
    return [
        (own, next(pressed) if one.unheard else []) for one, own in zip(batch, shown, strict=True)
    ]


async def _decode_all(batch: list[Work]) -> list[Decoded]:
    if sum(one.signal.values.size for one in batch) > MOST_VALUES_ON_THE_LOOP:
        return await asyncio.to_thread(decode_all, batch)
    return decode_all(batch)


decode: Batcher[Work, Decoded] = Batcher(_decode_all, longest_pause_s=0.02)
