"""All the routes of `bciweb switch`. They need no login, so no other server includes them."""

from collections.abc import Callable

from django.core.exceptions import DisallowedHost
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBadRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import path
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET, require_http_methods, require_POST

from calibration.demo import personal
from calibration.models import Session
from calibration.participant import own_data, session_page
from calibration.participant.links import by_link
from calibration.participant.word_list import word_list
from devices.streams import life_cycle
from studies.access import everywhere, find, row_scope
from studies.models import Enrolment
from studies.rules import Handler, Open, rule


def middleware(get_response: Handler) -> Handler:
    """Merely opening the page takes over the switch, so no other site or preload may do that."""

    def apply(request: HttpRequest) -> HttpResponse:
        try:
            request.get_host()
        except DisallowedHost:
            message = "Open this as 127.0.0.1 or localhost."
            return HttpResponseBadRequest(message, content_type="text/plain")
        is_own = request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        if not is_own or "Sec-Purpose" in request.headers:
            return render(request, "personal/elsewhere.html", status=403)
        return get_response(request)

    return apply


def _running() -> personal.Personal:
    if personal.running is None:
        raise Http404
    return personal.running


def _page(request: HttpRequest, template: str) -> HttpResponse:
    with everywhere():
        is_storing = Session.objects.filter(life_cycle.storing("feed__")).exists()
        context = {"has_data": Session.objects.exists(), "is_storing": is_storing}
    return render(request, f"personal/{template}.html", context)


@require_GET
def front(request: HttpRequest) -> HttpResponse:
    """Someone who has been here goes straight to connecting."""
    if personal.is_known():
        return redirect(_running().link_for(personal.ME))
    return _page(request, "start")


@require_http_methods(["GET", "HEAD", "POST"])
def start(request: HttpRequest) -> HttpResponse:
    if (who := request.POST.get("who")) in (personal.ME, personal.SIMULATED):
        return redirect(_running().link_for(who))
    return _page(request, "start")


def visit(request: HttpRequest, token: str) -> HttpResponseBase:
    """A bookmark of an earlier visit leads to today's."""
    current = _running().visit
    if not current or current.link != request.path or current.has_lapsed:
        return redirect("/")
    return session_page.session_page(request, token)


@require_POST
def again(request: HttpRequest, session: Session, home: str) -> HttpResponse:
    return redirect(_running().link_for(session.subject.code, afresh=True))


def download(request: HttpRequest) -> HttpResponseBase:
    enrolment = find(Enrolment, subject__code=personal.ME)
    assert enrolment
    with row_scope(enrolment):
        return own_data.download(request, enrolment, "/")


@require_http_methods(["GET", "HEAD", "POST"])
def erase(request: HttpRequest) -> HttpResponse:
    if not request.POST.get("sure"):
        return _page(request, "erase")
    _running().erase()
    vars(request)["languages"] = ()  # switching would ask again
    return _page(request, "erased")


def _own(view: Callable[..., HttpResponseBase]) -> Callable[..., HttpResponseBase]:
    """Whoever sits at this computer is the person."""
    return rule(Open.PUBLIC)(never_cache(view))


urlpatterns = [
    path("", _own(front)),
    path("start/", _own(start)),
    path("data/", _own(download)),
    path("erase/", _own(erase)),
    path("words/<str:language>/", word_list, name="word_list"),
    path("s/<str:token>/", _own(visit), name="session"),
    path("s/<str:token>/again/", by_link(Session, again)),
]
