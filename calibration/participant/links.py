"""A view that a participant reaches by a link gets its row, and runs in that row's scope."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.views.decorators.cache import never_cache

from calibration.models import Session
from devices.streams import life_cycle
from studies.access import find, row_scope
from studies.models import Enrolment
from studies.rules import Open, rule
from studies.secrets import digest

Link = TypeVar("Link", bound=Session | Enrolment)


def by_link(
    model: type[Link], view: Callable[[HttpRequest, Link, str], HttpResponseBase]
) -> Callable[..., HttpResponseBase]:
    """The view's last argument is the path of the link's own page."""

    @rule(Open.SECRET)
    @never_cache
    @wraps(view)
    def opened(request: HttpRequest, token: str) -> HttpResponseBase:
        row = find(model, token_hash=digest(token))
        if row is None:
            return render(request, "wrong_link.html", status=404)
        home = f"/{'s' if model is Session else 'p'}/{token}/"
        with row_scope(row):
            # For the notice that every participant's page carries.
            vars(request)["finish_at"] = lambda: f"{home}finish/" if storing(row).exists() else ""
            return view(request, row, home)

    return opened


def storing(link: Session | Enrolment) -> QuerySet[Session]:
    """The sessions that are storing this person's signal, of those that the link reaches."""
    reached = {"pk": link.pk} if at_station(link) else {"subject": link.subject_id}
    return Session.objects.filter(life_cycle.storing("feed__"), **reached)


def at_station(link: Session | Enrolment) -> bool:
    return isinstance(link, Session) and bool(link.presentation.get("station"))
