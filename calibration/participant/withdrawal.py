"""Erasing a participant. docs/privacy.md says what this reaches and what it cannot."""

import logging
from functools import partial

from django.db import connection, transaction
from django.dispatch import Signal
from django.http import HttpRequest
from django.utils import timezone

from calibration import listening, stored
from calibration.tasks import announce
from devices.models import Feed, Stream
from studies import audit
from studies.access import everywhere, study_scope
from studies.models import Study, Subject

# Sent with `subject` while all their rows still exist, in the scope of the whole study.
# Whatever keeps files derived from a participant erases them here. An error stops the withdrawal.
withdrawing = Signal()

logger = logging.getLogger(__name__)


def withdraw(subject: Subject, who: HttpRequest | str) -> None:
    """At every site, whatever the caller's scope. Doing it again changes nothing."""
    with everywhere():
        study = Study.objects.get(pk=subject.study_id)
    with study_scope(study), transaction.atomic():
        current = Subject.objects.select_for_update().get(pk=subject.pk)
        if current.withdrawn_at is None:
            withdrawing.send(Subject, subject=current)
            _erase(current)
            audit.record(who, audit.Action.ERASED, current, "withdrawal")
            transaction.on_commit(stored.forget)
            transaction.on_commit(_empty_the_log)
        subject.refresh_from_db()


def _erase(subject: Subject) -> None:
    sessions = list(subject.sessions.all())
    for session in sessions:
        listening.review_listeners(session)
        transaction.on_commit(partial(announce, session.pk))
    # The empty feeds stay, so that a bridge which is still sending is told to stop.
    feeds = [session.feed_id for session in sessions]
    Feed.objects.filter(pk__in=feeds).update(closed=True, code_hash="", stream=None)
    subject.sessions.all().delete()
    Stream.objects.filter(feed__in=feeds).delete()
    subject.consents.all().delete()
    subject.enrolments.update(token_hash="")
    subject.attributes, subject.withdrawn_at = {}, timezone.now()
    subject.save()


def _empty_the_log() -> None:
    """SQLite's write-ahead log holds the old pages until it is truncated."""
    if connection.vendor == "sqlite" and not connection.in_atomic_block:
        with connection.cursor() as cursor:
            cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            if cursor.fetchone()[0]:
                logger.warning("The database was busy: erased data is in its log until a restart.")
