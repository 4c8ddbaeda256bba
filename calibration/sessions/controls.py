"""What people can do to a session. A late or repeated command changes nothing."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from django.db import transaction
from django.utils import timezone

from calibration.models import Session, Step, Tag, Trial
from calibration.science.protocols import steps
from calibration.sessions import carry_over, decision_stream, presses
from calibration.sessions.summary import summarise
from devices.models import Ending, Feed
from devices.streams import life_cycle
from devices.streams.store import MAX_STREAM_HOURS
from devices.wire import Refusal

# A cue may run ahead of the stored samples by as much as a sender can buffer.
MAX_CUE_LEAD_S = 3600
MAX_TAGS = 10_000
MAX_TAG_LENGTH = 200


@contextmanager
def changing(session_id: int) -> Iterator[Session]:
    with transaction.atomic():
        session = Session.objects.select_for_update().get(pk=session_id)
        yield session
        session.revision += 1
        session.save()


def take_charge(session: Session, page: str) -> None:
    """A new page takes over. A trial that the old one was showing is recorded again."""
    if session.page != page:
        session.page = page
        interrupt(session)


def interrupt(session: Session) -> None:
    """Give up the cue in progress. A trial that was shown to its end only awaits its samples."""
    if not session.trials.filter(state=Trial.State.RECORDING, shown=True).exists():
        give_up_cue(session)


def give_up_cue(session: Session, why: Trial.State = Trial.State.INTERRUPTED) -> None:
    session.trials.filter(state=Trial.State.RECORDING).update(state=why)
    session.cue += 1


def start(session: Session) -> None:
    if session.state == Session.State.WAITING and session.feed.stream_id:
        session.state, session.started_at = Session.State.RUNNING, timezone.now()
        carry_over.take_into_account(session)
        summarise(session)
        Feed.objects.filter(pk=session.feed_id).update(locked=True)
        if session.kind == Session.Kind.OPEN:  # its wearer goes about their day, with no page
            life_cycle.watch(session.feed_id, for_s=MAX_STREAM_HOURS * 3600)


def pause(session: Session) -> None:
    if session.state == Session.State.RUNNING and session.kind != Session.Kind.OPEN:
        session.state = Session.State.PAUSED
        interrupt(session)


def resume(session: Session) -> None:
    if session.state == Session.State.PAUSED:
        session.state = Session.State.RUNNING


def stop(session: Session, ending: Ending = Ending.PARTICIPANT) -> None:
    """A session that has its result keeps it, and only takes no more signal."""
    if session.state in (Session.State.WAITING, *Session.UNDER_WAY):
        session.trials.filter(state=Trial.State.RECORDING).update(state=Trial.State.INTERRUPTED)
        session.state, session.finished_at = Session.State.STOPPED, timezone.now()
        if session.kind == Session.Kind.OPEN and session.feed.stream:
            session.recorded_s = session.feed.stream.seconds
        summarise(session)
    life_cycle.end(Feed.objects.filter(pk=session.feed_id), ending)
    decision_stream.review_listeners(session)


def stop_if_nothing_is_left(session: Session) -> None:
    """After its result, a session needs signal only for a switch, or to set up a press."""
    has_choice = session.state == Session.State.CALIBRATED and session.model
    if session.finished_at and not has_choice and not presses.is_available(session):
        stop(session, Ending.RESULT)


def awaited(session: Session, cue: int) -> steps.Record | None:
    """The request that `cue` would answer, unless that cue is over or has already begun."""
    step = _awaited_step(session, cue, session.trials.all())
    return step.request if step and isinstance(step.request, steps.Record) else None


def _awaited_step(session: Session, cue: int, trials: Iterable[Trial]) -> Step | None:
    current = session.state == Session.State.RUNNING and cue == session.cue
    return session.pending() if current and all(trial.cue != cue for trial in trials) else None


def begin(session: Session, cue: int, sample: int, length: int | None = None) -> None:
    """The cue showed as `sample` arrived. Only a replay brings its own `length`."""
    if trial := begun(session, list(session.trials.all()), cue, sample, length):
        trial.save()


def begun(
    session: Session, trials: list[Trial], cue: int, sample: int, length: int | None = None
) -> Trial | None:
    """The trial that `begin` would add to the session's `trials`, not yet saved."""
    step, stream = _awaited_step(session, cue, trials), session.feed.stream
    if not step or not isinstance(request := step.request, steps.Record) or stream is None:
        return None
    layout = stream.description.layout
    earliest = max((trial.stop for trial in trials if trial.state == Trial.State.KEPT), default=0)
    latest = stream.samples + layout.samples_in(MAX_CUE_LEAD_S)
    if not earliest - layout.rate_hz <= sample <= latest:
        raise Refusal("bad_message", f"A trial cannot begin at sample {sample}.")
    sample = max(sample, earliest)  # two trials never share a sample
    # Windows lie on a fixed grid. Counting from its next line gives every trial as many.
    hop = session.plan.pipeline.hop(layout)
    return Trial(
        session=session,
        stream=stream,
        cue=cue,
        step=step.number,
        task=request.task,
        role=request.role,
        start=sample,
        stop=-(-sample // hop) * hop + (length or layout.samples_in(request.seconds)),
        **session.place,
    )


def end(session: Session, cue: int) -> None:
    session.trials.filter(cue=cue, state=Trial.State.RECORDING).update(shown=True)


def redo(session: Session, cue: int) -> None:
    """Record again the trial in progress, or else the last one, and drop what followed from it."""
    if session.state not in Session.UNDER_WAY or cue != session.cue:
        return
    last = session.trials.last()
    if last and last.state == Trial.State.KEPT:
        last.state = Trial.State.REDONE
        last.save(update_fields=["state"])
        session.recorded_s -= (last.stop - last.start) / last.stream.rate_hz
        session.steps.filter(number__gt=last.step).delete()
        session.steps.filter(number=last.step).update(answer_json=None)
        session.trained_models.filter(step__gt=last.step).delete()
    give_up_cue(session, Trial.State.REDONE)


def decline(session: Session, cue: int) -> None:
    """The participant would rather not do the task that is due."""
    current = session.state in Session.UNDER_WAY and cue == session.cue
    if current and (step := session.pending()):
        step.answer_json = steps.to_json(steps.Unavailable("declined"))
        step.save(update_fields=["answer_json"])
        give_up_cue(session)


def tag(session: Session, sample: int, text: str) -> None:
    text = " ".join("".join(c for c in text if c.isprintable() or c.isspace()).split())
    if session.kind != Session.Kind.OPEN or session.state != Session.State.RUNNING or not text:
        return
    if len(text) > MAX_TAG_LENGTH or sample < 0 or session.tags.count() >= MAX_TAGS:
        limits = f"{MAX_TAGS} tags of {MAX_TAG_LENGTH} characters"
        raise Refusal("bad_message", f"A recording holds {limits} at most, from sample 0 on.")
    Tag.objects.get_or_create(session=session, sample=sample, text=text, defaults=session.place)
