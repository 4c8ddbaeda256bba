"""Which pooled model a starting session may take. Call these in the scope of the whole study."""

from calibration.models import Pool, Session, TrainedModel
from calibration.models.setup import StudySettings
from calibration.sessions.pooling import key_of


def pool_for(session: Session) -> Pool | None:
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


def may_copy(model: TrainedModel) -> bool:
    """It locks the model's pool, for the same reason."""
    if model.pool_id is None:
        return True
    return Pool.objects.select_for_update().get(pk=model.pool_id).retired_at is None
