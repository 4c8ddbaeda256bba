from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.http import content_disposition_header
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from calibration.jobs.exports import job, model_file
from calibration.models import TrainedModel
from calibration.tasks import queue_job
from studies import audit
from studies.access import Right
from studies.admin.base import page
from studies.errors import InputError
from studies.models import Site
from studies.rules import rule


class ExportForm(forms.Form):
    format = forms.ChoiceField(
        widget=forms.RadioSelect,
        initial="bids",
        choices=[
            ("bids", "BIDS-EEG, for MNE and other EEG tools"),
            ("csv", "CSV tables, for R, pandas or a spreadsheet"),
        ],
    )

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.label_suffix = ""
        sites = Site.objects.select_related("study")
        one_study = len({site.study_id for site in sites}) == 1
        self.fields["sites"] = forms.ModelMultipleChoiceField(
            sites,
            widget=forms.CheckboxSelectMultiple,
            initial=list(sites) if one_study else [],
            label="Sites" if one_study else "Sites, all of one study",
            error_messages={"required": "Choose one or more sites."},
        )
        self.order_fields(["sites"])


@rule(Right.EXPORT)
@never_cache
def export(request: HttpRequest) -> HttpResponse:
    form = ExportForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            started = job.start(request, form.cleaned_data["sites"], form.cleaned_data["format"])
        except InputError as error:
            form.add_error(None, str(error))
        else:
            queue_job(started)
            return redirect("admin:calibration_job_change", started.pk)
    return page(request, "admin/jobs/export_form.html", "Export a study", form=form)


@rule(Right.EXPORT)
@never_cache
@require_safe
def model(request: HttpRequest, pk: int) -> HttpResponse:
    trained = get_object_or_404(TrainedModel, pk=pk)
    audit.record(request, audit.Action.EXPORTED, trained.session, f"model {pk} as JSON")
    headers = {"Content-Disposition": content_disposition_header(True, f"model-{pk}.json")}
    return JsonResponse(model_file.of(trained), headers=headers, json_dumps_params={"indent": 2})
