"""Runs the switch on a page's live frames, in sample time: practice, questions and spelling."""

import asyncio
import time
from collections.abc import Sequence

import numpy as np

from calibration.live.page import Page
from calibration.models import Session, TrainedModel
from calibration.science.arrays import Floats
from calibration.science.switch import idle
from calibration.science.switch.choice import LEVELS, PAUSE_S, Attempt, Verdict
from calibration.science.switch.question import PATIENCE, Question
from calibration.science.switch.windows import Window
from calibration.sessions import decision_stream, idle_signal, model_versions
from calibration.sessions.outlook import decision_s
from calibration.sessions.practice import Practice
from calibration.tasks import relearn_from_round
from devices.signal import Layout, Signal
from devices.wire import Refusal

MODES = ("practice", "board", "speller")
RECENTRE_EVERY = 8
# Signal that was held up on its way says nothing about what the page shows now.
STALE_MS = 2000
# Sets the stand-in's takes for each round apart from the others', and from those of free use.
TURNS_A_ROUND = 1000
# The speller stops after so many attempts in a row with no selection. Idle can look like one of the
# tasks, so it also stops after a run of one side, which the page keeps spelling clear of.
MOST_UNANSWERED, LONGEST_RUN = 3, 12


class SwitchLoop:
    def __init__(self, page: Page) -> None:
        self.page = page
        self.mode: str | None = None
        self._level = "steady"
        self._practice: Practice | None = None
        self._question: Question | None = None
        self._attempt: Attempt | None = None
        self._version: TrainedModel | None = None
        # Whether a selection or an answer is wanted.
        self._armed = False
        self._decision_s = idle.STRETCH_S
        # The rows of each idle stretch: those that the session holds, and those of a rest here.
        self._stored_idle: list[Floats] = []
        self._rested: list[Floats] = []
        # The speller's sides since it was armed, and the answer that a stand-in means.
        self._run: list[int | None] = []
        self._meant: int | None = None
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
        self._disarm()
        self._decision_s = await page.in_scope(lambda: decision_s(page.session))
        self._stored_idle = await self._find_idle(page.session.model)
        self.mode, self._level, self._practice = mode, level, None
        self._armed = mode == "practice" or (mode == "speller" and not page.player)
        if mode == "practice":
            if page.session.is_personal:  # its signal must be stored from before the first cue
                await page.session_changed({})
            self._practice = await page.in_scope(lambda: Practice(page.session, level))
            self._turn = TURNS_A_ROUND * (self._practice.number + 1)
            await self._cue_stand_in()
        await self._show()

    async def end(self) -> None:
        self._disarm()
        self.mode = self._practice = None
        await self.page.session_changed({})
        await self._show()

    async def arm(self) -> None:
        """A question has been put, by a button, a key or a press. A stand-in does nothing."""
        await self._arm(None)

    async def pause(self) -> None:
        """Nothing is selected or answered until it is armed again. A practice has no pause."""
        if self.mode and not self._practice:
            self._disarm()
            await self._show()

    def postpone(self) -> None:
        """The page is still reading out the choices, or has changed them: the pause begins anew."""
        if self.mode == "speller" and not self.page.player:
            self._attempt = None

    async def think(self, task: str | None) -> None:
        """A stand-in makes one selection, or gives the answer that stands over this task."""
        if self.page.player and (version := self.page.session.model):
            pair = version.decoder.pair
            await self._arm(pair.index(task) if task in pair else None)

    async def _arm(self, meant: int | None) -> None:
        """Not twice: a pair's task can look like a press, and must not restart its own question."""
        if self.mode and not self._armed and not self._needs_rest:
            self._armed, self._meant = True, meant
            await self._cue_stand_in()
            await self._show()

    async def hear(self, signal: Signal, time_ms: float, windows: Sequence[Window]) -> None:
        """`windows` are all that end within `signal`, with their rows."""
        if self.mode is None:
            return
        if self.page.session.model is None:  # erased by another participant's withdrawal
            await self.end()
            return
        layout, pause = signal.layout, signal.layout.samples_in(PAUSE_S)
        if not self.page.player and time_ms and time.time() * 1000 - time_ms > STALE_MS:
            self._attempt = self._question = None
        if not self.page.player and not self._attempt:
            self._await(signal.stop + pause, layout)
        attempt = self._attempt
        if attempt and (verdict := attempt.push(signal, windows)):
            self._drop_attempt()
            await self._conclude(attempt, verdict)
            if self._practice and self._practice.over:
                await self.end()
                return
            if self.page.player:
                await self._cue_stand_in()
            else:
                self._await(max(verdict.sample + pause, signal.stop + pause // 2), layout)
        await self._show(signal.stop)

    async def _find_idle(self, version: TrainedModel) -> list[Floats]:
        page, model = self.page, version.decoder
        if player := page.player:  # its pauses last as long as its pace happens to make them
            seconds = idle.stretch_s(model, player.stand_in.sent.layout)
            wanted = idle.MOST_STRETCHES, seconds, page.session.feed.compact
            signals = await asyncio.to_thread(player.idle, *wanted)
        else:
            signals = await page.in_scope(lambda: idle_signal.stored(page.session, model))
        return await asyncio.to_thread(idle.rows_of, model, signals)

    @property
    def _idle_rows(self) -> list[Floats]:
        return self._stored_idle + self._rested

    @property
    def _needs_rest(self) -> bool:
        return self.mode == "board" and len(self._idle_rows) < idle.FEWEST_STRETCHES

    def _await(self, start: int, layout: Layout) -> None:
        """Sets up whatever is due from sample `start` on, if anything is."""
        if not self._question:
            self._version = self._practice.model if self._practice else self.page.session.model
        if not self._version:
            return
        model = self._version.decoder
        if self._needs_rest:
            self._attempt = idle.Stretch(model, idle.STRETCH_S, start, layout)
        elif self._armed:
            at_rest = idle.Idle.of(model, self._idle_rows)
            if self.mode == "board" and at_rest:
                patience = PATIENCE[self._level]
                self._question = self._question or Question(
                    model, at_rest, patience, self._decision_s
                )
                self._attempt = self._question.half(start, layout)
            else:
                least_s = self._decision_s if self._decision_s > idle.STRETCH_S else 0
                self._attempt = idle.GuardedAttempt(
                    model, LEVELS[self._level], start, at_rest, least_s
                )

    def _drop_attempt(self) -> None:
        self._attempt = None
        if self.page.player:
            self.page.player.think_of(None)

    def _disarm(self) -> None:
        self._drop_attempt()
        self._armed, self._question, self._run = False, None, []

    async def _cue_stand_in(self) -> None:
        """The whole attempt is cued ahead, so that the stand-in's pace changes nothing."""
        if not (player := self.page.player):
            return
        layout = player.stand_in.sent.layout
        hop = self.page.session.plan.pipeline.hop(layout)
        lead_s = PAUSE_S if self._practice or self._question else 0
        async with player.hold:
            self._await(player.next_start(hop) + hop * (layout.samples_in(lead_s) // hop), layout)
            if attempt := self._attempt:
                side = self._practice.cue if self._practice else self._meant
                if side is not None and self._question:
                    side = self._question.side_of(side)
                task = None if side is None else attempt.model.pair[side]
                wanted = task, attempt.level.limit_s, self._turn
                signal, self._turn = await asyncio.to_thread(player.stretch, *wanted)
                player.cue(attempt.start, signal)

    async def _conclude(self, attempt: Attempt, verdict: Verdict) -> None:
        if self._needs_rest:
            if verdict.reason != "poor_contact":
                self._rested.append(np.array(attempt.features))
        elif question := self._question:
            assert isinstance(attempt, idle.Stretch)
            if answer := question.note(attempt, verdict):
                self._disarm()
                await self._tell(answer)
                await self._follow_drift(answer, question.halves)
        elif practice := self._practice:
            await self._tell(verdict)
            if await self.page.in_scope(lambda: practice.note(attempt, verdict)):
                await asyncio.to_thread(relearn_from_round.delay, practice.round.pk)
        else:
            self._run = [*self._run[-LONGEST_RUN:], verdict.side]
            told_once = self.page.player and self._meant is not None
            enough = MOST_UNANSWERED if verdict.side is None else LONGEST_RUN
            if told_once or self._run[-enough:] == [verdict.side] * enough:
                self._disarm()
            await self._tell(verdict)
            await self._follow_drift(verdict, [attempt])

    async def _tell(self, verdict: Verdict) -> None:
        page, practice, stream = self.page, self._practice, self.page.session.feed.stream
        assert stream
        assert self._version
        decision = {
            "choice": None if verdict.side is None else self._version.decoder.pair[verdict.side],
            "side": verdict.side,
            "reason": verdict.reason,
            "sample": verdict.sample,
            "mode": self._doing,
            "source": stream.source,
            "model": self._version.pk,
        }
        await page.say("decision", cue=practice and practice.cue, **decision)
        await decision_stream.publish(page.session.pk, decision)

    async def _follow_drift(self, verdict: Verdict, attempts: Sequence[Attempt]) -> None:
        session = self.page.session
        if verdict.side is not None and session.plan.recentre and model_versions.is_fresh(session):
            self._selections.append(np.mean([row for a in attempts for row in a.features], axis=0))
            if len(self._selections) == RECENTRE_EVERY:
                selections, self._selections = self._selections, []
                await self.page.change(model_versions.recentre, selections)

    @property
    def _doing(self) -> str | None:
        return "rest" if self._practice and self._practice.cue is None else self.mode

    async def _show(self, sample: int = 0) -> None:
        attempt, practice, question = self._attempt, self._practice, self._question
        resting = self._needs_rest
        going = attempt and sample >= attempt.start
        rested = len(self._idle_rows) / idle.FEWEST_STRETCHES if resting else 0
        await self.page.say(
            "use",
            mode=self._doing,
            phase="resting" if resting else "go" if going else "ready" if self._armed else "idle",
            evidence=attempt.evidence if attempt and not resting else 0,
            cue=practice and practice.cue,
            progress=practice.progress if practice else rested,
            half=len(question.halves) if question else 0,
        )
