from collections.abc import Callable
from functools import wraps
from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.urls import path, re_path
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt

from calibration.api.tokens import tokens
from calibration.api.v1 import api, problem
from studies.rules import Open, rule

View = Callable[..., HttpResponseBase]


def _served(view: View) -> View:
    @wraps(view)
    def answer(request: HttpRequest, **given: Any) -> HttpResponseBase:
        response = view(request, **given)
        if response.status_code == 405:  # the one error that ninja does not give as JSON
            allowed = response["Allow"]
            return problem(405, f"This address takes only {allowed}.", Allow=allowed)
        return response

    return rule(Open.TOKEN)(never_cache(answer))


@csrf_exempt
def _unknown(request: HttpRequest, **_: str) -> HttpResponse:
    return problem(404, "The API has no such address. /api/v1/docs lists them; none ends in /.")


_v1 = api.urls
for _route in _v1[0]:
    _pattern: Any = _route
    _pattern.callback = _served(_unknown if _pattern.name == "api-root" else _pattern.callback)

urlpatterns = [
    path("account/tokens/", tokens, name="api_tokens"),
    path("api/v1/", _v1),
    re_path(r"^api/", _served(_unknown), name="api_unknown"),
]
