"""Runs the press on a page's live frames: its calibration's cues, and then its detectors."""

import asyncio
from collections import Counter, deque
from dataclasses import dataclass, field

from calibration.live.page import Page, is_stale
from calibration.live.player import Player
from calibration.models import PressRound, Session
from calibration.science.protocols import press_calibration
from calibration.science.protocols.press_calibration import Cue
from calibration.science.switch.press import Switches
from calibration.sessions import decision_stream, presses
from devices.signal import Signal, join
from devices.streams import store

# From the command to the first cue.
LEAD_S = 2
# A detector compares the signal with its recent past, so a new one is given this much of that.
PRIMING_S = 20
# What a stand-in's one gesture lasts, by its detector.
GESTURE_S = {"hold": 2, "learned": 9}
_ONE_GESTURE = ("rest", "gesture", "rest")


@dataclass
class _Round:
    tried: presses.Attempt
    # Laid out when the next signal comes, since they count its samples.
    cues: list[Cue] = field(default_factory=list)
    shown: int | None = None


class PressLoop:
    def __init__(self, page: Page) -> None:
        self.page = page
        self._round: _Round | None = None
        self._in_use: dict[int, PressRound] = {}
        self._switches: Switches | None = None
        self._heard_to = 0
        # For priming, where the signal is not stored.
        self._recent: deque[Signal] = deque()
        self._turns: Counter[tuple[str, bool]] = Counter()

    @property
    def levels(self) -> dict[int, float]:
        levels = self._switches.levels if self._switches else {}
        return {switch: round(level, 2) for switch, level in levels.items()}

    @property
    def is_calibrating(self) -> bool:
        return self._round is not None

    def follow(self, session: Session) -> None:
        """On the database's thread, whenever the session has changed."""
        in_use = {one.switch: one for one in presses.in_use(session)} if session.press else {}
        if in_use != self._in_use:
            self._switches = self._primed(session, in_use) if in_use else None
        self._in_use = in_use
        if self._switches:
            self._switches.sensitivity = next(iter(in_use.values())).sensitivity

    def _primed(self, session: Session, in_use: dict[int, PressRound]) -> Switches:
        switches = Switches({switch: presses.model_of(one) for switch, one in in_use.items()})
        if (stream := session.feed.stream) and stream.samples:
            first = max(0, stream.samples - stream.description.layout.samples_in(PRIMING_S))
            is_stored = store.holds(stream, first, stream.samples)
            past = [store.read(stream, first, stream.samples)] if is_stored else list(self._recent)
            if past:
                switches.push(join(past))
                self._heard_to = past[-1].stop
        return switches

    def _remember(self, signal: Signal) -> None:
        if self._recent and self._recent[-1].stop != signal.start:
            self._recent.clear()
        self._recent.append(signal)
        while self._recent[0].stop < signal.stop - signal.layout.samples_in(PRIMING_S):
            self._recent.popleft()

    async def begin(self, task: str, switch: int) -> None:
        session = self.page.session
        if session.state not in Session.UNDER_WAY and not session.feed.closed:
            self._round = _Round(await self.page.change(presses.attempt, task, switch))
        else:
            await self.cancel()

    async def cancel(self) -> None:
        self._round = None
        self._idle()
        await self.page.say("press_cue", activity=None)

    def _idle(self) -> None:
        """A replay has no idle signal of its own, so it plays a task that is no gesture."""
        if player := self.page.player:
            gestures = {one.task for one in self._in_use.values()}
            others = (task for task in self.page.session.plan.tasks if task not in gestures)
            is_replay = player.stand_in.description.source == "replay"
            player.think_of(next(others, None) if is_replay else "idle" if gestures else None)

    async def act_out(self, switch: int) -> None:
        """A stand-in makes its gesture once."""
        player, played = self.page.player, self._in_use.get(switch)
        if player and played and not self._round:
            seconds = GESTURE_S[presses.model_of(played).gesture]
            parts = [self._take(player, played.task, what, seconds) for what in _ONE_GESTURE]
            self._idle()
            player.cue(player.next_start(1), _in_turn(parts))

    def unheard(self, signal: Signal) -> tuple[Switches, Signal] | None:
        """The detectors run through cues and trials too, so that they know the recent past."""
        if not self._switches or signal.stop <= self._heard_to:
            return None
        self._switches.require_fit(signal.layout)  # here, where it fails no other page
        return self._switches, signal.cut(self._heard_to, signal.stop)

    async def hear(
        self, signal: Signal, pressed: list[tuple[int, int]], time_ms: float, mode: str
    ) -> None:
        """`pressed` is what `unheard` led to. `mode` names what else the page is doing."""
        if self.page.session.is_personal:
            self._remember(signal)
        if self._round:
            await (self.cancel() if is_stale(time_ms) else self._cue(self._round, signal))
        elif not is_stale(time_ms):
            for switch, sample in pressed:
                if self.page.session.state == Session.State.RUNNING:
                    # It may ask for a pause. No listener hears it, since a task could cause one.
                    await self.page.say("press_in_tasks", switch=switch)
                elif played := self._in_use.get(switch):
                    await self._tell(played, sample, mode)

    async def _tell(self, played: PressRound, sample: int, mode: str) -> None:
        stream = self.page.session.feed.stream
        assert stream
        assert played.model
        press = {
            "switch": played.switch,
            "gesture": played.task,
            "drive": played.model.drive,
            "sample": sample,
            "mode": mode,
            "source": stream.source,
            "model": played.model.pk,
        }
        await self.page.say("press", **press)
        await decision_stream.publish(self.page.session.pk, press, "press")

    async def _cue(self, running: _Round, signal: Signal) -> None:
        if not running.cues:
            await self._lay_out(running, signal)
        cues = running.cues
        if signal.stop >= cues[-1].stop:
            await self._conclude(running)
            return
        number = sum(cue.start <= signal.stop for cue in cues) - 1
        if number != running.shown:
            running.shown, rate_hz = number, signal.layout.rate_hz
            await self.page.say(
                "press_cue",
                activity=cues[number].activity if number >= 0 else "ready",
                role=cues[max(0, number)].role,
                done_s=(signal.stop - cues[0].start) / rate_hz,
                total_s=(cues[-1].stop - cues[0].start) / rate_hz,
            )

    async def _lay_out(self, running: _Round, signal: Signal) -> None:
        tried, player, layout = running.tried, self.page.player, signal.layout
        start = (player.next_start(1) if player else signal.stop) + layout.samples_in(LEAD_S)
        seed = self.page.session.plan.seed + tried.number
        running.cues = press_calibration.script(
            tried.gesture.detector, layout, start, seed, returning=tried.earlier is not None
        )
        if player:
            async with player.hold:
                takes = [
                    (cue.activity, (cue.stop - cue.start) / layout.rate_hz) for cue in running.cues
                ]
                parts = await asyncio.to_thread(
                    lambda: [self._take(player, tried.task, *take) for take in takes]
                )
                player.cue(start, _in_turn(parts))

    def _take(self, player: Player, task: str, activity: str, seconds: float) -> Signal:
        """Each recorded trial serves once, for as long as a replay has unused ones."""
        parts: list[Signal] = []
        layout, key = player.stand_in.description.layout, (task, activity == "gesture")
        while (left := layout.samples_in(seconds) - sum(map(len, parts))) > 0:
            turn, self._turns[key] = self._turns[key], self._turns[key] + 1
            performer = player.stand_in.performer
            parts.append(performer.in_press_round(task, activity, left / layout.rate_hz, turn))
        return _in_turn(parts)

    async def _conclude(self, running: _Round) -> None:
        page, tried, stream = self.page, running.tried, self.page.session.feed.stream
        assert stream
        signal = await page.in_scope(lambda: presses.signal_of(stream, running.cues))
        other = await page.in_scope(lambda: presses.other_switch(page.session, tried.switch))
        assert signal
        judged = await asyncio.to_thread(presses.judge, tried, signal, running.cues, other)
        await page.change(presses.keep, tried, judged)
        await self.cancel()


def _in_turn(parts: list[Signal]) -> Signal:
    starts = [sum(map(len, parts[:number])) for number in range(len(parts))]
    return join([part.moved_to(start) for part, start in zip(parts, starts, strict=True)])
