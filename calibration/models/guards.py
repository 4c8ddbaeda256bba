"""Rules that must hold in every process, so they are connected as the models load."""

from typing import Any

from django.db.backends.signals import connection_created
from django.dispatch import receiver

from calibration.models.record import Session
from devices import feeds
from devices.models import Feed
from studies import consent
from studies.access import find
from studies.models import Subject


def awaits_consent(session: Session) -> bool:
    """A new version of the text does not interrupt a session that has begun."""
    return session.state == Session.State.WAITING and not _agreed(session.feed_id)


def _agreed(feed_id: int) -> bool:
    subject = find(Subject, sessions__feed=feed_id)
    return subject is None or consent.has_consented(subject)


@receiver(feeds.opening)
def _require_consent(feed: Feed, **_: Any) -> None:
    if not _agreed(feed.pk):
        raise feeds.no_consent()


@receiver(connection_created)
def _overwrite_what_is_deleted(connection: Any, **_: Any) -> None:
    """Always, not only in a withdrawal: ordinary writes also leave old copies in free pages."""
    if connection.vendor == "sqlite":
        connection.connection.execute("PRAGMA secure_delete=ON")
