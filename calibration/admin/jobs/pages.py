from typing import Any

from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import Model, Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern
from django.utils.decorators import method_decorator
from django.views.decorators.http import require_POST

from calibration.admin.downloads import streamed_file
from calibration.admin.jobs.import_matching import import_context
from calibration.jobs import runner
from calibration.models import Job
from studies import audit
from studies.access import Reach, Right
from studies.admin.base import ScopedAdmin, page
from studies.rules import reach_of


def own_job(request: HttpRequest, pk: int | str) -> Job:
    job = readable_job(request, pk)
    if job.user != request.user:
        raise Http404
    return job


def readable_job(request: HttpRequest, pk: int | str) -> Job:
    """Their own, or one that is shared and holds only data that they may read."""
    found = Job.objects.filter(Q(user=request.user) | Q(shared=True))
    job = get_object_or_404(found, pk=pk if str(pk).isdecimal() else 0)
    if not runner.is_allowed(job, reach_of(request)):
        raise Http404
    return job


def job_page(request: HttpRequest, job: Job) -> HttpResponse:
    context: dict[str, Any] = {"is_mine": job.user == request.user}
    context |= {"readers": _readers(job)} if job.has_report else {}
    context |= import_context(job, request.POST) if job.kind == Job.Kind.IMPORT else {}
    return page(request, "admin/jobs/job.html", job.title, opts=Job._meta, original=job, **context)


def _readers(job: Job) -> list[str]:
    """Who else sees it once it is shared."""
    others = User.objects.filter(membership__study=job.study_id).exclude(pk=job.user_id)
    return [
        u.get_username() for u in others.order_by("username") if runner.is_allowed(job, Reach.of(u))
    ]


@admin.register(Job)
class JobAdmin(ScopedAdmin):
    list_display = ["title", "kind", "study", "state", "maker", "created_at"]
    list_select_related = ["study", "user"]
    list_before_template = "admin/jobs/buttons.html"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Job]:
        mine: QuerySet[Job] = super().get_queryset(request)
        mine = mine.filter(Q(user=request.user) | Q(shared=True))
        reach = reach_of(request)
        for kind, right in () if reach.is_superuser else Job.RIGHTS.items():
            beyond = Job.sites.through.objects.exclude(site__in=reach.sites(right))
            mine = mine.exclude(kind=kind, pk__in=beyond.values("job"))
        return mine

    @admin.display(description="By")
    def maker(self, job: Job) -> str:
        return f"{job.user}{', shared' * job.shared}"

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> Any:
        may = {str(kind): reach_of(request).has(right) for kind, right in Job.RIGHTS.items()}
        return super().changelist_view(request, {"may": may})

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("<int:pk>/cancel/", self.cancel, Right.READ, "cancel"),
            self.route("<int:pk>/share/", self.share, Right.READ, "share"),
            self.route("<int:pk>/download/", self.download, Right.READ, "download"),
            *super().get_urls(),
        ]

    def change_view(self, request: HttpRequest, object_id: str, **kwargs: Any) -> HttpResponse:
        runner.drop_unanswered()
        job = readable_job(request, object_id)
        if job.has_report and "open" in request.GET:
            return redirect("report", job.pk, job.page_name)
        shown = job_page(request, job)
        if job.state == Job.State.RUNNING:
            shown["Refresh"] = "2"
        return shown

    @method_decorator(require_POST)
    def cancel(self, request: HttpRequest, pk: int) -> HttpResponse:
        job = own_job(request, pk)
        if job.state not in runner.STOPPED:
            runner.stop(
                job, Job.State.ERASED if job.state == job.State.DONE else Job.State.CANCELLED
            )
            audit.record(request, audit.Action.ERASED, job)
        return redirect("admin:calibration_job_change", pk)

    @method_decorator(require_POST)
    def share(self, request: HttpRequest, pk: int) -> HttpResponse:
        job, shared = own_job(request, pk), "stop" not in request.POST
        if Job.objects.filter(pk=pk, kind__in=Job.SHAREABLE, shared=not shared).update(
            shared=shared
        ):
            audit.record(
                request, audit.Action.CHANGED, job, "shared" if shared else "no longer shared"
            )
        return redirect("admin:calibration_job_change", pk)

    def download(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        return download(request, readable_job(request, pk))


def download(request: HttpRequest, job: Job) -> HttpResponseBase:
    if job.state != Job.State.DONE or not (job.folder / job.file).is_file():
        raise Http404
    audit.record(request, audit.Action.EXPORTED, job)
    return streamed_file(job.folder / job.file)
