from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from calibration import demo
from calibration.models import Session
from devices import quality
from studies.access import find, row_scope
from studies.rules import Open, rule
from studies.secrets import digest


@rule(Open.PUBLIC)
@require_safe
def welcome(request: HttpRequest) -> HttpResponse:
    return render(request, "welcome.html", {"demo": demo.running})


@rule(Open.PUBLIC)
@require_POST
def new_demo_session(request: HttpRequest) -> HttpResponse:
    if demo.running is None:
        raise Http404
    return redirect(demo.running.new_session())


@rule(Open.SECRET)
@require_safe
@never_cache
def session_page(request: HttpRequest, token: str) -> HttpResponse:
    session = find(Session, token_hash=digest(token))
    if session is None:
        return render(request, "wrong_link.html", status=404)
    stand_in = session.stand_in
    setup = {
        "token": token,
        "kind": session.kind,
        "hints": {quality.names(flag)[0]: hint for flag, hint in quality.HINTS.items()},
        "stand_in": stand_in and {"source": stand_in["source"], "speed": stand_in["speed"]},
        **session.presentation,
    }
    with row_scope(session):
        return render(request, "session.html", {"study": session.study, "setup": setup})
