"""What is done to a study as a whole: clone, pause, close, stop, and set up self-enrolment."""

from typing import Any

from django.contrib import messages
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Count, Q
from django.forms import modelform_factory
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST
from unfold.widgets import UnfoldAdminTextInputWidget

from calibration.admin.enrolment import cards
from calibration.admin.enrolment.forms import JoinLinkForm
from calibration.admin.enrolment.study_forms import StudyForm
from calibration.enrolment import amendments, questionnaires
from calibration.models import MentalTask, StudySettings, Visit
from calibration.models.setup import new_seed
from calibration.participant.join import issue_join_link
from calibration.sessions import endings
from devices.models import Ending
from studies import audit, consent
from studies.access import Right
from studies.admin.base import page
from studies.models import ConsentText, JoinLink, Membership, Role, Site, Study
from studies.rules import reach_of

CloneForm = modelform_factory(
    Study, StudyForm, widgets=dict.fromkeys(["name", "slug"], UnfoldAdminTextInputWidget)
)


def panel(request: HttpRequest, study: Study) -> dict[str, Any]:
    """What the top of a study's page shows."""
    present = Count("enrolment", filter=Q(enrolment__subject__withdrawn_at=None))
    sites = (
        Site.objects.filter(study=study)
        .select_related("join_link")
        .annotate(people=present)
        .order_by("name")
    )
    is_owner = reach_of(request).may(Right.MANAGE, study)
    text = consent.latest(study.pk).text
    return {
        "sites": sites,
        "is_owner": is_owner,
        "recording": endings.recording().filter(study=study).count() if is_owner else 0,
        "may_enrol": study.state == Study.State.OPEN and reach_of(request).may(Right.RUN, study),
        "is_new": is_owner and not all(site.people for site in sites),
        "has_own_consent": text not in consent.DEFAULTS,
        "is_silent_on_pooling": text in consent.SILENT_ON_POOLING
        and StudySettings.objects.filter(study=study, pooling=True).exists(),
        "visits": Visit.objects.filter(study=study),
        "questionnaires": len(questionnaires.in_use(study.pk)),
        "amendment": amendments.current(study.pk),
        "has_members": is_owner and Membership.objects.filter(study=study).count() > 1,
    }


def make_owner(request: HttpRequest, study: Study) -> None:
    assert isinstance(request.user, User)
    Membership(study=study, user=request.user, role=Role.OWNER).save()


@require_POST
@transaction.atomic
def set_state(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_object_or_404(Study, pk=pk)
    if request.POST.get("state") not in Study.State.values:
        raise Http404
    was, study.state = study.state, request.POST["state"]
    if study.state == Study.State.CLOSED:
        JoinLink.objects.filter(study=study).update(token_hash="")
    study.save(update_fields=["state"])
    endings.follow_study(study)
    audit.record(request, audit.Action.CHANGED, study, f"it is now {study.state}, and was {was}")
    messages.success(request, f"The study is now {study.state}.")
    return redirect("admin:studies_study_change", pk)


@require_POST
@transaction.atomic
def stop_recording(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_object_or_404(Study, pk=pk)
    count = endings.end_each(endings.recording().filter(study=study), Ending.ALL_STOPPED)
    audit.record(request, audit.Action.CHANGED, study, f"stopped all recording ({count} ended)")
    messages.success(request, f"All recording has stopped. Sessions ended: {count}.")
    return redirect("admin:studies_study_change", pk)


def clone(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_object_or_404(Study, pk=pk)
    initial = {"name": f"{study.name[:110]} (copy)", "slug": f"{study.slug[:45]}-copy"}
    details = Study(**{name: getattr(study, name) for name in Study.DETAILS})
    form = CloneForm(request.POST or None, initial=initial, instance=details)
    if not form.is_valid():
        context = {"form": form, "original": study, "opts": Study._meta}
        return page(request, "admin/studies/clone.html", f"Clone {study}", **context)
    with transaction.atomic():
        copy = form.save()
        _copy_rows(study, copy)
        make_owner(request, copy)
        audit.record(request, audit.Action.ADDED, copy, f"cloned from {study}")
    return redirect("admin:studies_study_change", copy.pk)


def _copy_rows(study: Study, copy: Study) -> None:
    settings = StudySettings.objects.get(study=study)
    settings.allocation_seed = new_seed()
    rows = [settings, *Site.objects.filter(study=study), *MentalTask.objects.filter(study=study)]
    rows += Visit.objects.filter(study=study)
    for questionnaire in questionnaires.in_use(study.pk):
        questionnaire.version = 1
        rows.append(questionnaire)
    if text := ConsentText.objects.filter(study=study).order_by("version").last():
        ConsentText(study=copy, version=1, text=text.text).save()
    row: Any
    for row in rows:
        row.pk, row._state.adding, row.study = None, True, copy
        row.save()


def self_enrolment(request: HttpRequest, site_pk: int) -> HttpResponse:
    site = get_object_or_404(Site, pk=site_pk)
    link = JoinLink.objects.filter(site=site).first() or JoinLink(site=site)
    wanted = request.POST.get("do")
    if wanted == "revoke":
        JoinLink.objects.filter(site=site).update(token_hash="")
        audit.record(request, audit.Action.CHANGED, site, "revoked the self-enrolment link")
        return redirect(request.path)
    form = JoinLinkForm(request.POST or None, instance=link)
    if form.is_valid():
        for name in form.changed_data:
            limit = f"Self-enrolment, {JoinLink._meta.get_field(name).verbose_name}"  # type: ignore[union-attr]
            change = amendments.Change(limit, form.initial[name], form.cleaned_data[name])
            audit.record(request, audit.Action.CHANGED, site, str(change))
        if wanted == "issue":
            path = issue_join_link(link)
            audit.record(request, audit.Action.CHANGED, site, "issued a self-enrolment link")
            return cards.sheet_of(request, [cards.card(request, site, path)], request.path)
        link.save(update_fields=["cap", "per_hour"] if link.pk else None)
        messages.success(request, "The limits are saved.")
        return redirect(request.path)
    context = {"form": form, "link": link, "original": site.study, "opts": Study._meta}
    return page(
        request, "admin/studies/join_link.html", f"Self-enrolment at {site.name}", **context
    )
