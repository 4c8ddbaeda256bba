from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.urls import path
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from prometheus_client import CONTENT_TYPE_LATEST

from bciweb.operating import health
from bciweb.operating.metrics import exposition
from studies.rules import Open, rule


@rule(Open.PUBLIC)
@never_cache
def liveness(request: HttpRequest) -> HttpResponse:
    return JsonResponse({"alive": True})


@rule(Open.PUBLIC)
@never_cache
def readiness(request: HttpRequest) -> HttpResponse:
    checks = health.checks()
    ready = all(checks.values())
    return JsonResponse({"ready": ready, "checks": checks}, status=200 if ready else 503)


@rule(Open.SECRET)
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    token, offered = settings.METRICS_TOKEN, request.headers.get("Authorization", "")
    if not (token and constant_time_compare(offered, f"Bearer {token}")):
        raise Http404
    return HttpResponse(exposition(), content_type=CONTENT_TYPE_LATEST)


urlpatterns = [
    path("healthz", liveness, name="liveness"),
    path("readyz", readiness, name="readiness"),
    path("metrics", metrics, name="metrics"),
]
