"""A view that a participant reaches by a link gets its row, and runs in that row's scope."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.views.decorators.cache import never_cache

from calibration.models import Session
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
        with row_scope(row):
            return view(request, row, f"/{'s' if model is Session else 'p'}/{token}/")

    return opened


def at_station(link: Session | Enrolment) -> bool:
    return isinstance(link, Session) and bool(link.presentation.get("station"))
