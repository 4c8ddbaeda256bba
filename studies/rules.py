"""Each route states who may use it, and its request runs in that scope. No rule, no answer."""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any, TypeVar

from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import ImproperlyConfigured
from django.http import Http404, HttpRequest, HttpResponse
from django.urls import Resolver404, resolve

from studies.access import Reach, Right, everywhere, nowhere

View = TypeVar("View", bound=Callable[..., Any])
Handler = Callable[[HttpRequest], HttpResponse]


class Open(Enum):
    """Rules that do not depend on a role."""

    PUBLIC = auto()  # shows no study's data
    SECRET = auto()  # the view finds one row by a token, and enters that row's scope
    TOKEN = auto()  # the API finds a person by a token, and enters the scope of a stated right
    LOGIN = auto()  # anyone logged in, scoped to what they may read
    SUPERUSER = auto()


Rule = Right | Open


def rule(stated: Rule) -> Callable[[View], View]:
    def mark(view: View) -> View:
        vars(view)["rule"] = stated
        return view

    return mark


def reach_of(request: HttpRequest) -> Reach:
    """Looked up once for each request."""
    if "reach" not in vars(request):
        vars(request)["reach"] = Reach.of(request.user)
    reach: Reach = vars(request)["reach"]
    return reach


def admits(request: HttpRequest, stated: Rule) -> bool:
    if isinstance(stated, Right):
        return reach_of(request).has(stated)
    return stated is not Open.SUPERUSER or reach_of(request).is_superuser


def middleware(get_response: Handler) -> Handler:
    def apply(request: HttpRequest) -> HttpResponse:
        stated = _rule_at(request.path_info)
        if stated in (Open.PUBLIC, Open.SECRET, Open.TOKEN):
            scope = nowhere()
        elif not request.user.is_authenticated:
            return redirect_to_login(request.get_full_path())
        elif not admits(request, stated):
            raise Http404
        elif stated is Open.SUPERUSER:
            scope = everywhere()
        else:
            scope = reach_of(request).scope(stated if isinstance(stated, Right) else Right.READ)
        with scope:
            return get_response(request)

    return apply


def _rule_at(path: str) -> Rule:
    try:
        match = resolve(path)
    except Resolver404:
        return Open.PUBLIC
    stated: Rule | None = getattr(match.func, "rule", None)
    if stated is None:
        raise ImproperlyConfigured(f"The route {match.route} states no access rule.")
    return stated
