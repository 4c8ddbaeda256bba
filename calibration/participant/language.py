"""The participant's pages follow their language. The researcher's stay in English."""

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.urls import Resolver404, resolve
from django.utils import translation
from django.utils.cache import patch_vary_headers

from studies.rules import Handler

TRANSLATED_VIEWS = "calibration.participant."
MACHINE_TRANSLATED = {"de"}
REMEMBERED_S = 365 * 24 * 3600


def middleware(get_response: Handler) -> Handler:
    def apply(request: HttpRequest) -> HttpResponse:
        if not _is_translated(request.path_info):
            with translation.override("en"):
                return get_response(request)
        chosen = request.GET.get("lang", "")
        switches = chosen in dict(settings.LANGUAGES)
        code = chosen if switches else translation.get_language_from_request(request)
        vars(request).update(
            languages=settings.LANGUAGES, machine_translated=code in MACHINE_TRANSLATED
        )
        with translation.override(code):
            response = get_response(request)
        if switches:
            response.set_cookie(
                settings.LANGUAGE_COOKIE_NAME,
                code,
                REMEMBERED_S,
                secure=settings.SESSION_COOKIE_SECURE,
                httponly=True,
                samesite="Lax",
            )
        patch_vary_headers(response, ["Accept-Language", "Cookie"])
        response.headers["Content-Language"] = code
        return response

    return apply


def _is_translated(path: str) -> bool:
    if path.startswith("/admin"):
        return False
    try:
        found = resolve(path)
    except Resolver404:
        return True
    # A station's own pages are its operator's.
    return found.func.__module__.startswith(TRANSLATED_VIEWS) and found.url_name != "station"
