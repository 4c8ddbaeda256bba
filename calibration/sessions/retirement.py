"""Erasing the models that rest on data which has been withdrawn, moved or removed.

Sessions keep their signal, trials and scores, and the models fitted to their own trials alone.
Call these in the scope of the whole study. Each gives the subjects who lost a model.
"""

from collections.abc import Iterable
from functools import partial

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from calibration.models import Pool, PressRound, Session, TrainedModel
from calibration.science.decoders.model import erased
from calibration.sessions import controls
from calibration.sessions.notify import announce


def retire_pools(pools: QuerySet[Pool]) -> set[int]:
    bereft = set()
    for pool in pools.select_for_update(of=("self",)).order_by("pk"):
        pool.data, pool.session_ids, pool.retired_at = None, [], timezone.now()
        pool.save()
        pool.contributors.clear()
        for session_id in Session.objects.filter(pool=pool).values_list("pk", flat=True):
            bereft.add(_erase(session_id, Q(pool__isnull=False), ("pooled", "earlier")))
    return bereft


def retire_what_joins(session: Session) -> set[int]:
    """Every model that mixes this session's data with that of its subject's other sessions."""
    pools = Pool.objects.filter(contributors=session.subject_id).values_list("pk", "session_ids")
    bereft = retire_pools(Pool.objects.filter(pk__in=[p for p, ids in pools if session.pk in ids]))
    theirs = TrainedModel.objects.filter(session__subject=session.subject_id).order_by("pk")
    owner: dict[int, int] = {}
    mixed: set[int] = set()
    for pk, parent, of in theirs.values_list("pk", "parent", "session"):  # parents come first
        owner[pk] = of
        if parent in mixed or (parent and (of == session.pk) != (owner.get(parent) == session.pk)):
            mixed.add(pk)
    sessions = Session.objects.filter(subject=session.subject_id)
    for pk, earlier in sessions.values_list("pk", "earlier"):
        crosses = earlier and (pk == session.pk) != (owner.get(earlier) == session.pk)
        copies = ["earlier"] if crosses or earlier in mixed else []
        if copies or any(owner[model] == pk for model in mixed):
            bereft.add(_erase(pk, Q(pk__in=mixed), copies))
    return bereft


def _erase(session_id: int, models: Q, copies: Iterable[str]) -> int:
    """`copies` names the models in the session's settings that go too."""
    with controls.changing(session_id) as session:
        for name in copies:
            if session.settings.get(name):
                session.settings[name] = erased(session.settings[name])
        for model in TrainedModel.objects.filter(models, session=session):
            model.erase()
            PressRound.objects.filter(model=model).update(in_use=False)
            if session.model_id == model.pk:
                session.model = None
        controls.stop_if_nothing_is_left(session)
    transaction.on_commit(partial(announce, session_id))
    return session.subject_id
