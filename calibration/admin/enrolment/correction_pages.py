"""Mending one participant or one session, and undoing an import."""

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from calibration.admin.enrolment import correction_forms as forms
from calibration.admin.enrolment.subject_pages import address_of, subject_form_page
from calibration.enrolment import corrections
from calibration.enrolment.corrections import Grounds
from calibration.models import Allocation, Session
from studies import consent
from studies.access import find
from studies.admin.base import form_page
from studies.errors import InputError
from studies.models import Subject


def correct_subject(request: HttpRequest, pk: int) -> HttpResponse:
    subject = get_object_or_404(Subject, pk=pk)
    form = forms.SubjectCorrectionForm(request.POST or None, subject)

    def save() -> HttpResponse:
        grounds = Grounds(request, form.cleaned_data["reason"])
        if not corrections.correct(subject.study_id, [form.edit()], grounds):
            raise InputError("Nothing differs from what is stored.")
        messages.success(request, "The correction is saved.")
        return redirect(address_of(subject))

    return subject_form_page(request, subject, "correct", f"Correct {subject}", form, save)


def remove_consent(request: HttpRequest, pk: int) -> HttpResponse:
    subject = get_object_or_404(Subject, pk=pk)
    form = forms.ConsentRemovalForm(request.POST or None, consent.answers_of([subject]))

    def save() -> HttpResponse:
        grounds = Grounds(request, form.cleaned_data["reason"])
        corrections.remove_consent(form.answers[form.cleaned_data["answer"]], grounds)
        messages.success(request, "The record is removed.")
        return redirect(address_of(subject))

    title = f"Remove a consent record of {subject}"
    return subject_form_page(request, subject, "remove_consent", title, form, save)


def remove_response(request: HttpRequest, pk: int) -> HttpResponse:
    subject = get_object_or_404(Subject, pk=pk)
    form = forms.ResponseRemovalForm(request.POST or None, subject, request.GET.get("response", ""))

    def save() -> HttpResponse:
        grounds = Grounds(request, form.cleaned_data["reason"])
        corrections.remove_response(form.responses[form.cleaned_data["response"]], grounds)
        messages.success(request, "The answers are removed.")
        return redirect(address_of(subject))

    title = f"Remove answers of {subject}"
    return subject_form_page(request, subject, "remove_response", title, form, save)


def correct_session(request: HttpRequest, pk: int) -> HttpResponse:
    session = get_object_or_404(Session, pk=pk)
    form = forms.SessionCorrectionForm(request.POST or None, session)

    def save() -> HttpResponse:
        given = form.cleaned_data
        to, visit = given["code"], given.get("visit", session.visit)
        grounds = Grounds(request, given["reason"])
        if (to, visit) == (session.subject, session.visit):
            raise InputError("Nothing differs from what is stored.")
        with transaction.atomic():
            if to != session.subject:
                corrections.move(session, to, grounds)
            if visit != session.visit:
                corrections.set_visit(Session.objects.get(pk=pk), visit, grounds)
        messages.success(request, "The correction is saved.")
        for warning in _doubts(session, to) if to != session.subject else ():
            messages.warning(request, warning)
        return redirect(_address(session))

    title = f"Correct session {pk} of {session.subject}"
    return form_page(request, session, "correct_session", title, form, save, _address(session))


def _doubts(session: Session, to: Subject) -> list[str]:
    """What a move cannot put right."""
    if session.kind == Session.Kind.IMPORTED:
        return []
    found = []
    if not to.consents.exists():
        found.append(f"{to} has no consent on record. Enter it on their page if they gave it.")
    if session.subject.responses.filter(session=None).exists():
        found.append(
            f"The answers that were given at enrolment stay with {session.subject}. If they are "
            f"not theirs, remove them on the page of {session.subject}."
        )
    arm = find(Allocation, subject=to)
    if arm and session.kind == Session.Kind.CALIBRATION and arm.protocol != session.protocol:
        found.append(
            f"{to} is allocated to {arm.protocol}, but this session ran {session.protocol}."
        )
    return found


def undo_import(request: HttpRequest, pk: int) -> HttpResponse:
    session = get_object_or_404(Session, pk=pk)
    if session.kind != Session.Kind.IMPORTED:
        messages.error(request, "This session was not imported.")
        return redirect(_address(session))
    form = forms.UndoImportForm(request.POST or None, session)

    def save() -> HttpResponse:
        given = form.cleaned_data
        grounds = Grounds(request, given["reason"])
        count = corrections.undo_import(session, given["extent"] == "whole", grounds)
        messages.success(request, f"The import is undone. Sessions removed: {count}.")
        return redirect("admin:calibration_session_changelist")

    return form_page(
        request, session, "undo_import", "Undo an import", form, save, _address(session)
    )


def _address(session: Session) -> str:
    return reverse("admin:calibration_session_change", args=[session.pk])
