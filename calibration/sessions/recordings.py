"""Stored sessions, in the forms that the science takes."""

from collections.abc import Sequence
from functools import lru_cache

from django.db.models import OuterRef, QuerySet, Subquery

from calibration.models import Session, TrainedModel, Trial
from calibration.science.decoders.model import Example
from calibration.science.features.log_bins import Pipeline
from calibration.science.protocols import steps
from calibration.science.protocols.engine import Calibration, Walk, calibrate
from devices.models import Stream
from devices.signal import Recording, Signal, Span
from devices.streams import store
from studies.access import everywhere, study_scope
from studies.errors import InputError
from studies.models import Study, Subject


def kept_trials(session: Session, numbers: Sequence[int] | None = None) -> dict[int, Trial]:
    """By the number of the step that asked for each."""
    kept = session.trials.filter(state=Trial.State.KEPT).defer("marks")
    trials = {t.step: t for t in (kept if numbers is None else kept.filter(step__in=numbers))}
    if stream := session.feed.stream:  # it cannot change once there are trials
        for trial in trials.values():
            trial.stream = stream
    return trials


def with_tested_model(sessions: QuerySet[Session]) -> QuerySet[Session]:
    """Adds `tested_model`, the id of the model whose test gave a session its pair and accuracy.

    A session's `model` can be another: the best of a failed session, or a version made in use.
    """
    tested = TrainedModel.objects.filter(
        session=OuterRef("pk"),
        session__model__isnull=False,  # or it was erased
        step__isnull=False,
        accuracy=OuterRef("accuracy"),
        test_trials=OuterRef("test_trials"),
    )
    found: QuerySet[Session] = sessions.annotate(
        tested_model=Subquery(tested.order_by("-step").values("pk")[:1])
    )
    return found


def example_of(trial: Trial, pipeline: Pipeline) -> Example:
    # The stream's birth is in the key because a restored database can use an id again.
    return _example(trial, trial.stream.created_at, pipeline)


@lru_cache(maxsize=2048)
def _example(trial: Trial, _born: object, pipeline: Pipeline) -> Example:
    return Example.of(trial.task, trial.signal(), str(trial.step), pipeline)


def forget() -> None:
    """Drop the features kept in memory, as after a withdrawal."""
    _example.cache_clear()


def replay_session(session: Session) -> Calibration:
    """Run a session's protocol again, offline, from its raw samples."""
    trials = kept_trials(session)
    walk = Walk(session.plan)
    for request, answer in session.log():
        walk.require(request)
        walk.answer(answer)
    answers = dict(enumerate(walk.answers))

    def supply(request: steps.Record, log: steps.Log) -> Signal | steps.Unavailable:
        trial, answer = trials.get(len(log)), answers.get(len(log))
        if trial and (trial.task, trial.role) == (request.task, request.role):
            return trial.signal()
        if isinstance(answer, steps.Unavailable):
            return answer
        raise InputError(f"The session holds no {request.task} trial for step {len(log)}.")

    return calibrate(session.plan, supply, list(answers.values()))


def study_named(slug: str) -> Study:
    with everywhere():
        study = Study.objects.filter(slug=slug).first()
        if study is None:
            known = ", ".join(Study.objects.values_list("slug", flat=True)) or "none"
            raise InputError(f"There is no study called {slug}. The studies here are: {known}.")
    return study


def study_recordings(
    slug: str, tasks: Sequence[str] = (), only: Sequence[int] | None = None
) -> list[Recording]:
    """Of every session that is not excluded, or of those whose ids are in `only`."""
    with study_scope(study_named(slug)):
        sessions = Session.objects.filter(excluded="")
        return recordings_of(sessions if only is None else sessions.filter(pk__in=only), tasks)


def study_attributes(slug: str) -> dict[str, dict[str, str]]:
    with study_scope(study_named(slug)):
        return dict(Subject.objects.values_list("code", "attributes"))


def recordings_of(sessions: QuerySet[Session], tasks: Sequence[str] = ()) -> list[Recording]:
    in_order = sessions.select_related("subject", "feed__stream").order_by("created_at", "pk")
    found = [(session, list(kept_trials(session).values())) for session in in_order]
    return [
        _recording(session, trials[0].stream, wanted)
        for session, trials in found
        if (wanted := [trial for trial in trials if not tasks or trial.task in tasks])
    ]


def name_of(session: Session, stream: Stream | None) -> str:
    """A stand-in's sessions are never mixed with the person's own."""
    labels = {"simulator": " (simulated)", "replay": " (replayed)"}
    return session.subject.code + labels.get(stream.source if stream else "", "")


def _recording(session: Session, stream: Stream, trials: list[Trial]) -> Recording:
    # An import is read whole, so that its times are those of its file.
    whole = session.kind == Session.Kind.IMPORTED
    start, stop = (0, stream.samples) if whole else (trials[0].start, trials[-1].stop)
    return Recording(
        format="stored",
        path="",
        subject=name_of(session, stream),
        session=str(session.pk),
        signal=store.read(stream, start, stop),
        trials=tuple(Span(t.task, t.start, t.stop, t.group or str(t.pk)) for t in trials),
    )
