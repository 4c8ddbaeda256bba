"""A headset at a NeuroSky's uneven pace, which times each frame's way to its result."""

import asyncio
import random
import secrets
import struct
import time
from collections import deque

from benchmarks.line import Line, Message
from devices.simulator.person import SimulatedPerson
from tests.sockets import STREAM

FRAME_SAMPLES, FRAME_BYTES = 128, 256
RATES_HZ = (512, 516)
# Bluetooth holds each frame for a moment. Now and then it stalls, and then sends several at once.
MEAN_HOLD_S, STALL_SHARE, STALLS_S = 0.015, 0.01, (0.25, 1.0)
# As in frontend/link/socket.ts, where a sender does not ping while its frames are acknowledged.
PING_S, QUICK_PINGS = 0.5, 40
TAKE_S, LAST_WAIT_S = 10, 20
_HEADER = struct.Struct("<2sBBIQdHHB3x")


class Headset:
    """With the page that shows its results. Its wearer is idle until told to `do` something."""

    sender: Line
    page: Line

    def __init__(self, person: SimulatedPerson, seed: int, link: str = "") -> None:
        self.person, self.link, self.random = person, link, random.Random(seed)
        self.state: Message = {}
        # The number of the next sample, which is how many the server should hold.
        self.sent = 0
        self.unanswered: deque[tuple[int, float]] = deque()
        # When each frame was due to be sent, and how long after that its result came.
        self.delays: list[tuple[float, float]] = []
        self.is_leaving = False
        self._samples = b""
        self._sent_frame = asyncio.Event()

    async def join(self, page_port: int, sender_port: int) -> None:
        self.page = await Line.open(page_port, "/ws/session/")
        self.page.heard = self.hear
        self.page.say("hello", token=self.link.split("/")[-2], page=secrets.token_hex(8))
        self.page.say("code")
        code = (await self.page.hear("code"))["code"]
        self.sender = await Line.open(sender_port, "/ws/stream/")
        self.sender.say("hello", version=1, sender=secrets.token_hex(16), code=code, stream=STREAM)
        self.sent = (await self.sender.hear("welcome"))["next_sample"]
        while not self.state["stream"]:
            await self.page.hear("state")

    @property
    def lines(self) -> set[Line]:
        return {self.page, self.sender}

    def keep_time(self, is_new: bool = False) -> None:
        self.page.ping_every(PING_S, self.random.uniform(0, PING_S), QUICK_PINGS * is_new)

    def hear(self, message: Message) -> None:
        if message["type"] == "live":
            self.answered(message["sample"])
        elif message["type"] == "state":
            self.state = message

    def answered(self, sample: int) -> None:
        while self.unanswered and self.unanswered[0][0] <= sample:
            due = self.unanswered.popleft()[1]
            self.delays.append((due, time.monotonic() - due))

    def do(self, activity: str | None, seconds: float, clock_s: float = 300) -> int:
        """From the next frame on. Gives the sample at which it ends."""
        signal = self.person.perform(activity, seconds, clock_s, self.random.getrandbits(30))
        self._samples = signal.values.astype("<i2").tobytes()
        return self.sent + len(signal)

    async def until_sample(self, sample: int) -> None:
        while self.sent < sample:
            self._sent_frame.clear()
            await self._sent_frame.wait()

    async def play(self, until: float) -> None:
        frame_s = FRAME_SAMPLES / self.random.uniform(*RATES_HZ)
        recorded = due = time.monotonic() + self.random.uniform(0, frame_s)
        while recorded < until and not self.is_leaving:
            stalls = self.random.random() < STALL_SHARE
            held_s = self.random.uniform(*STALLS_S) * stalls
            # Timed from when a frame was due, so that a stalled generator hides no delay.
            due = max(due, recorded + held_s + self.random.expovariate(1 / MEAN_HOLD_S))
            await asyncio.sleep(due - time.monotonic())
            self._send(due)
            recorded += frame_s
        deadline = time.monotonic() + LAST_WAIT_S
        while self.unanswered and time.monotonic() < deadline:
            await asyncio.sleep(0.1)
        self.answered(self.sent)
        for line in self.lines:
            line.require_unharmed()
            line.close()

    def _send(self, due: float) -> None:
        if len(self._samples) < FRAME_BYTES:
            self.do(None, TAKE_S)
        header = _HEADER.pack(b"BW", 1, 0, 0, self.sent, 1000 * time.time(), FRAME_SAMPLES, 0, 0)
        values, self._samples = self._samples[:FRAME_BYTES], self._samples[FRAME_BYTES:]
        self.sent += FRAME_SAMPLES
        self.unanswered.append((self.sent, due))
        self.sender.send(header + values)
        self._sent_frame.set()
