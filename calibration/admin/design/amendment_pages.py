"""Locking a protocol, and the list of its amendments."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_POST

from calibration.admin.enrolment.correction_forms import PlainForm, reason_field
from calibration.enrolment import amendments
from calibration.models import Amendment
from studies.access import Right
from studies.admin.base import page
from studies.errors import InputError
from studies.models import Study
from studies.rules import reach_of


class AmendingForm(PlainForm):
    """It asks for a reason only once the protocol is locked."""

    def __init__(self, data: Any, study: Study, **kwargs: Any) -> None:
        super().__init__(data, **kwargs)
        if amendments.current(study.pk) is not None:
            self.fields["amendment"] = reason_field(
                "The protocol is locked. A change to its settings, tasks, visits or questionnaires "
                "is a numbered amendment, and needs a reason. Every member can read it.",
                required=False,
                longest=amendments.MAX_REASON_LENGTH,
            )
            self.fields["amendment"].label = "Reason for the amendment"

    @property
    def reason(self) -> str:
        return str(self.cleaned_data.get("amendment", ""))


def address_of(study: Study) -> str:
    return reverse("admin:studies_study_change", args=[study.pk])


def protocol(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_object_or_404(Study, pk=pk)
    made, is_owner = (
        Amendment.objects.filter(study=study),
        reach_of(request).may(Right.MANAGE, study),
    )
    context = {"amendments": made, "is_owner": is_owner, "opts": Study._meta, "original": study}
    context["may_unlock"] = is_owner and amendments.may_unlock(study)
    return page(request, "admin/studies/protocol.html", "Protocol and amendments", **context)


@require_POST
def lock(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_object_or_404(Study, pk=pk)
    try:
        (amendments.unlock if request.POST.get("do") == "unlock" else amendments.lock)(
            study, request
        )
    except InputError as error:
        messages.error(request, str(error))
    return redirect("admin:studies_study_protocol", pk)
