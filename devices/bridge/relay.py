"""Reads a headset on one thread and sends on another, so that neither waits for the other."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

from devices.bridge.status import Display, Status
from devices.bridge.uplink import Uplink
from devices.bridge.watchdog import Patience, Watchdog
from devices.headsets.headset import Headset
from devices.wire import Refusal

# A reader that takes longer to stop is searching for the headset, and holds no samples.
_READER_STOP_S = 1
_TAKE_OFF = "You can take the headset off."


def relay(
    headset: Headset,
    uplink: Uplink,
    code: str,
    display: Display,
    patience: Patience | None = None,
    joined: Callable[[], object] = lambda: None,
) -> None:
    """Returns when the session ends, or on Ctrl+C."""
    patience = patience or Patience()
    # The headset comes first, so that trouble with it does not use up the code.
    description = headset.open()
    try:
        for warning in headset.link.warnings:
            display.tell(warning)
        uplink.join(code, description)
    except BaseException:
        headset.close()
        raise
    watchdog = Watchdog(headset, description, display.tell, patience, uplink.outbox.end)
    status = Status(display, watchdog, headset.link, uplink, description.layout.rate_hz)
    failures: list[Exception] = []
    is_complete = False

    def read() -> None:
        try:
            for frame in watchdog.frames():
                uplink.add(frame)
        except Exception as error:
            failures.append(error)

    def stop_reading() -> None:
        watchdog.stopping.set()
        reader.join(_READER_STOP_S)

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    try:
        with suppress(KeyboardInterrupt):
            display.tell("Joined the session. Keep this window open; Ctrl+C stops the bridge.")
            joined()
            while reader.is_alive():
                uplink.pump()
                status.update()
        stop_reading()
        deadline = time.monotonic() + patience.drain_s
        while uplink.outbox.backlog and time.monotonic() < deadline:
            uplink.pump()
        if failures:
            raise failures[0]
    except Refusal as refusal:
        if refusal.code != "closed":
            raise
        why = refusal.details.get("why", "")
        is_complete = refusal.details.get("reason") not in (None, "withdrawn")
        display.tell(" ".join(filter(None, ["The session has ended.", why, _TAKE_OFF])))
    finally:
        stop_reading()
        uplink.close()
        if is_complete:
            display.tell("The server has everything that was recorded before the end.")
        elif unsent := uplink.outbox.backlog:
            seconds = unsent / description.layout.rate_hz
            display.tell(f"The last {unsent} samples ({seconds:.1f} s) were left unsent.")
        else:
            display.tell("The server has everything that was sent.")
