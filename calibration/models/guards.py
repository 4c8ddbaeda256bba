"""Rules that must hold in every process, so they are connected as the models load."""

from typing import Any

from django.db.backends.signals import connection_created
from django.db.models import Exists, F, OuterRef, Subquery
from django.dispatch import receiver
from django.utils.translation import gettext_noop

from calibration.models.record import Session
from devices.models import Feed
from devices.streams import life_cycle
from devices.wire import Refusal
from studies.access import everywhere
from studies.models import Consent, ConsentText, Study


def bar_to(session: Session) -> Refusal | None:
    """Why it may not begin. Neither a pause nor a new consent text interrupts one that has."""
    is_waiting = session.state == Session.State.WAITING and not session.feed.locked
    return _bars([session.feed_id]).get(session.feed_id) if is_waiting else None


@receiver(life_cycle.opening)
def _bars(feeds: list[int], **_: Any) -> dict[int, Refusal]:
    """One query for all, since it runs with each write of frames."""
    with everywhere():
        texts = ConsentText.objects.filter(study=OuterRef("study")).order_by("-version")
        agreed = Consent.objects.filter(subject=OuterRef("subject"), text=OuterRef("latest"))
        # Someone who records for themselves has nobody to give consent to.
        in_studies = Session.objects.exclude(presentation__has_key="personal")
        sessions = in_studies.filter(feed__in=feeds).order_by()
        found = sessions.annotate(latest=Subquery(texts.values("pk")[:1])).values_list(
            "feed", "study__state", Exists(agreed)
        )
        return {
            feed: _no_consent() if state == Study.State.OPEN else _study_paused()
            for feed, state, has_agreed in found
            if state != Study.State.OPEN or not has_agreed
        }


def _no_consent() -> Refusal:
    message = gettext_noop("Consent is needed first. Open the session's link again to read it.")
    return Refusal("no_consent", message)


def _study_paused() -> Refusal:
    message = gettext_noop("The study is paused, so no session can begin. Ask your researcher.")
    return Refusal("study_paused", message)


@receiver(life_cycle.caught_up)
def _count_late_signal(feeds: list[int], **_: Any) -> None:
    """An open recording is as long as its stream, which a sender's buffer has just added to."""
    with everywhere():
        length = Feed.objects.filter(pk=OuterRef("feed")).values_list(
            F("stream__samples") / F("stream__rate_hz")
        )
        recordings = Session.objects.filter(feed__in=feeds, kind=Session.Kind.OPEN)
        recordings.update(recorded_s=Subquery(length))


@receiver(connection_created)
def _overwrite_what_is_deleted(connection: Any, **_: Any) -> None:
    """Always, not only in a withdrawal: ordinary writes also leave old copies in free pages."""
    if connection.vendor == "sqlite":
        connection.connection.execute("PRAGMA secure_delete=ON")
