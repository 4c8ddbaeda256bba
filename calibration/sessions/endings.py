"""Ending sessions from outside their own page: one, or a whole study's."""

from functools import partial

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone

from calibration.models import Session
from calibration.sessions import controls
from calibration.sessions.notify import announce
from devices.models import Ending, Feed, now_ms
from devices.streams import life_cycle
from studies.models import Study


def recording() -> QuerySet[Session]:
    """The sessions in scope that are under way, or that store signal in any other state."""
    return Session.objects.filter(Q(state__in=Session.UNDER_WAY) | life_cycle.storing("feed__"))


def end_each(sessions: QuerySet[Session], ending: Ending) -> int:
    ids = list(sessions.order_by("pk").values_list("pk", flat=True))
    for pk in ids:
        with controls.changing(pk) as session:
            controls.stop(session, ending)
        transaction.on_commit(partial(announce, pk))
    return len(ids)


def follow_study(study: Study) -> None:
    """Its state has changed. Call this in its scope."""
    sessions = Session.objects.filter(study=study)
    watched = Q(feed__closed=False, feed__takes_until_ms__gt=now_ms())
    waiting = sessions.filter(state=Session.State.WAITING)
    if study.state == Study.State.CLOSED:
        end_each(sessions.filter(watched | Q(state__in=Session.UNDER_WAY)), Ending.STUDY_CLOSED)
        # The rest have no page to tell, and there may be thousands.
        waiting.update(state=Session.State.STOPPED, finished_at=timezone.now())
        life_cycle.end(Feed.objects.filter(study=study), Ending.STUDY_CLOSED)
    elif study.state == Study.State.PAUSED:
        for pk in waiting.filter(watched).values_list("pk", flat=True):
            transaction.on_commit(partial(announce, pk))
