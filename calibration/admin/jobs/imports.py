from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_POST

from calibration.admin.jobs import import_matching
from calibration.admin.jobs.import_form import UploadForm
from calibration.admin.jobs.pages import job_page, own_job
from calibration.jobs import runner
from calibration.models import Job
from calibration.tasks import queue_job
from devices.readers.file_names import storable
from studies import audit
from studies.access import Right
from studies.admin.base import page
from studies.errors import InputError
from studies.rules import rule


@rule(Right.RUN)
@require_http_methods(["GET", "HEAD", "POST"])
@never_cache
def upload(request: HttpRequest) -> HttpResponse:
    form = UploadForm(request.POST, request.FILES) if request.method == "POST" else UploadForm()
    if form.is_valid():
        try:
            return redirect("admin:calibration_job_change", _start(request, form).pk)
        except InputError as error:
            form.add_error(None, str(error))
    return page(request, "admin/jobs/import_upload.html", "Import recordings", form=form)


def _start(request: HttpRequest, form: UploadForm) -> Job:
    site, reading = form.cleaned_data["site"], form.cleaned_data["reading"]
    job = runner.create(request, Job.Kind.IMPORT, f"Import into {site}", [site], reading=reading)
    try:
        job.uploads.mkdir()
        for file in form.cleaned_data["files"]:
            # Django has cut the name down to its last part.
            with (job.uploads / storable(file.name)).open("xb") as kept:
                kept.writelines(file.chunks())
    except OSError as error:
        runner.stop(job, Job.State.FAILED, f"The upload could not be kept: {error.strerror}.")
    else:
        queue_job(job)
    return job


@rule(Right.RUN)
@require_POST
@transaction.atomic
def confirm(request: HttpRequest, pk: int) -> HttpResponse:
    job = own_job(request, pk)
    if job.kind != Job.Kind.IMPORT:
        raise Http404
    asking = Job.objects.filter(pk=pk, state=Job.State.ASKING)
    try:
        options = job.options | {"confirmed": True} | import_matching.answers(job, request.POST)
    except InputError as error:
        if job.state == Job.State.ASKING:
            messages.error(request, f"Nothing was stored. {error}")
            return job_page(request, job)
        options = {}  # it was sent twice, and the new codes are taken by now
    if asking.update(state=Job.State.RUNNING, options=options, done=0, message=""):
        audit.record(request, audit.Action.CHANGED, job, "confirmed")
        queue_job(job)
    return redirect("admin:calibration_job_change", pk)
