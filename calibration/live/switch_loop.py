"""Runs the switch on a page's live frames, in sample time: one attempt after another."""

import asyncio
import time

import numpy as np

from calibration.live.page import Page
from calibration.models import Session, TrainedModel
from calibration.science.arrays import Floats
from calibration.science.switch.choice import LEVELS, PAUSE_S, Attempt, Verdict
from calibration.sessions import decision_stream, model_versions
from calibration.sessions.practice import Practice
from calibration.tasks import relearn_from_round
from devices.signal import Signal
from devices.wire import Refusal

MODES = ("practice", "board", "speller")
RECENTRE_EVERY = 8
# Signal that was held up on its way says nothing about what the page shows now.
STALE_MS = 2000
# Sets the stand-in's takes for each round apart from the others', and from those of free use.
TURNS_A_ROUND = 1000


class SwitchLoop:
    def __init__(self, page: Page) -> None:
        self.page = page
        self.mode: str | None = None
        self._level = LEVELS["steady"]
        self._practice: Practice | None = None
        self._attempt: Attempt | None = None
        self._version: TrainedModel | None = None
        self._selections: list[Floats] = []
        self._turn = 0

    async def begin(self, mode: str, level: str) -> None:
        if mode not in MODES or level not in LEVELS:
            known = f"The modes are {', '.join(MODES)}, and the levels {', '.join(LEVELS)}."
            raise Refusal("bad_message", known)
        page = self.page
        if page.session.state != Session.State.CALIBRATED or page.session.model is None:
            return
        if page.session.feed.closed:
            return
        self._drop_attempt()
        self.mode, self._level, self._practice = mode, LEVELS[level], None
        if mode == "practice":
            self._practice = await page.in_scope(lambda: Practice(page.session, level))
            self._turn = TURNS_A_ROUND * (self._practice.number + 1)
            await self._follow_cue()
        await self._show()

    async def end(self) -> None:
        self._drop_attempt()
        self.mode = self._practice = None
        await self.page.session_changed({})
        await self._show()

    async def arm(self) -> None:
        """A question has been put, by a button, a key or a press."""

    async def think(self, task: str | None) -> None:
        """In free use a stand-in makes one attempt each time that it is told to."""
        if not self._practice and not self._attempt:
            await self._act(task, lead_s=0)
            await self._show()

    async def hear(self, signal: Signal, time_ms: float) -> None:
        if self.mode is None:
            return
        if self.page.session.model is None:  # erased by another participant's withdrawal
            await self.end()
            return
        pause = signal.layout.samples_in(PAUSE_S)
        stale = time_ms and time.time() * 1000 - time_ms > STALE_MS
        if not self.page.player and (stale or not self._attempt):
            self._await_selection(signal.stop + pause)
        attempt = self._attempt
        if attempt and (verdict := await asyncio.to_thread(attempt.push, signal)):
            self._drop_attempt()
            await self._conclude(attempt, verdict)
            if self._practice and self._practice.over:
                await self.end()
                return
            if self.page.player:
                await self._follow_cue()
            else:
                self._await_selection(max(verdict.sample + pause, signal.stop + pause // 2))
        await self._show(signal.stop)

    def _await_selection(self, start: int) -> None:
        self._version = self._practice.model if self._practice else self.page.session.model
        if self._version:
            self._attempt = Attempt(self._version.decoder, self._level, start)

    def _drop_attempt(self) -> None:
        self._attempt = None
        if self.page.player:
            self.page.player.think_of(None)

    async def _follow_cue(self) -> None:
        if practice := self._practice:
            cue = practice.cue
            await self._act(None if cue is None else practice.model.decoder.pair[cue], PAUSE_S)

    async def _act(self, task: str | None, lead_s: float) -> None:
        """The whole attempt is cued ahead, so that the stand-in's pace changes nothing."""
        if player := self.page.player:
            seconds = self._level.limit_s
            signal, self._turn = await asyncio.to_thread(player.stretch, task, seconds, self._turn)
            hop = self.page.session.plan.pipeline.hop(signal.layout)
            start = player.next_start(hop) + hop * (signal.layout.samples_in(lead_s) // hop)
            player.cue(start, signal)
            self._await_selection(start)

    async def _conclude(self, attempt: Attempt, verdict: Verdict) -> None:
        page, practice, stream = self.page, self._practice, self.page.session.feed.stream
        assert stream
        assert self._version
        decision = {
            "choice": None if verdict.side is None else attempt.model.pair[verdict.side],
            "side": verdict.side,
            "reason": verdict.reason,
            "sample": verdict.sample,
            "mode": self._doing,
            "source": stream.source,
            "model": self._version.pk,
        }
        await page.say("decision", cue=practice and practice.cue, **decision)
        await decision_stream.publish(page.session.pk, decision)
        if practice:
            if await page.in_scope(lambda: practice.note(attempt, verdict)):
                await asyncio.to_thread(relearn_from_round.delay, practice.round.pk)
        elif verdict.side is not None:
            await self._follow_drift(attempt)

    async def _follow_drift(self, attempt: Attempt) -> None:
        if self.page.session.plan.recentre and model_versions.is_fresh(self.page.session):
            self._selections.append(np.mean(attempt.features, axis=0))
            if len(self._selections) == RECENTRE_EVERY:
                selections, self._selections = self._selections, []
                await self.page.change(model_versions.recentre, selections)

    @property
    def _doing(self) -> str | None:
        return "rest" if self._practice and self._practice.cue is None else self.mode

    async def _show(self, sample: int = 0) -> None:
        attempt, practice = self._attempt, self._practice
        await self.page.say(
            "use",
            mode=self._doing,
            phase="idle" if not attempt else "go" if sample >= attempt.start else "ready",
            evidence=attempt.evidence if attempt else 0,
            cue=practice and practice.cue,
            progress=practice.progress if practice else 0,
        )
