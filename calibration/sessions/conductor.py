"""Takes a session's protocol as far as it can go without the participant."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import cast

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from calibration.models import Note, Session, Step, TrainedModel, Trial
from calibration.models.record import MAX_NOTE_LENGTH
from calibration.science.features import artefacts, spectra
from calibration.science.features.log_bins import Pipeline
from calibration.science.protocols import steps
from calibration.science.protocols.engine import Diverged, Walk, compute
from calibration.sessions import controls, recordings, summary
from calibration.sessions.playback_sources import stand_in_for
from devices import quality
from devices.models import Ending
from devices.signal import Signal
from devices.wire import GapKind
from studies.access import everywhere, row_scope

MIN_CLEAN_SHARE = 0.5
MAX_UNUSABLE_SHARE = 0.25
# A page extrapolates the cue's sample from signal up to 1.5 s old. If the headset stalled within
# that time, the gap lies just before the trial, and the trial's samples are not the task's.
CUE_DOUBT_S = 2
# A session that is abandoned never ends, and its summary should still tell why.
SUMMARISE_EVERY = 10
WALKS_KEPT = 1000

logger = logging.getLogger(__name__)
_walks: dict[int, Walk] = {}


class Overtaken(Exception):
    """The participant or another worker changed the session meanwhile."""


def advance(session_id: int, may_end: bool = True) -> bool:
    """Safe to run twice, or at once on two workers: only one result of each step is stored.

    False if the session is due to end, and that is left to a call that `may_end` it.
    """
    while True:
        with everywhere():
            session = Session.objects.select_related("feed__stream").filter(pk=session_id).first()
        if not session or session.state not in Session.UNDER_WAY:
            return True
        with row_scope(session), suppress(Overtaken):
            try:
                return session.kind == Session.Kind.OPEN or _walk_on(session, may_end)
            except Diverged as error:
                if may_end:
                    _give_up(session, error)
                return may_end


def _walk_on(session: Session, may_end: bool) -> bool:
    stored = session.steps.values_list("request_json", "answer_json")
    taken = [(steps.from_json(asked), said and steps.from_json(said)) for asked, said in stored]
    walk = _walk_to(session, taken)
    log = cast(steps.Log, [(request, answer) for request, answer in taken if answer])
    while not isinstance(request := walk.step, steps.Finish):
        if isinstance(request, steps.Record):
            # If the record has changed since it was read, so has the revision.
            is_new = len(log) >= len(taken)
            answer = _ask(session, request, log) if is_new else _record(session, request, len(log))
            if answer is None:
                _keep(session, walk)
                return True
        else:
            answer = _compute(session, request, len(log))
        log.append((request, answer))
        walk.answer(answer)
    if may_end:
        _finish(session, request, len(log))
    return may_end


def _walk_to(session: Session, taken: list[tuple[steps.Step, steps.Answer | None]]) -> Walk:
    """A kept position serves only if the database still has the answers that led to it."""
    walk, answers = _walks.pop(session.pk, None), [answer for _, answer in taken]
    if walk is None or walk.plan != session.plan or walk.answers != answers[: len(walk.answers)]:
        walk = Walk(session.plan)
    for request, answer in taken[len(walk.answers) :]:
        walk.require(request)
        if answer:
            walk.answer(answer)
    return walk


def _give_up(session: Session, error: Diverged) -> None:
    """Going on would count trials under the wrong tasks. What was recorded is kept."""
    with _unless_overtaken(session):
        controls.stop(session, Ending.PROTOCOL_CHANGED)
        session.save()
        Note.objects.create(
            session=session, author="bciweb", text=str(error)[:MAX_NOTE_LENGTH], **session.place
        )
    logger.error("Session %s was stopped, since its protocol has changed.", session.pk)


def _keep(session: Session, walk: Walk) -> None:
    if len(_walks) >= WALKS_KEPT:
        _walks.clear()
    _walks[session.pk] = walk


@contextmanager
def _unless_overtaken(session: Session) -> Iterator[None]:
    """Computing happens outside any transaction; this makes sure that it still applies."""
    with transaction.atomic():
        unchanged = Session.objects.filter(pk=session.pk, revision=session.revision)
        if not unchanged.update(revision=F("revision") + 1):
            raise Overtaken
        session.revision += 1
        yield


def _note(session: Session, number: int, request: steps.Step, answer: steps.Answer | None) -> None:
    said = {"request_json": steps.to_json(request), "answer_json": answer and steps.to_json(answer)}
    step = Step(session=session, number=number, **said, **session.place)
    Step.objects.bulk_create(
        [step], update_conflicts=True, unique_fields=["session", "number"], update_fields=list(said)
    )


def _ask(session: Session, request: steps.Record, log: steps.Log) -> steps.Answer | None:
    stream = session.feed.stream
    replayed = stream is not None and stream.source == "replay" and session.stand_in
    offered = stand_in_for(session).performer(request, log) if replayed else None
    spent = offered if isinstance(offered, steps.Unavailable) else None
    with _unless_overtaken(session):
        _note(session, len(log), request, spent)
    return spent


def _record(session: Session, request: steps.Record, number: int) -> steps.Answer | None:
    complete = {"shown": True, "stop__lte": F("stream__samples")}
    trial = session.trials.filter(state=Trial.State.RECORDING, **complete).first()
    if trial is None:
        return None
    stream = session.feed.stream
    trial.stream = stream if stream and stream.pk == trial.stream_id else trial.stream
    signal = trial.signal()
    trial.marks = asdict(artefacts.marks_of(signal, session.plan.pipeline))
    trial.state = _judge(trial, signal, session.plan.pipeline)
    kept = trial.state == Trial.State.KEPT
    answer = steps.Recorded((trial.stop - trial.start) / trial.stream.rate_hz) if kept else None
    with _unless_overtaken(session):
        trial.save(update_fields=["state", "marks"])
        _note(session, number, request, answer)
        session.cue += 1
        session.recorded_s += answer.seconds if answer else 0
        if summarised := not kept or session.cue % SUMMARISE_EVERY == 1:
            summary.summarise(session)
        session.save(update_fields=["cue", "recorded_s", *(summary.FIELDS if summarised else [])])
    return answer


def _judge(trial: Trial, signal: Signal, pipeline: Pipeline) -> Trial.State:
    usable = len(recordings.example_of(trial, pipeline).features) > 0
    if trial.stream.source == "replay" and usable:
        return Trial.State.KEPT  # asking again would only give the same samples
    doubt = signal.layout.samples_in(CUE_DOUBT_S) if trial.stream.source == "headset" else 0
    gaps = trial.stream.gaps.filter(at__gt=trial.start - doubt, at__lt=trial.stop)
    if gaps.exclude(kind=GapKind.LOST_PACKETS).exists():
        return Trial.State.GAP
    shares = (trial.marks or {})["shares"]
    if sum(shares.get(name, 0) for name in quality.names(quality.UNUSABLE)) > MAX_UNUSABLE_SHARE:
        return Trial.State.POOR_CONTACT
    window, hop = pipeline.window(signal.layout), pipeline.hop(signal.layout)
    possible = spectra.window_starts(trial.start, trial.stop, window, hop)
    if usable and len(pipeline.clean_starts(signal)) >= MIN_CLEAN_SHARE * len(possible):
        return Trial.State.KEPT
    return Trial.State.POOR_CONTACT if signal.contact.any() else Trial.State.GAP


def _compute(
    session: Session, request: steps.Score | steps.Fit | steps.Check, number: int
) -> steps.Answer:
    trials = recordings.kept_trials(session, request.trials)
    named = [request.model] if isinstance(request, steps.Check) else []
    found = list(session.trained_models.filter(step__in=named)) if named else []
    models = {model.step or 0: model.decoder for model in found if not model.erased}
    if (len(trials), len(found)) != (len(request.trials), len(named)):
        raise Overtaken  # a redo has taken away what the request names
    examples = {n: recordings.example_of(trials[n], session.plan.pipeline) for n in request.trials}
    answer, model = compute(session.plan, request, examples, models)
    with _unless_overtaken(session):
        _note(session, number, request, answer)
        if model:
            origin = _origin(session, request)
            TrainedModel.objects.create(
                session=session, step=number, data=model.to_json(), **origin, **session.place
            )
    return answer


def _origin(session: Session, request: steps.Request) -> dict[str, object]:
    if not isinstance(request, steps.Recall | steps.Borrow):
        return {}
    recalled = isinstance(request, steps.Recall)
    origin = TrainedModel.Origin.RECALLED if recalled else TrainedModel.Origin.POOLED
    return {"origin": origin, "parent_id": session.earlier_id, "pool_id": session.pool_id}


def _finish(session: Session, finish: steps.Finish, number: int) -> None:
    with _unless_overtaken(session):
        _note(session, number, finish, None)
        for test in finish.tests:
            session.trained_models.filter(step=test.model).update(
                accuracy=test.accuracy,
                test_trials=test.trials,
                calibrated=finish.outcome == "calibrated" and test.model == finish.model,
            )
            session.pair, session.test_trials = list(test.pair), test.trials
            session.accuracy = test.accuracy
            session.accuracy_low, session.accuracy_high = test.low, test.high
        if isinstance(finish, steps.Pass):
            told = finish.expected
            session.trained_models.filter(step=finish.model).update(accuracy=told.accuracy)
            session.accuracy = told.accuracy
            session.accuracy_low, session.accuracy_high = told.low, told.high
        if finish.model is not None:
            kept = session.trained_models.get(step=finish.model)
            session.model = None if kept.erased else kept
        session.state, session.finished_at = finish.outcome, timezone.now()
        summary.summarise(session)
        controls.stop_if_nothing_is_left(session)
        session.save()
