"""Keeps a headset's frames coming, through drops and stalls."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, repeat

from devices.bridge.clock import now_ms
from devices.bridge.framing import FRAME_S, Framer
from devices.bridge.meter import Meter
from devices.headsets.headset import Headset, LinkError
from devices.wire import Description, Frame, GapKind
from studies.errors import InputError

STALL_S = 2.0


@dataclass(frozen=True)
class Patience:
    stall_s: float = STALL_S
    # The last wait is repeated for as long as it takes.
    retry_s: tuple[float, ...] = (0.25, 0.5, 1, 2, 4)
    # How long the server is given, at the end, to take what is left.
    drain_s: float = 5.0


class Watchdog:
    """Takes over an open headset, and closes it when `frames` ends."""

    def __init__(
        self,
        headset: Headset,
        description: Description,
        tell: Callable[[str], None],
        patience: Patience,
        first_sample: int = 0,
    ) -> None:
        self.meter = Meter()
        self.connected = True
        self.stopping = threading.Event()
        self._headset, self._description = headset, description
        self._tell, self._patience = tell, patience
        self._framer = Framer(description.layout, first_sample)
        self._dropped = False

    def frames(self) -> Iterator[Frame]:
        try:
            while not self.stopping.is_set():
                try:
                    yield from self._follow()
                except LinkError as error:
                    self._reconnect(error)
        finally:
            self._headset.close()

    def _follow(self) -> Iterator[Frame]:
        heard_ms = now_ms()
        try:
            while not self.stopping.is_set():
                pieces = self._headset.read()
                if pieces:
                    heard_ms = now_ms()
                    if self._dropped:
                        pieces[0] = replace(pieces[0], gap=GapKind.HEADSET_DROPPED, lost=0)
                        self._dropped = False
                    self.meter.add(pieces, heard_ms / 1000)
                    for piece in pieces:
                        yield from self._framer.add(piece, heard_ms)
                elif (quiet_s := (now_ms() - heard_ms) / 1000) > self._patience.stall_s:
                    raise LinkError(
                        f"The headset has sent nothing for {self._patience.stall_s:g} s."
                    )
                elif quiet_s > FRAME_S:
                    yield from self._framer.flush()
        except InputError:
            yield from self._framer.flush()
            raise
        yield from self._framer.flush()

    def _reconnect(self, cause: LinkError) -> None:
        self.connected, self._dropped = False, True
        self.meter.restart()
        self._headset.close()
        self._tell(f"{cause} What was recorded is kept. Reconnecting...")
        waits = self._patience.retry_s
        for wait_s in chain(waits, repeat(waits[-1])):
            if self.stopping.wait(wait_s):
                return
            try:
                self._require_same(self._headset.open())
            except LinkError as error:
                if str(error) != str(cause):
                    self._tell(f"{error} Still trying...")
                cause = error
            else:
                self.connected = True
                self._tell("The headset is back. The gap is marked.")
                return

    def _require_same(self, found: Description) -> None:
        before = self._description
        if (found.layout, found.dtype) != (before.layout, before.dtype):
            raise InputError(
                f"The headset came back as {_in_words(found)}, but was {_in_words(before)}. "
                "One recording cannot hold both. Restore its settings, and join with a new code."
            )


def _in_words(stream: Description) -> str:
    layout = stream.layout
    return f"{', '.join(layout.channels)} at {layout.rate_hz:g} Hz ({layout.unit}, {stream.dtype})"
