"""Serves the speller's word list whole, so that no request says what someone is spelling."""

import json
from functools import cache

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse
from django.views.decorators.cache import cache_control
from django.views.decorators.gzip import gzip_page
from django.views.decorators.http import require_safe

from calibration.science.switch import words
from studies.rules import Open, rule

KEPT_S = 7 * 24 * 3600


@rule(Open.PUBLIC)
@require_safe
@gzip_page
@cache_control(public=True, max_age=KEPT_S)
def word_list(request: HttpRequest, language: str) -> HttpResponse:
    if language not in dict(settings.LANGUAGES):
        raise Http404
    return HttpResponse(_as_json(language), content_type="application/json")


@cache
def _as_json(language: str) -> bytes:
    return json.dumps({"words": words.commonest(language)}, separators=(",", ":")).encode()
