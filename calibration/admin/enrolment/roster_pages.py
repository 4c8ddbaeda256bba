"""Enrolling or correcting people from a spreadsheet: upload, look, confirm."""

from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

from django.contrib import messages
from django.core import signing
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from calibration.admin.enrolment.correction_forms import ReasonForm, attribute_names
from calibration.admin.enrolment.forms import CorrectionsUploadForm, SheetForm, UploadForm
from calibration.enrolment import corrections, roster, sheet
from studies import audit
from studies.admin.base import page
from studies.errors import InputError
from studies.models import Site, Study, Subject

TITLE = "Enrol from a spreadsheet"
CORRECTIONS_TITLE = "Correct from a spreadsheet"
SALT, CORRECTIONS_SALT = "roster", "corrections"
CONFIRM_WITHIN_S = 3600
ROWS_SHOWN = 8


def from_spreadsheet(request: HttpRequest) -> HttpResponse:
    return _in_steps(request, UploadForm, _preview, _confirm, "upload", TITLE)


def corrections_sheet(request: HttpRequest) -> HttpResponse:
    steps = (CorrectionsUploadForm, _preview_corrections, _confirm_corrections)
    return _in_steps(request, *steps, "upload_corrections", CORRECTIONS_TITLE)


def _in_steps(
    request: HttpRequest,
    form_class: type[SheetForm],
    preview: Callable[[HttpRequest, bytes, dict[str, Any]], HttpResponse],
    confirm: Callable[[HttpRequest], HttpResponse],
    template: str,
    title: str,
) -> HttpResponse:
    confirms = "roster" in request.POST
    uploads = request.method == "POST" and not confirms
    form = (
        form_class(request.POST, request.FILES)
        if uploads
        else form_class(initial=request.GET.dict())
    )
    problems = []
    try:
        if confirms:
            return confirm(request)
        if form.is_valid():
            data = form.cleaned_data["file"].read(sheet.MAX_BYTES + 1)
            return preview(request, data, form.cleaned_data)
    except InputError as error:
        problems = str(error).splitlines()
    context = {"form": form, "problems": problems, "opts": Subject._meta}
    return page(request, f"admin/studies/{template}.html", title, **context)


def _held(request: HttpRequest, salt: str) -> Any:
    try:
        return signing.loads(request.POST["roster"], salt=salt, max_age=CONFIRM_WITHIN_S)
    except signing.BadSignature:
        raise InputError("That preview has expired. Upload the file again.") from None


def _preview(request: HttpRequest, data: bytes, given: dict[str, Any]) -> HttpResponse:
    people, default = roster.read(data), given["site"]
    default.study.require_open()
    sites = roster.check(people, default)
    shown = [
        [line, code, site.name, *(cells.get(name, "") for name in people.columns)]
        for (line, code, _, cells), site in zip(people.rows[:ROWS_SHOWN], sites, strict=False)
    ]
    return page(
        request,
        "admin/studies/preview.html",
        TITLE,
        opts=Subject._meta,
        people=people,
        shown=shown,
        counts=list(Counter(site.name for site in sites).items()),
        # It travels in the page, so that a column which is not ticked is never stored.
        signed=signing.dumps([default.pk, asdict(people)], salt=SALT, compress=True),
    )


def _confirm(request: HttpRequest) -> HttpResponse:
    site, held = _held(request, SALT)
    default = get_object_or_404(Site, pk=site)
    made = roster.enrol_all(roster.Roster(**held), default, request.POST.getlist("keep"))
    for enrolment in made:
        audit.record(request, audit.Action.ADDED, enrolment.subject, "from a spreadsheet")
    messages.success(request, f"Enrolled {len(made)}. To print their cards, tick them in the list.")
    return redirect("admin:studies_subject_changelist")


def _preview_corrections(request: HttpRequest, data: bytes, given: dict[str, Any]) -> HttpResponse:
    people, study = roster.read(data, corrections=True), given["study"]
    edits = corrections.edits_in(people, study)
    subjects = Subject.objects.in_bulk([edit.subject for edit in edits])
    changes = [
        (subjects[edit.subject].code, *difference)
        for edit in edits
        for difference in corrections.differences(subjects[edit.subject], edit)
    ]
    known = attribute_names(study.pk)
    changing = {what for _, what, *_ in changes}
    audit.record(request, audit.Action.VIEWED, study, "a preview of corrections")
    return page(
        request,
        "admin/studies/preview_corrections.html",
        CORRECTIONS_TITLE,
        opts=Subject._meta,
        people=people,
        changes=changes,
        columns=[(name, name in known) for name in people.columns if name in changing],
        form=ReasonForm(),
        # By id and not by code, or sending it twice would swap two codes back.
        signed=signing.dumps(
            [study.pk, list(map(asdict, edits))], salt=CORRECTIONS_SALT, compress=True
        ),
    )


def _confirm_corrections(request: HttpRequest) -> HttpResponse:
    study, held = _held(request, CORRECTIONS_SALT)
    keep = request.POST.getlist("keep")
    edits = [
        replace(edit, attributes={n: v for n, v in edit.attributes.items() if n in keep})
        for edit in (corrections.Edit(**one) for one in held)
    ]
    grounds = corrections.Grounds(request, request.POST.get("reason", ""))
    count = corrections.correct(
        get_object_or_404(Study, pk=study).pk, edits, grounds, "from a spreadsheet"
    )
    messages.success(request, f"Participants corrected: {count}.")
    return redirect("admin:studies_subject_changelist")
