from typing import Any

from csp.middleware import CSPMiddleware
from django.conf import settings
from django.contrib import auth, messages
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.functional import SimpleLazyObject

from studies.rules import Handler

# Unfold's Alpine evaluates its attributes, and its colours come in a <style>.
ADMIN_NEEDS = {"script-src": ["'unsafe-eval'"], "style-src": ["'unsafe-inline'"]}
# The time of the last use is stored this coarsely, to spare a write on each request.
STEP_S = 20


class ContentPolicy(CSPMiddleware):
    """The strict policy, loosened only for a page that is drawn in the admin's frame."""

    def get_policy_parts(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        parts = super().get_policy_parts(request, *args, **kwargs)
        if vars(request).get("in_admin_frame") and not kwargs.get("report_only"):
            parts.update = ADMIN_NEEDS | (parts.update or {})
        return parts


def idle_time_out(get_response: Handler) -> Handler:
    """Only requests that use the login count: a participant's page neither keeps nor ends it."""

    def apply(request: HttpRequest) -> HttpResponse:
        user = request.user

        def unless_idle() -> Any:
            request.user = user
            if user.is_authenticated:
                _end_or_extend(request)
            return request.user

        vars(request)["user"] = SimpleLazyObject(unless_idle)
        return get_response(request)

    return apply


def mark_used(request: HttpRequest) -> None:
    request.session["used_at"] = timezone.now().timestamp()


def _end_or_extend(request: HttpRequest) -> None:
    used_at = request.session.get("used_at")
    idle_s = timezone.now().timestamp() - used_at if used_at else STEP_S
    if idle_s > settings.IDLE_MINUTES * 60:
        auth.logout(request)
        messages.info(request, "You were logged out after a time without activity.")
    elif idle_s >= STEP_S:
        mark_used(request)
