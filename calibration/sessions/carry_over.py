"""What earlier sessions tell a protocol that carries over: where to begin."""

from collections import Counter
from dataclasses import replace

from django.db.models import Count
from django.utils.translation import gettext_noop

from calibration.models import Pool, Session, Step, TrainedModel, Trial
from calibration.models.setup import StudySettings
from calibration.science.protocols import steps
from calibration.science.protocols.engine import returning
from calibration.science.protocols.plan import Plan
from calibration.sessions.outlook import decision_s
from calibration.sessions.pooling import key_of
from devices.signal import Kind
from devices.wire import Refusal
from studies.access import study_scope

# The study's own order counts for as much as this many participants.
ORDER_WEIGHT = 4


def take_into_account(session: Session) -> None:
    """Once, as the session starts. The result goes into its settings, so a replay has it too."""
    plan, stream = session.plan, session.feed.stream
    if plan.pipeline.needs_raw and stream and stream.kind != Kind.RAW:
        message = gettext_noop("This study needs raw EEG, but the source sends only spectra.")
        raise Refusal("bad_message", message)
    if not plan.traits.carries_over or session.kind != Session.Kind.CALIBRATION:
        return
    # A person's earlier session, and the study's other people, may be at other sites.
    with study_scope(session.study):
        session.earlier = _last_model(session)
        pool = None if session.earlier else _pool_for(session)
        declined = _declined(session)
        order = sorted(_by_success(session), key=declined.__contains__)
        if session.earlier:
            plan = returning(plan, session.earlier.data, decision_s(session.earlier.session))
    session.pool_id = session.earlier.pool_id if session.earlier else pool.pk if pool else None
    trial_s = {task: plan.trial_s[task] for task in order}
    session.plan = replace(plan, trial_s=trial_s, pooled=pool.data if pool else None)
    session.settings = session.plan.to_json()


def _last_model(session: Session) -> TrainedModel | None:
    """The latest that fits today's headset and settings."""
    stream, plan = session.feed.stream, session.plan
    assert stream
    same = ("source", "rate_hz", "channels", "unit")
    earlier = Session.objects.filter(
        subject=session.subject_id,
        state=Session.State.CALIBRATED,
        excluded="",
        **{f"feed__stream__{name}": getattr(stream, name) for name in same},
    )
    models = (s.model for s in earlier.select_related("model").order_by("-finished_at") if s.model)
    return next((model for model in models if _fits(model, plan) and _may_copy(model)), None)


def _fits(model: TrainedModel, plan: Plan) -> bool:
    return model.decoder.pipeline == plan.pipeline and set(model.decoder.pair) <= set(plan.tasks)


def _declined(session: Session) -> set[str]:
    refusals = Step.objects.filter(session__subject=session.subject_id, answer_json__why="declined")
    return {step.request.task for step in refusals if isinstance(step.request, steps.Record)}


def _by_success(session: Session) -> list[str]:
    """By the share of tries in which a task was in the passing pair. Only real people count."""
    tasks = session.plan.tasks
    if session.feed.stream and session.feed.stream.source != "headset":
        return tasks
    ended = Session.objects.filter(
        feed__stream__source="headset",
        state__in=[Session.State.CALIBRATED, Session.State.NOT_CALIBRATED],
        earlier=None,
        excluded="",
    )
    pairs = ended.filter(state=Session.State.CALIBRATED).values_list("pair", flat=True)
    wins = Counter(task for pair in pairs for task in pair or ())
    trials = Trial.objects.filter(session__in=ended).order_by()
    tries = dict(trials.values_list("task").annotate(Count("session", distinct=True)))

    def success(task: str) -> float:
        expected = 0.5 - 0.3 * tasks.index(task) / len(tasks)
        return float((wins[task] + ORDER_WEIGHT * expected) / (tries.get(task, 0) + ORDER_WEIGHT))

    return sorted(tasks, key=success, reverse=True)


def _pool_for(session: Session) -> Pool | None:
    """It stays locked until the session is saved, so that a withdrawal cannot miss the copy."""
    stream, plan = session.feed.stream, session.plan
    assert stream
    if stream.source != "headset" or not StudySettings.objects.filter(pooling=True).exists():
        return None
    fits = key_of(stream.description.layout, plan.pipeline)
    pool = Pool.objects.select_for_update().filter(fits=fits, data__isnull=False).last()
    if pool is None or not pool.data or not set(pool.data["pair"]) <= set(plan.tasks):
        return None
    is_in_it = pool.contributors.filter(pk=session.subject_id).exists()
    outdated = Session.objects.filter(pk__in=pool.session_ids).exclude(excluded="").exists()
    return None if is_in_it or outdated else pool


def _may_copy(model: TrainedModel) -> bool:
    """It locks the model's pool, for the same reason."""
    if model.pool_id is None:
        return True
    return Pool.objects.select_for_update().get(pk=model.pool_id).retired_at is None
