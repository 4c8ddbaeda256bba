"""What the bridge shows as it runs."""

import time
from collections.abc import Callable
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.text import Text

from devices.bridge.meter import OFF_HEAD_HINT, contact_in_words
from devices.bridge.uplink import Uplink
from devices.bridge.watchdog import Watchdog
from devices.headsets.headset import OFF_HEAD, Link

_REDRAW_S = 0.25


class Display:
    """One line that updates in place on a terminal; elsewhere, a new line every `every_s`."""

    def __init__(self, console: Console | None = None, every_s: float = 5.0) -> None:
        self._console = console or Console()
        self._live = Live(console=self._console, auto_refresh=False, transient=True)
        self._in_place = self._console.is_terminal and not self._console.is_dumb_terminal
        self._every_s = _REDRAW_S if self._in_place else every_s
        self._due = time.monotonic() + min(self._every_s, 2)

    def __enter__(self) -> Self:
        if self._in_place:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def tell(self, message: str) -> None:
        self._console.print(Text(message), soft_wrap=True)

    def show(self, line: Callable[[], str]) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + self._every_s
        if self._in_place:
            self._live.update(Text(line()), refresh=True)
        else:
            self.tell(line())


class Status:
    """Keeps the line up to date, and says it in full when something needs the reader."""

    def __init__(
        self, display: Display, watchdog: Watchdog, link: Link, uplink: Uplink, rate_hz: float
    ) -> None:
        self._display, self._watchdog, self._link, self._uplink = display, watchdog, link, uplink
        self._nominal_hz = rate_hz
        self._connected, self._storing, self._off_head = True, True, False

    def update(self) -> None:
        if self._connected != self._uplink.connected:
            self._connected = self._uplink.connected
            self._display.tell(
                "The server is back."
                if self._connected
                else "Lost the server. The signal is kept here until it is back."
            )
        if self._storing != self._uplink.storing:
            self._storing = self._uplink.storing
            self._display.tell(
                "The session's page is back, and the signal is being stored again."
                if self._storing
                else "The session's page has been closed for 5 minutes, so the signal is no longer "
                "stored. Open the page again to go on, or press Ctrl+C to stop."
            )
        was_off, self._off_head = self._off_head, (self._link.contact or 0) >= OFF_HEAD
        if self._off_head and not was_off:
            self._display.tell(OFF_HEAD_HINT)
        self._display.show(self._line)

    def _line(self) -> str:
        meter = self._watchdog.meter
        if self._watchdog.connected:
            rate = "measuring" if (rate_hz := meter.rate_hz) is None else f"{rate_hz:.0f} Hz"
            headset = f"{rate} | contact {contact_in_words(self._link.contact)}"
        else:
            headset = "headset reconnecting"
        full = " (full: new signal is being dropped)" if self._uplink.outbox.is_full else ""
        server = "connected" if self._storing else "not storing"
        return (
            f"{headset} | backlog {self._uplink.outbox.backlog / self._nominal_hz:.1f} s{full}"
            f" | server {server if self._connected else 'reconnecting'}"
            f" | lost {meter.lost_samples}, gaps {meter.gaps}"
        )
