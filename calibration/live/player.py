"""Plays a stand-in into a session, as the same frames that a headset would send."""

import asyncio
import time
from itertools import count
from typing import Any

from calibration.science.compact import Compactor
from calibration.sessions.playback_sources import StandIn
from devices import wire
from devices.signal import Signal, join
from devices.simulator.playback import Playback
from devices.streams import receiving
from devices.streams.feeds import Seat

TICK_S = 0.1
MAX_TICK_SIGNAL_S = 60
# Sets the takes of the idle signal apart from those that are played.
IDLE_TURNS = 10**9


class Player:
    def __init__(self, stand_in: StandIn, seat: Seat) -> None:
        self.stand_in = stand_in
        self.seat = seat
        # Held while a cue is being agreed, so that the stream does not run past its start.
        self.hold = asyncio.Lock()
        self._thinking_of: str | None = None
        self._turns = count()
        self._playback = Playback(seat.stream.samples, self._filler)
        self._hurry_until = 0

    def next_start(self, hop: int) -> int:
        return -(-self._playback.position // hop) * hop

    def cue(self, start: int, trial: Signal) -> None:
        self._playback.cue(start, trial)
        self._hurry_until = start + len(trial)

    def think_of(self, task: str | None) -> None:
        self._thinking_of = task
        self._playback.clear()
        self._hurry_until = 0

    def stretch(self, task: str | None, seconds: float, turn: int) -> tuple[Signal, int]:
        """At least `seconds` of a task, from the take `turn` on, and the first take left over."""
        parts: list[Signal] = []
        while sum(part.seconds for part in parts) < seconds:
            take = self.stand_in.performer.looped(task, turn + len(parts))
            parts.append(take.moved_to(parts[-1].stop if parts else 0))
        return join(parts), turn + len(parts)

    def idle(self, takes: int, seconds: float, compact: dict[str, Any] | None) -> list[Signal]:
        """Takes of doing nothing, as they would be sent. They are not played, and take no time."""
        raw = [self.stretch(None, seconds, IDLE_TURNS + turn)[0] for turn in range(takes)]
        return [Compactor(compact, self.stand_in.description)(s) for s in raw] if compact else raw

    async def play(self) -> None:
        description, compactor = self.stand_in.sent, self.stand_in.compactor
        last = time.monotonic()
        while True:
            await asyncio.sleep(TICK_S)
            async with self.hold:
                elapsed, last = time.monotonic() - last, time.monotonic()
                signal = self._playback.take(self._samples_for(elapsed))
            signal = compactor(signal) if compactor else signal
            sent = [wire.encode(frame, description.dtype) for frame in wire.frames_of(signal)]
            await receiving.receive(self.seat, [(wire.decode(d, description), d) for d in sent])

    def _samples_for(self, elapsed_s: float) -> int:
        """Only trials are hurried: an idle page should not fill the disk at many times the rate."""
        layout, to_go = (
            self.stand_in.description.layout,
            self._hurry_until - self._playback.position,
        )
        if to_go <= 0:
            return max(1, layout.samples_in(min(elapsed_s, 1)))
        hurried = layout.samples_in(min(elapsed_s * self.stand_in.speed, MAX_TICK_SIGNAL_S))
        return max(1, min(hurried, to_go))

    def _filler(self) -> Signal:
        return self.stand_in.performer.looped(self._thinking_of, next(self._turns))
