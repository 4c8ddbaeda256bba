"""Reads a headset on one thread and sends on another, so that neither waits for the other."""

import threading
import time
from collections.abc import Callable

from devices.bridge.clock import now_ms
from devices.bridge.framing import FRAME_S, Framer
from devices.bridge.uplink import Uplink
from devices.sources.headset import Headset, LinkError

DRAIN_S = 5


def relay(headset: Headset, uplink: Uplink, code: str, tell: Callable[[str], None]) -> None:
    description = headset.open()
    failures: list[LinkError] = []
    stopping = threading.Event()

    def read() -> None:
        framer, heard_ms = Framer(description.layout), now_ms()
        try:
            while not stopping.is_set():
                for piece in headset.read():
                    heard_ms = now_ms()
                    for frame in framer.add(piece, heard_ms):
                        uplink.outbox.add(frame)
                if now_ms() - heard_ms > FRAME_S * 1000:
                    for frame in framer.flush():
                        uplink.outbox.add(frame)
        except LinkError as error:
            failures.append(error)
        for frame in framer.flush():
            uplink.outbox.add(frame)

    try:
        uplink.join(code, description)
        tell("Joined the session. Keep this window open; Ctrl+C stops the bridge.")
        reader = threading.Thread(target=read, daemon=True)
        reader.start()
        try:
            while reader.is_alive():
                uplink.pump()
        except KeyboardInterrupt:
            stopping.set()
            reader.join()
        deadline = time.monotonic() + DRAIN_S
        while uplink.outbox.backlog and time.monotonic() < deadline:
            uplink.pump()
        if failures:
            raise failures[0]
    finally:
        stopping.set()
        uplink.close()
        headset.close()
