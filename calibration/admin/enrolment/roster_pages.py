"""Enrolling from a spreadsheet: upload, look, confirm."""

from collections import Counter
from dataclasses import asdict

from django.contrib import messages
from django.core import signing
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from calibration.admin.enrolment.forms import UploadForm
from calibration.enrolment import roster, sheet
from studies import audit
from studies.admin.base import page
from studies.errors import InputError
from studies.models import Site, Subject

TITLE = "Enrol from a spreadsheet"
SALT = "roster"
CONFIRM_WITHIN_S = 3600
ROWS_SHOWN = 8


def from_spreadsheet(request: HttpRequest) -> HttpResponse:
    confirms = "roster" in request.POST
    uploads = request.method == "POST" and not confirms
    form = (
        UploadForm(request.POST, request.FILES)
        if uploads
        else UploadForm(initial=request.GET.dict())
    )
    problems = []
    try:
        if confirms:
            return _confirm(request)
        if form.is_valid():
            data = form.cleaned_data["file"].read(sheet.MAX_BYTES + 1)
            return _preview(request, roster.read(data), form.cleaned_data["site"])
    except InputError as error:
        problems = str(error).splitlines()
    context = {"form": form, "problems": problems, "opts": Subject._meta}
    return page(request, "admin/studies/upload.html", TITLE, **context)


def _preview(request: HttpRequest, people: roster.Roster, default: Site) -> HttpResponse:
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
    try:
        site, held = signing.loads(request.POST["roster"], salt=SALT, max_age=CONFIRM_WITHIN_S)
    except signing.BadSignature:
        raise InputError("That preview has expired. Upload the file again.") from None
    default = get_object_or_404(Site, pk=site)
    made = roster.enrol_all(roster.Roster(**held), default, request.POST.getlist("keep"))
    for enrolment in made:
        audit.record(request, audit.Action.ADDED, enrolment.subject, "from a spreadsheet")
    messages.success(request, f"Enrolled {len(made)}. To print their cards, tick them in the list.")
    return redirect("admin:studies_subject_changelist")
