"""Erasing a participant. docs/researcher/privacy.md says what this reaches and what it cannot."""

from datetime import datetime
from functools import partial

from django.db import transaction
from django.dispatch import Signal
from django.http import HttpRequest
from django.utils import timezone

from calibration.sessions import decision_stream, recordings
from calibration.sessions.notify import announce
from devices.models import Ending, Feed, Stream
from devices.streams import life_cycle
from studies import audit, write_ahead
from studies.access import everywhere, study_scope
from studies.models import Study, Subject

# Sent with `subject` while all their rows still exist, in the scope of the whole study.
# Whatever keeps files derived from a participant erases them here. An error stops the withdrawal.
withdrawing = Signal()


def withdraw(subject: Subject, who: HttpRequest | str) -> None:
    """At every site, whatever the caller's scope. Doing it again changes nothing."""
    _withdraw(subject, who, timezone.now(), "withdrawal")


def erase_again(subject: Subject, withdrawn_at: datetime) -> None:
    """For someone whom a backup has brought back."""
    _withdraw(subject, audit.SHELL, withdrawn_at, "withdrawal, repeated after a restore")


def _withdraw(subject: Subject, who: HttpRequest | str, at: datetime, detail: str) -> None:
    with everywhere():
        study = Study.objects.get(pk=subject.study_id)
    with study_scope(study), transaction.atomic():
        current = Subject.objects.select_for_update().get(pk=subject.pk)
        if current.withdrawn_at is None:
            withdrawing.send(Subject, subject=current)
            _erase(current, at)
            audit.record(who, audit.Action.ERASED, current, detail)
            transaction.on_commit(recordings.forget)
            transaction.on_commit(write_ahead.empty)
        subject.refresh_from_db()


def _erase(subject: Subject, at: datetime) -> None:
    sessions = list(subject.sessions.all())
    for session in sessions:
        decision_stream.review_listeners(session)
        transaction.on_commit(partial(announce, session.pk))
    # The empty feeds stay, so that a bridge which is still sending is told to stop.
    feeds = [session.feed_id for session in sessions]
    life_cycle.end(Feed.objects.filter(pk__in=feeds), Ending.WITHDRAWN)
    Feed.objects.filter(pk__in=feeds).update(code_hash="", stream=None)
    subject.sessions.all().delete()
    Stream.objects.filter(feed__in=feeds).delete()
    for rows in (subject.consents, subject.refusals, subject.responses, subject.corrections):
        rows.all().delete()
    subject.enrolments.update(token_hash="")
    Subject.objects.filter(pk=subject.pk).update(
        withdrawn_at=at, attributes={}, **Subject.TAKING_PART
    )
