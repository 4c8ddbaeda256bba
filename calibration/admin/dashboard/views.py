from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBadRequest
from django.shortcuts import redirect
from django.utils.http import content_disposition_header
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from calibration.admin import session_detail
from calibration.admin.dashboard import plots
from calibration.admin.dashboard.selection import Filters, Selection
from calibration.admin.dashboard.tables import TABLES
from calibration.admin.design import visit_pages
from calibration.demo import study
from calibration.models import Session
from calibration.models.summary import Drive
from calibration.sessions.summary import FEWEST_TRIALS
from studies import audit
from studies.access import Right
from studies.admin.base import page
from studies.models import Site
from studies.rules import Open, reach_of, rule
from studies.spreadsheets import csv_text

PAIRS_SHOWN = 8


def _filters(request: HttpRequest) -> Filters:
    return Filters(
        {"source": "all" if study.is_demo(request.user) else "real"} | request.GET.dict()
    )


def _audit(request: HttpRequest, action: audit.Action, chosen: Selection, detail: str = "") -> None:
    studies = set(Site.objects.filter(pk__in=chosen.sites).values_list("study", flat=True))
    audit.record_for(studies, request, action, "dashboard", detail)


@rule(Open.LOGIN)
@require_safe
@never_cache
def dashboard(request: HttpRequest) -> HttpResponse:
    reach, filters = reach_of(request), _filters(request)
    if reach.has(Right.START) and not reach.has(Right.READ):
        return redirect("/station/")
    context = {
        "filters": filters,
        "may": {name.lower(): reach.has(right) for name, right in Right.__members__.items()},
        "has_sites": Site.objects.exists(),
        "filling": study.running and study.running.is_filling(),
    }
    if not filters.is_valid():
        return page(request, "admin/index.html", "Dashboard", **context)
    chosen = filters.select()
    _audit(request, audit.Action.VIEWED, chosen)
    rows = {name: table(chosen) for name, (table, _) in TABLES.items()}
    latest = Session.objects.filter(site__in=chosen.sites).order_by("-pk").values_list("pk")[:8]
    recent = Session.objects.filter(pk__in=latest).select_related("subject", "site", "feed__stream")
    passed = [s for s in chosen.sessions if s.state == Session.State.CALIBRATED]
    return page(
        request,
        "admin/index.html",
        "Dashboard",
        **context,
        chosen=chosen,
        due=visit_pages.waiting(list(chosen.sites)),
        rows=rows,
        fewest=FEWEST_TRIALS,
        passed=len(passed),
        brain_switches=sum(s.drive == Drive.MENTAL for s in passed),
        enrolment=plots.enrolment(rows["enrolment"]),
        calibrated=plots.calibrated(rows["calibrated"]),
        pairs=rows["pairs"][:PAIRS_SHOWN],
        quality=[(row, plots.quality_cells(row)) for row in rows["quality"]],
        recent=[session_detail.row(s) for s in recent.prefetch_related("press_rounds__model")],
    )


@rule(Right.READ)
@require_safe
@never_cache
def table(request: HttpRequest, name: str) -> HttpResponse:
    """These are totals that the page shows too, so whoever may read may download them."""
    if name not in TABLES:
        raise Http404
    filters = _filters(request)
    if not filters.is_valid():
        return HttpResponseBadRequest(filters.errors.as_text(), content_type="text/plain")
    chosen, (rows_of, columns) = filters.select(), TABLES[name]
    _audit(request, audit.Action.EXPORTED, chosen, f"{name} as CSV")
    own = {"enrolment": chosen.stand_ins_enrolled, "presses": chosen.has_stand_in_presses}
    simulated = own.get(name, chosen.has_stand_ins)
    label = "includes simulated or replayed" if simulated else "headsets"
    rows = [
        [*(round(cell, 4) if isinstance(cell, float) else cell for cell in row), label]
        for row in rows_of(chosen)
    ]
    file = f"{name}{'-simulated' if simulated else ''}.csv"
    return HttpResponse(
        csv_text([[*columns, "data"], *rows]),
        content_type="text/csv; charset=utf-8",
        headers={"Content-Disposition": content_disposition_header(True, file)},
    )


@rule(Right.RUN)
@require_safe
@never_cache
def monitor(request: HttpRequest) -> HttpResponse:
    """The page is empty. Its socket brings the sessions, and writes the audit entry."""
    return page(request, "admin/dashboard/monitor.html", "Live monitor")
