from django.http import HttpRequest, HttpResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from studies.access import Right
from studies.admin.base import page
from studies.rules import rule


@rule(Right.RUN)
@require_safe
@never_cache
def monitor(request: HttpRequest) -> HttpResponse:
    """The page is empty. Its socket brings the sessions, and writes the audit entry."""
    return page(request, "admin/dashboard/monitor.html", "Live monitor")
