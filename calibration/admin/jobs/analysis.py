from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from calibration.admin.downloads import streamed_file
from calibration.admin.jobs.analysis_form import AnalysisForm
from calibration.admin.jobs.pages import readable_job
from calibration.demo import study
from calibration.jobs import analysis
from calibration.jobs.reports import job as reports
from calibration.models import Job, Session
from calibration.science.analyses.report.page import policy_for
from calibration.tasks import queue_job
from studies import audit
from studies.access import Right
from studies.admin.base import page
from studies.errors import InputError
from studies.models import Study
from studies.rules import rule


@rule(Right.READ)
@never_cache
def analyse(request: HttpRequest) -> HttpResponse:
    form = AnalysisForm(
        request.POST if request.method == "POST" else None, initial=_initial(request)
    )
    if form.is_valid():
        try:
            name = form.cleaned_data["analysis"]
            asked = {key: form.cleaned_data[key] for key in analysis.INCLUDES}
            started = analysis.start(
                request, name, form.chosen(), form.settings(), form.wanted(), **asked
            )
        except InputError as error:
            form.add_error(None, str(error))
        else:
            queue_job(started)
            return redirect("admin:calibration_job_change", started.pk)
    return _page(request, form)


@require_POST
def study_report(request: HttpRequest, pk: int) -> HttpResponse:
    """The job's page opens the report as soon as it is done."""
    try:
        started = reports.start(
            request, get_object_or_404(Study, pk=pk), study.is_demo(request.user)
        )
    except InputError as error:
        messages.error(request, str(error))
        return redirect("admin:studies_study_change", pk)
    queue_job(started)
    return redirect(reverse("admin:calibration_job_change", args=[started.pk], query={"open": 1}))


def form_for(request: HttpRequest, sessions: QuerySet[Session]) -> HttpResponse:
    ids = sessions.values_list("pk", flat=True)[: analysis.MAX_SESSIONS + 1]
    initial = _initial(request) | {"sessions": ",".join(map(str, ids))}
    return _page(request, AnalysisForm(initial=initial))


def _initial(request: HttpRequest) -> dict[str, object]:
    """The demo's study is simulated, so its login finds that box ticked."""
    return {"include_simulated": study.is_demo(request.user)}


def _page(request: HttpRequest, form: AnalysisForm) -> HttpResponse:
    return page(request, "admin/jobs/analysis_form.html", "Run an analysis", form=form)


@rule(Right.READ)
@never_cache
@require_safe
def report(request: HttpRequest, pk: int, name: str) -> HttpResponseBase:
    """The page, or one of the files that it links to."""
    done = readable_job(request, pk)
    files = {path.name: path for path in analysis.report_folder(done).glob("*")}
    if done.state != Job.State.DONE or name not in files:
        raise Http404
    if not name.endswith(".html"):
        audit.record(request, audit.Action.EXPORTED, done, name)
        return streamed_file(files[name])
    audit.record(request, audit.Action.VIEWED, done)
    text = files[name].read_text("utf-8")
    policy = {"Content-Security-Policy": f"{policy_for(text)}; frame-ancestors 'none'"}
    return HttpResponse(text, headers=policy)
