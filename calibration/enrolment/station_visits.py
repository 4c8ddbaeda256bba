"""Starting a session at a station, and ending it when the station moves on."""

from typing import Any

from django.contrib.auth.models import User
from django.db import transaction
from django.http import HttpRequest

from calibration.enrolment.links import create_session, issue_link
from calibration.models import Session
from calibration.models.station import StationVisit
from calibration.sessions import endings
from devices.models import Ending
from devices.streams import feeds
from studies import audit
from studies.access import Reach, Right, everywhere, find, row_scope
from studies.accounts.forms import user_of
from studies.models import Site, Subject

# Kept for each browser, since one station login may be open on several computers.
VISIT = "station_visit"


@transaction.atomic
def start(request: HttpRequest, subject: Subject, site: Site, operator: str) -> str:
    """The path of the new session's link."""
    session, link = create_session(subject, site=site)
    session.presentation["station"] = True
    session.save(update_fields=["presentation"])
    visit = StationVisit.objects.create(
        session=session, user=user_of(request), token_hash=session.token_hash, **session.place
    )
    who = f"{request.user} (operated by {operator})"
    audit.record(who, audit.Action.ADDED, session, f"At the station of {site.name}")
    request.session[VISIT] = visit.pk
    return link


def reclaim(request: HttpRequest, session: Session) -> None:
    """A link that a coordinator issued is the station's again once it is opened there."""
    if VISIT in request.session:
        visits = StationVisit.objects.filter(pk=request.session[VISIT], session=session)
        visits.update(token_hash=session.token_hash)


def retire(visit: StationVisit) -> None:
    """The next wearer's signal must not go under this participant's code."""
    with row_scope(visit), transaction.atomic():
        session = visit.session
        if session.token_hash == visit.token_hash:
            endings.end_each(Session.objects.filter(pk=session.pk), Ending.STATION)
            issue_link(session)
        elif not session.page:  # it has a coordinator's new link, to carry on elsewhere
            feeds.unseat(session.feed_id)
        visit.delete()


def retire_previous(request: HttpRequest, **_: Any) -> None:
    if VISIT in request.session and (visit := find(StationVisit, pk=request.session.pop(VISIT))):
        retire(visit)


def retire_out_of_reach(user_id: int, **_: Any) -> None:
    with everywhere():
        visits = list(StationVisit.objects.filter(user=user_id))
    if visits:
        reach = Reach.of(User.objects.get(pk=user_id))
        for visit in visits:
            if not reach.may(Right.START, visit):
                retire(visit)
