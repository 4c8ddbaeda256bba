"""Rules that must hold in every process, so they are connected as the models load."""

from typing import Any

from django.db.backends.signals import connection_created
from django.db.models import Exists, OuterRef, Subquery
from django.dispatch import receiver

from calibration.models.record import Session
from devices.feeds import opening
from studies.access import everywhere
from studies.models import Consent, ConsentText


def awaits_consent(session: Session) -> bool:
    """A new version of the text does not interrupt a session that has begun."""
    return session.state == Session.State.WAITING and bool(_without_consent([session.feed_id]))


@receiver(opening)
def _without_consent(feeds: list[int], **_: Any) -> list[int]:
    """One query for all, since it runs with each write of frames."""
    with everywhere():
        texts = ConsentText.objects.filter(study=OuterRef("study")).order_by("-version")
        agreed = Consent.objects.filter(subject=OuterRef("subject"), text=OuterRef("latest"))
        sessions = Session.objects.filter(feed__in=feeds).annotate(
            latest=Subquery(texts.values("pk")[:1])
        )
        return list(sessions.filter(~Exists(agreed)).order_by().values_list("feed", flat=True))


@receiver(connection_created)
def _overwrite_what_is_deleted(connection: Any, **_: Any) -> None:
    """Always, not only in a withdrawal: ordinary writes also leave old copies in free pages."""
    if connection.vendor == "sqlite":
        connection.connection.execute("PRAGMA secure_delete=ON")
