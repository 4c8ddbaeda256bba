"""What people do in a headset, with the messages that their pages and programs send."""

import asyncio
import time
from collections import defaultdict
from typing import Any

from benchmarks.headsets import Headset
from benchmarks.line import Line, Message
from calibration.science.protocols.trial_supply import SECONDS_BETWEEN_TRIALS
from devices.simulator import population

# People are not in step: each begins within about one trial or one selection of the others.
BEGINS_WITHIN_S = 7
GESTURE_S = {"eyebrows": 2, "blink": 6}
BETWEEN_GESTURES_S = (3, 8)


class Wearer(Headset):
    """`session` is one that benchmarks/prepared.py has made."""

    def __init__(self, session: dict[str, Any], seed: int) -> None:
        super().__init__(population.draw(session["person"]), seed, session["link"])
        self.session = session
        # By name: when each such thing began, and how many seconds it took.
        self.events: dict[str, list[tuple[float, float]]] = defaultdict(list)

    def note(self, name: str, began: float | None = None) -> None:
        now = time.monotonic()
        self.events[name].append((began or now, now - (began or now)))

    async def act(self) -> None:
        raise NotImplementedError

    async def take_part(self, until: float, is_new: bool = False) -> None:
        self.keep_time(is_new)
        acting = asyncio.create_task(self.act())
        await self.play(until)
        if not acting.cancel():
            acting.result()


class Calibrating(Wearer):
    """Follows the cues as frontend/pages/cue.ts does, with no time for reading or breaks."""

    async def act(self) -> None:
        if self.state["state"] == "waiting":
            self.page.say("start")
            await self._next_cue(after=-1)
            await self._pause()
        else:
            await asyncio.sleep(self.random.uniform(0, BEGINS_WITHIN_S))
        while self.state["state"] == "running":
            await self._record()
            if self.state["step"]:
                await self._pause()
        self.is_leaving = True

    async def _pause(self) -> None:
        await asyncio.sleep(self.state["step"]["rest_s"] + self.state["step"]["countdown_s"])

    async def _record(self) -> None:
        cue, step, done = (self.state[name] for name in ("cue", "step", "trials_done"))
        self.page.say("begin", cue=cue, sample=self.sent)
        clock_s = self.state["recorded_s"] + SECONDS_BETWEEN_TRIALS * done
        await self.until_sample(self.do(step["task"], step["seconds"], clock_s))
        self.page.say("end", cue=cue)
        ended = time.monotonic()
        await self._next_cue(after=cue)
        if self.state["trials_done"] > done:
            self.note("steps", ended)

    async def _next_cue(self, after: int) -> None:
        while self.state["state"] in ("waiting", "running"):
            if self.state["step"] and self.state["cue"] > after:
                return
            await self.page.hear("state")


class Choosing(Wearer):
    """Spells without a break. A frame's result is the evidence that follows its plots."""

    _shown = 0

    async def join(self, page_port: int, sender_port: int) -> None:
        await super().join(page_port, sender_port)
        self.page.say("use", mode="speller", level="steady")
        await self.page.hear("use")
        self.page.say("pause_use")

    async def act(self) -> None:
        await asyncio.sleep(self.random.uniform(0, BEGINS_WITHIN_S))
        self.page.say("ask")
        while True:
            self.do(self.random.choice(self.state["result"]["pair"]), 24)
            if (await self.page.hear("decision"))["side"] is not None:
                self.note("selections")
            if (await self.page.hear("use"))["phase"] == "idle":
                self.page.say("ask")

    def hear(self, message: Message) -> None:
        if message["type"] == "live":
            self._shown = message["sample"]
        elif message["type"] == "use":
            self.answered(self._shown)
        else:
            super().hear(message)


class Pressing(Wearer):
    """Makes a gesture every few seconds, for a program that listens as `--keys` does."""

    async def join(self, page_port: int, sender_port: int) -> None:
        await super().join(page_port, sender_port)
        self.listener = await Line.open(sender_port, "/ws/decisions/")
        self.listener.say("hello", version=1, key=self.session["key"])
        await self.listener.hear("welcome")
        self.listener.heard = self._listen

    @property
    def lines(self) -> set[Line]:
        return super().lines | {self.listener}

    def _listen(self, message: Message) -> None:
        if message["type"] == "press":
            self.note("presses")

    async def act(self) -> None:
        self.listener.ping_every(1, self.random.random())
        gesture = self.session["gesture"]
        while True:
            await self.until_sample(self.do("idle", self.random.randint(*BETWEEN_GESTURES_S)))
            self.note("gestures")
            await self.until_sample(self.do(gesture, GESTURE_S[gesture]))
