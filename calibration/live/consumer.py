"""The socket of a participant's page: commands in; state and the live signal out."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from copy import copy
from typing import Any, TypeVar

from channels.db import database_sync_to_async
from django.conf import settings
from django.core.exceptions import ObjectDoesNotExist
from django.db import transaction
from django.utils.translation import gettext_noop

from calibration.demo import personal
from calibration.live.decoding import Work, decode
from calibration.live.page_state import page_state, while_recording
from calibration.live.player import Player
from calibration.live.press_loop import PressLoop
from calibration.live.switch_loop import SwitchLoop
from calibration.live.watchdog import Watchdog
from calibration.models import Session, Trial, bar_to
from calibration.science.switch.view import LiveView
from calibration.sessions import controls, presses
from calibration.sessions.notify import announce, session_group
from calibration.sessions.playback_sources import StandIn, stand_in_for
from devices import wire
from devices.models import Feed
from devices.signal import Signal, join
from devices.streams import feeds, life_cycle, load, receiving
from devices.streams.sockets import DATABASE_DOWN, Consumer, Message, field
from studies.access import find, row_scope
from studies.errors import InputError
from studies.secrets import digest, new_token

T = TypeVar("T")

PLAIN_COMMANDS = {
    "start": controls.start,
    "pause": controls.pause,
    "resume": controls.resume,
    "stop": controls.stop,
}
CUE_COMMANDS = {"redo": controls.redo, "decline": controls.decline}
# Well inside the time for which a feed outlasts its page.
PRESENT_EVERY_S = 30


def busy() -> wire.Refusal:
    return wire.Refusal(
        "busy", gettext_noop("The server is busy with other sessions. Try again in a few minutes.")
    )


def other_page() -> wire.Refusal:
    return wire.Refusal(
        "replaced", gettext_noop("This session is now open in another tab or window.")
    )


def bad_link() -> wire.Refusal:
    return wire.Refusal("bad_link", gettext_noop("This link opens no session. Ask for a new one."))


def _require_not_barred(session: Session) -> None:
    if refusal := bar_to(session):
        raise refusal


class PageConsumer(Consumer):
    session: Session
    page: str
    view: LiveView
    player: Player | None = None

    def __init__(self) -> None:
        super().__init__()
        self._state: dict[str, Any] = {}
        self._trials: list[Trial] = []
        self._was_cueing = False
        self._use = SwitchLoop(self)
        self._press = PressLoop(self)
        self._playing: asyncio.Task[None] | None = None
        self._watchdog = Watchdog(self)
        self._watching: asyncio.Task[None] | None = None
        self._attending: asyncio.Task[None] | None = None

    async def dispatch(self, message: Message) -> None:
        """News from elsewhere, such as a withdrawal, can end this page as a command can."""
        if not self.ended or message["type"] == "websocket.disconnect":
            await super().dispatch(message)

    async def try_again(self) -> None:
        await self._watchdog.tell("storage")
        await super().try_again()

    async def hello(self, message: Message) -> None:
        token_hash = digest(field(message, "token", str))
        session = await database_sync_to_async(find)(Session, token_hash=token_hash)
        if session is None:
            raise bad_link()
        if session.state == Session.State.WAITING and load.is_full() and not message.get("again"):
            raise busy()
        self.session, self.page = session, digest(field(message, "page", str))
        if field(message, "again", bool, False) and session.page != self.page:
            raise other_page()
        self.view = LiveView(session.plan.pipeline)
        await self.join_group(session_group(session.pk))
        await self.join_group(receiving.feed_group(session.feed_id))
        await self.in_scope(lambda: self._take_charge(all_along=bool(message.get("again"))))
        self._attending = asyncio.create_task(self._attend())
        stream = self.session.feed.stream
        if stream and stream.source != "headset" and session.stand_in:
            await self._play()
        await self.session_changed({})
        if settings.MULTI_SITE:
            self._watching = asyncio.create_task(self._watchdog.watch())

    async def command(self, message: Message) -> None:
        kind = message["type"]
        if kind in PLAIN_COMMANDS:
            await self.change(PLAIN_COMMANDS[kind])
        elif kind in CUE_COMMANDS:
            await self.change(CUE_COMMANDS[kind], field(message, "cue", int))
        elif kind == "end":
            await self._end(field(message, "cue", int))
        elif kind == "begin" and self.player:
            await self._begin_playing(self.player, field(message, "cue", int))
        elif kind == "begin":
            cue, sample = field(message, "cue", int), field(message, "sample", int)
            await self._begin(cue, sample)
        elif kind == "tag":
            sample, text = field(message, "sample", int), field(message, "text", str)
            await self.change(controls.tag, sample, text)
        elif kind == "code":
            personal.require_real(self.session)
            code = await self.change(lambda session: feeds.issue_code(session.feed))
            await self.say("code", code=code, life_s=feeds.CODE_LIFE.total_seconds())
        elif kind == "play" and self.session.stand_in:
            if self._playing is None or self._playing.done():
                self._playing = asyncio.create_task(self._play_when_ready())
        elif kind == "think":
            await self._think(field(message, "task", str, ""))
        elif kind == "use":
            await self._use.begin(field(message, "mode", str), field(message, "level", str))
        elif kind == "ask":
            await self._use.arm()
        elif kind == "pause_use":
            await self._use.pause()
        elif kind == "postpone":
            self._use.postpone()
        elif kind == "end_use":
            await self._use.end()
        elif kind == "listen":
            await self.say("key", key=await self.change(personal.issue_key))
        elif kind == "keep_use" and self.session.is_personal:
            await self.change(personal.keep_use, field(message, "on", bool))
        elif kind == "pause_keys" and self.session.is_personal:
            await self.change(personal.pause_keys, field(message, "on", bool))
        else:
            await self._press_command(kind, message)
        await self._follow_cues()

    @property
    def _is_cueing(self) -> bool:
        return self._press.is_calibrating or self._use.mode == "practice"

    async def _follow_cues(self) -> None:
        """Rounds and practice begin and end in this socket, and decide what a visit stores."""
        if self.session.is_personal and self._is_cueing != self._was_cueing:
            await self.session_changed({})

    async def _press_command(self, kind: str, message: Message) -> None:
        if kind == "press_begin":
            await self._press.begin(field(message, "task", str), field(message, "switch", int))
        elif kind == "press_cancel":
            await self._press.cancel()
        elif kind == "press_default":
            await self.change(presses.use_default, field(message, "task", str))
        elif kind == "press_drop":
            await self.change(presses.drop, field(message, "switch", int))
        elif kind == "press_act":
            await self._press.act_out(field(message, "switch", int))
        elif kind == "sensitivity":
            await self.change(presses.set_sensitivity, field(message, "level", str))
        else:
            await super().command(message)

    async def disconnect(self, code: int) -> None:
        await super().disconnect(code)
        for task in filter(None, (self._playing, self._watching, self._attending)):
            task.cancel()
        if self._attending:
            with suppress(wire.Refusal, *DATABASE_DOWN):
                await self.in_scope(self._be_present)
                if self.session.is_personal:
                    await self.in_scope(lambda: personal.follow(self.session.pk, self.page, False))

    async def _attend(self) -> None:
        async with self.guarded():
            while not self.ended:
                await asyncio.sleep(PRESENT_EVERY_S)
                await self.in_scope(self._be_present)

    def _be_present(self) -> None:
        """A page that another has replaced shows nothing of the session, so it does not count."""
        life_cycle.keep_watching(
            Feed.objects.filter(pk=self.session.feed_id, session__page=self.page)
        )

    async def session_changed(self, event: Message) -> None:
        self._state = await self.in_scope(self._look)
        await self._tell_state()

    async def _tell_state(self) -> None:
        await self._watchdog.state_came()
        if self.session.page != self.page:
            await self.refuse(other_page())
            return
        await self.say("state", **self._state)
        await self.ask_if_owed(self.session.feed.stream.samples if self.session.feed.stream else 0)

    feed_joined = session_changed

    async def feed_stalled(self, event: Message) -> None:
        await self._watchdog.tell("storage")

    async def feed_frames(self, event: Message) -> None:
        stream = self.session.feed.stream
        if stream is None or stream.pk != event["stream"]:
            return
        frames = list(wire.decode_run(event["frames"], stream.description))
        signal = join([frame.signal for frame in frames]) if frames[1:] else frames[0].signal
        stream.samples = max(stream.samples, signal.stop)
        time_ms, view = frames[-1].time_ms, self.view
        # The choice switch reads the view's windows, so that none is computed twice.
        view.every_window = self._use.mode is not None
        shown, pressed = await decode(Work(view, signal, self._press.unheard(signal)))
        await self._press.hear(signal, pressed, time_ms, self._use.mode or "free")
        await self.say("live", time_ms=time_ms, press=self._press.levels, **shown)
        await self._watchdog.frames_came()
        await self.ask_if_owed(signal.stop)
        if not self.ended:
            await self._use.hear(signal, time_ms, view.completed)
            await self._follow_cues()

    async def _think(self, name: str) -> None:
        task = name if name in self.session.plan.tasks else None
        if self._use.mode:
            await self._use.think(task)
        elif self.player and self.session.state == Session.State.CALIBRATED:
            self.player.think_of(task)

    async def ask_if_owed(self, stored: int) -> None:
        if self.session.kind == Session.Kind.OPEN:
            return
        trial = self._state.get("trial")
        complete = trial and trial["shown"] and stored >= trial["stop"]
        owed = self.session.state in Session.UNDER_WAY and (complete or not self._state.get("step"))
        if owed:
            await self._watchdog.ask_worker()

    def _take_charge(self, all_along: bool) -> None:
        with controls.changing(self.session.pk) as session:
            _require_not_barred(session)
            controls.take_charge(session, self.page)
            life_cycle.watch(session.feed_id, all_along=all_along)
        self._look()
        announce(session.pk)

    def _look(self) -> dict[str, Any]:
        before = self.session.feed.stream_id if self._state else None
        if self.session.is_personal:
            self._was_cueing = self._is_cueing
            personal.follow(self.session.pk, self.page, self._was_cueing)
        sessions = Session.objects.select_related("feed__stream", "model")
        self.session = session = sessions.get(pk=self.session.pk)
        _require_not_barred(session)
        if session.feed.stream_id != before:
            self.view = LiveView(session.plan.pipeline)
        self.view.model = session.model.decoder if session.model else None
        self._press.follow(session)
        self._trials = list(session.trials.all())
        return page_state(session, self._trials)

    async def in_scope(self, work: Callable[[], T]) -> T:
        def scoped() -> T:
            with row_scope(self.session):
                try:
                    return work()
                except ObjectDoesNotExist:
                    if Session.objects.filter(pk=self.session.pk).exists():
                        raise
                    raise bad_link() from None

        result: T = await database_sync_to_async(scoped)()
        return result

    async def change(self, change: Callable[..., T], *arguments: Any) -> T:
        def work() -> T:
            with controls.changing(self.session.pk) as session:
                if session.page != self.page:
                    raise other_page()
                _require_not_barred(session)
                return change(session, *arguments)

        result = await self.in_scope(work)
        await self.session_changed({})
        return result

    async def _begin(self, cue: int, sample: int) -> None:
        session, trials = self.session, self._trials

        def begin() -> Trial | None:
            trial = controls.begun(session, trials, cue, sample)
            return trial if trial and self._save_if_unchanged(session, trial) else None

        if not await self._shortcut(begin):
            await self.change(controls.begin, cue, sample)

    async def _end(self, cue: int) -> None:
        session, trial = self.session, copy(self._trials[-1]) if self._trials else None

        def end() -> Trial | None:
            if not trial or (trial.cue, trial.state) != (cue, Trial.State.RECORDING):
                return None
            trial.shown = True
            return trial if self._save_if_unchanged(session, trial, ["shown"]) else None

        if not await self._shortcut(end):
            await self.change(controls.end, cue)

    def _save_if_unchanged(
        self, session: Session, trial: Trial, fields: list[str] | None = None
    ) -> bool:
        same = Session.objects.filter(pk=session.pk, revision=session.revision, page=self.page)
        with transaction.atomic():
            if is_same := bool(same.update(revision=session.revision + 1)):
                trial.save(update_fields=fields)
        session.revision += is_same
        return is_same

    async def _shortcut(self, save_trial: Callable[[], Trial | None]) -> bool:
        """A trial's two ends are most of all changes, so they start from what the page last read.

        False if that did not serve, and nothing was done.
        """
        session, stream = self.session, self.session.feed.stream
        if session.is_personal or not stream or not (trial := await self.in_scope(save_trial)):
            return False
        if session is not self.session:
            await self.session_changed({})
            return True
        self._trials = [*(one for one in self._trials if one != trial), trial]
        self._state |= while_recording(trial)
        self._state["stream"]["samples"] = stream.samples
        await self._tell_state()
        return True

    async def _play_when_ready(self) -> None:
        """A stand-in can be slow to make, and a page whose pings go unanswered hangs up."""
        async with self.guarded():
            await self._play()

    async def _play(self) -> None:
        if self.player or self.session.feed.closed:
            return

        def seat(session: Session, stand_in: StandIn) -> feeds.Seat:
            controls.give_up_cue(session)  # its samples will never come now
            return feeds.take_over(session.feed, new_token(), stand_in.sent)

        try:
            stand_in = await asyncio.to_thread(stand_in_for, self.session)
        except InputError as error:
            raise wire.Refusal("no_recording", str(error)) from error
        self.player = Player(stand_in, await self.change(seat, stand_in))
        self._playing = asyncio.create_task(self._keep_playing(self.player))

    async def _keep_playing(self, player: Player) -> None:
        async with self.guarded():
            try:
                await player.play()
            except wire.Refusal:  # a headset took over, or the session was stopped
                self.player = None

    async def _begin_playing(self, player: Player, cue: int) -> None:
        def begin(session: Session) -> tuple[int, Signal] | None:
            request = controls.awaited(session, cue)
            trial = request and player.stand_in.performer(request, session.log())
            if not isinstance(trial, Signal):
                return None
            start = player.next_start(session.plan.pipeline.hop(trial.layout))
            controls.begin(session, cue, start, len(trial))
            controls.end(session, cue)
            return start, trial

        async with player.hold:
            if cued := await self.change(begin):
                player.cue(*cued)
