"""Many headsets at a NeuroSky's pace, each timing its frames' way to a result."""

import asyncio
import json
import secrets
import time
from collections import deque
from typing import Any

from websockets.asyncio.client import ClientConnection, connect

from devices.simulator import population
from tests.sockets import STREAM, frame

FRAME_SAMPLES, FRAME_S = 128, 0.25
LAST_WAIT_S = 20


class Headset:
    def __init__(self, sender: ClientConnection, page: ClientConnection) -> None:
        self.sender, self.page = sender, page
        self.sent = self.decisions = 0
        self.unanswered: deque[tuple[int, float]] = deque()
        self.delays_s: list[float] = []

    async def play(self, payloads: list[bytes], begin: float, seconds: int) -> None:
        readers = [asyncio.create_task(self._read(s)) for s in {self.sender, self.page}]
        for number in range(round(seconds / FRAME_S)):
            # Timed from when a frame was due, so that a stalled generator hides no delay.
            due = begin + number * FRAME_S
            await asyncio.sleep(due - time.monotonic())
            data = payloads[number % len(payloads)]
            first, self.sent = self.sent, self.sent + FRAME_SAMPLES
            self.unanswered.append((self.sent, due))
            await self.sender.send(data[:8] + first.to_bytes(8, "little") + data[16:])
        while self.unanswered and time.monotonic() < begin + seconds + LAST_WAIT_S:
            await asyncio.sleep(0.1)
        self.delays_s += [time.monotonic() - due for _, due in self.unanswered]
        for reader in readers:
            reader.cancel()

    async def _read(self, socket: ClientConnection) -> None:
        async for text in socket:
            if socket is self.page and (said := json.loads(text))["type"] == "live":
                self.decisions += said["switch"] is not None
                while self.unanswered and self.unanswered[0][0] <= said["sample"]:
                    self.delays_s.append(time.monotonic() - self.unanswered.popleft()[1])


async def opened(address: str) -> ClientConnection:
    return await connect(address, compression=None, max_queue=None, ping_interval=None, proxy=None)


async def _ask(socket: ClientConnection, answer: str, **message: Any) -> dict[str, Any]:
    await socket.send(json.dumps(message))
    while (said := json.loads(await socket.recv()))["type"] != answer:
        if said["type"] == "error":
            raise RuntimeError(said["message"])
    return said


async def join(page_port: int, sender_port: int, link: str) -> Headset:
    page = await opened(f"ws://127.0.0.1:{page_port}/ws/session/")
    await _ask(page, "state", type="hello", token=link.split("/")[-2], page=secrets.token_hex(8))
    code = (await _ask(page, "code", type="code"))["code"]
    sender = await opened(f"ws://127.0.0.1:{sender_port}/ws/stream/")
    hello = {"version": 1, "sender": secrets.token_hex(16), "code": code, "stream": STREAM}
    await _ask(sender, "welcome", type="hello", **hello)
    while not (said := json.loads(await page.recv())).get("stream"):
        assert said["type"] != "error", said
    return Headset(sender, page)


async def play_all(headsets: list[Headset], seconds: int) -> None:
    values = population.draw(1).perform(None, 60, 0).values.reshape(-1, FRAME_SAMPLES)
    payloads = [frame(0, row) for row in values.tolist()]
    begin, apart = time.monotonic() + 0.5, FRAME_S / len(headsets)
    await asyncio.gather(
        *(
            one.play(payloads[i % 100 :], begin + i * apart, seconds)
            for i, one in enumerate(headsets)
        )
    )
    await asyncio.gather(*(s.close() for one in headsets for s in {one.sender, one.page}))
