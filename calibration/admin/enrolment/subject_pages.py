"""A participant's page in the admin, and what its buttons do."""

from collections.abc import Callable
from typing import Any
from zoneinfo import ZoneInfo

from django.contrib import messages
from django.forms import BaseForm
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from calibration.admin import session_detail
from calibration.admin.enrolment import cards
from calibration.admin.enrolment.correction_forms import PaperConsentForm, StopForm
from calibration.enrolment import corrections, stopping
from calibration.enrolment.links import create_session
from calibration.enrolment.subjects import enrol_again, require_not_withdrawn
from calibration.enrolment.withdrawal import withdraw
from calibration.models import Allocation, Session
from calibration.sessions import visits
from studies import audit, consent
from studies.access import Right, find
from studies.admin.base import form_page, page
from studies.errors import InputError
from studies.models import Enrolment, Site, Subject
from studies.rules import reach_of


def consent_status(subject: Any) -> str:
    """Of a subject from the admin's queryset, which adds the versions."""
    if subject.withdrawn_at:
        return "Withdrawn"
    if consent.has_declined(subject):
        return "Declined"
    if subject.agreed_version is None:
        return "Not yet given"
    is_current = subject.agreed_version == subject.newest_version
    return "Given" if is_current else "To be asked again"


def overview(request: HttpRequest, subject: Subject) -> HttpResponse:
    enrolments = Enrolment.objects.filter(subject=subject).select_related("site").order_by("pk")
    sessions = Session.objects.filter(subject=subject).select_related(
        "site", "visit", "feed__stream"
    )
    return page(
        request,
        "admin/studies/participant.html",
        str(subject),
        opts=Subject._meta,
        original=subject,
        consent=consent_status(subject),
        consents=consent.answers_of([subject]),
        schedule=None if subject.withdrawn_at else visits.schedule_of(subject),
        responses=subject.responses.filter(session=None).select_related("questionnaire"),
        corrections=corrections.visible().filter(subject=subject),
        allocation=find(Allocation, subject=subject),
        attributes=sorted(subject.attributes.items()),
        enrolments=enrolments,
        sessions=[session_detail.row(s) for s in sessions.prefetch_related("press_rounds__model")],
        may_run=not subject.withdrawn_at and reach_of(request).may(Right.RUN, subject),
        other_sites=Site.objects.filter(study=subject.study_id).exclude(
            pk__in=enrolments.values("site")
        ),
    )


@require_POST
def at_site(request: HttpRequest, pk: int) -> HttpResponse:
    subject = get_object_or_404(Subject, pk=pk)
    sites = {str(site.pk): site for site in Site.objects.filter(study=subject.study_id)}
    if (site := sites.get(request.POST.get("site", ""))) is None:
        raise Http404
    try:
        require_not_withdrawn(subject)
        return _act(request, subject, site) or redirect(address_of(subject))
    except InputError as error:
        messages.error(request, str(error))
        return redirect(address_of(subject))


def _act(request: HttpRequest, subject: Subject, site: Site) -> HttpResponse | None:
    wanted = request.POST.get("do")
    if wanted == "enrol":
        enrol_again(subject, site)
        audit.record(request, audit.Action.CHANGED, subject, f"enrolled at {site.name}")
        return None
    enrolment = get_object_or_404(Enrolment, subject=subject, site=site)
    if wanted == "card":
        return cards.issue(request, [enrolment], address_of(subject))
    if wanted == "revoke":
        cards.revoke(request, [enrolment])
        return None
    if wanted != "session":
        raise Http404
    session, path = create_session(subject, site=site)
    audit.record(request, audit.Action.ADDED, session)
    context = {
        "opts": Session._meta,
        "original": session,
        "link": cards.full_address(request, path),
    }
    return page(request, "admin/calibration/link.html", "Link to hand over", **context)


def subject_form_page(
    request: HttpRequest,
    subject: Subject,
    name: str,
    title: str,
    form: BaseForm,
    save: Callable[[], HttpResponse],
) -> HttpResponse:
    if subject.withdrawn_at:
        return redirect(address_of(subject))
    if request.method == "GET":
        audit.record(request, audit.Action.VIEWED, subject)
    return form_page(request, subject, name, title, form, save, address_of(subject))


def paper_consent(request: HttpRequest, pk: int) -> HttpResponse:
    subject = get_object_or_404(Subject, pk=pk)
    consent.latest(subject.study_id)  # a study that has no text yet gets the default
    today = timezone.localdate(timezone=ZoneInfo(str(subject.site.time_zone)))
    initial = {"day": today.isoformat(), "taken_by": request.user.get_username()}
    form = PaperConsentForm(request.POST or None, subject, initial)

    def save() -> HttpResponse:
        given = form.cleaned_data
        agreed, taken_by = given["decision"] == "agreed", given["taken_by"]
        consent.enter_from_paper(subject, given["text"], agreed, given["day"], taken_by, request)
        messages.success(request, f"It is recorded that {subject} {given['decision']}.")
        return redirect(address_of(subject))

    title = f"Consent on paper: {subject}"
    return subject_form_page(request, subject, "paper_consent", title, form, save)


def stop_taking_part(request: HttpRequest, pk: int) -> HttpResponse:
    subject = get_object_or_404(Subject, pk=pk)
    if request.POST.get("do") == "resume":
        stopping.resume(subject, request)
        return redirect(address_of(subject))
    form = StopForm(request.POST if request.method == "POST" else None)

    def save() -> HttpResponse:
        stopping.stop(subject, request, form.cleaned_data["reason"])
        return redirect(address_of(subject))

    return subject_form_page(request, subject, "stop", f"{subject} stops taking part", form, save)


def confirm_withdrawal(request: HttpRequest, pk: int) -> HttpResponse:
    subject = get_object_or_404(Subject, pk=pk)
    if subject.withdrawn_at:
        return redirect(address_of(subject))
    if request.POST.get("code", "").strip().casefold() == subject.code.casefold():
        withdraw(subject, request)
        messages.success(request, "The participant is withdrawn, and their data is erased.")
        return redirect("admin:studies_subject_changelist")
    context = {"opts": Subject._meta, "original": subject, "mistyped": request.method == "POST"}
    return page(request, "admin/studies/withdraw.html", f"Withdraw {subject}", **context)


def address_of(subject: Subject) -> str:
    return reverse("admin:studies_subject_change", args=[subject.pk])
