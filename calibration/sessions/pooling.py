"""Keeps a study's pooled models up to date: one for each layout of headset."""

import json
from dataclasses import asdict

from django.db import transaction

from calibration.models import MentalTask, Pool, Session, StudySettings
from calibration.science.decoders import pooled
from calibration.science.decoders.model import Example
from calibration.science.features.log_bins import Pipeline
from calibration.science.protocols import PROTOCOLS
from calibration.sessions import recordings
from devices.signal import Layout
from studies import consent
from studies.access import study_scope
from studies.models import Consent, Study, Subject
from studies.secrets import digest

# The latest people, and of each the latest trials of a task.
MAX_PEOPLE, MAX_TRIALS = 40, 20
ENDED = (Session.State.CALIBRATED, Session.State.NOT_CALIBRATED, Session.State.STOPPED)


def key_of(layout: Layout, pipeline: Pipeline) -> str:
    return digest(json.dumps([asdict(layout), pipeline.to_json()], sort_keys=True))


def refresh(study: Study) -> None:
    """Safe to run twice, or at once on two workers."""
    with study_scope(study):
        settings = StudySettings.objects.get(study=study)
        tasks = list(MentalTask.objects.all())
        if not settings.pooling or len(tasks) < 2:
            return
        plan = settings.plan(tasks, 0, next(n for n, p in PROTOCOLS.items() if p.carries_over))
        groups = _candidates(study, plan.pipeline)
        for fits, sessions in groups.items():
            _build(study, fits, sessions, plan.pipeline, plan.tasks)


def _candidates(study: Study, pipeline: Pipeline) -> dict[str, list[Session]]:
    """For each layout, the latest session of each person who wore such a headset."""
    ended = Session.objects.filter(
        kind=Session.Kind.CALIBRATION,
        state__in=ENDED,
        excluded="",
        recorded_s__gt=0,
        feed__stream__source="headset",
    )
    # A study's own words are its own matter, but ours must have told them of this use.
    if consent.latest(study.pk).text == consent.POOLED_TEXT:
        told = Consent.objects.filter(text__text=consent.POOLED_TEXT)
        ended = ended.filter(subject__in=told.values("subject"))
    groups: dict[str, dict[int, Session]] = {}
    for session in ended.select_related("feed__stream").order_by("-finished_at", "-pk").iterator():
        assert session.feed.stream
        if session.plan.pipeline == pipeline:
            people = groups.setdefault(key_of(session.feed.stream.description.layout, pipeline), {})
            if len(people) < MAX_PEOPLE:
                people.setdefault(session.subject_id, session)
    return {fits: list(people.values()) for fits, people in groups.items()}


def _build(
    study: Study, fits: str, sessions: list[Session], pipeline: Pipeline, tasks: list[str]
) -> None:
    basis = digest(json.dumps([fits, tasks, [session.pk for session in sessions]]))
    current = Pool.objects.filter(fits=fits, data__isnull=False)
    if len(sessions) < pooled.MIN_PEOPLE or current.filter(basis=basis).exists():
        return
    found = pooled.pool(pipeline, tasks, [_examples(s, pipeline, tasks) for s in sessions])
    if found is None:
        return
    model, used = found[0], [sessions[i] for i in found[1]]
    with transaction.atomic():
        # A withdrawal holds its subject's lock, so it either finds this pool or prevents it.
        people = Subject.objects.filter(pk__in=[session.subject_id for session in used])
        locked = list(people.select_for_update().order_by("pk"))
        ids = [session.pk for session in used]
        if Session.objects.filter(pk__in=ids, excluded="").count() < len(ids):
            return  # what changed has asked for another refresh
        if current.filter(basis=basis).exists():
            return
        current.update(data=None)
        copied = Session.objects.filter(pool__isnull=False).values("pool")
        Pool.objects.filter(fits=fits).exclude(pk__in=copied).delete()
        pool = Pool.objects.create(
            study=study, fits=fits, basis=basis, session_ids=ids, data=model.to_json()
        )
        pool.contributors.set(locked)


def _examples(session: Session, pipeline: Pipeline, tasks: list[str]) -> list[Example]:
    """Not through `stored.example_of`, whose cache is for the sessions that are running."""
    trials = list(recordings.kept_trials(session).values())
    latest = (t for task in tasks for t in [t for t in trials if t.task == task][-MAX_TRIALS:])
    examples = (Example.of(t.task, t.signal(), str(t.step), pipeline) for t in latest)
    return [example for example in examples if len(example.features)]
