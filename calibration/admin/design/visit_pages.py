"""Naming a study's visits and targets, and the list of who is due."""

import math
from collections import defaultdict
from datetime import timedelta
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from calibration.admin.design.amendment_pages import AmendingForm, address_of
from calibration.enrolment import amendments, flow
from calibration.models import Session, Visit
from calibration.sessions import visits
from studies import audit, consent
from studies.access import Right
from studies.admin.base import form_page, page
from studies.errors import InputError
from studies.models import Enrolment, Site, Study, Subject
from studies.rules import rule

MAX_VISITS = 50
SOON_DAYS = 7
ROWS_SHOWN = 500
OUTDATED = "The visits have been saved since this page was opened. Open it again to see them."


class VisitForm(forms.ModelForm[Visit]):
    class Meta:
        model = Visit
        fields = ["name", "day", "window_days"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["window_days"].required = False
        for field in self.fields.values():
            field.widget.attrs["aria-label"] = field.label

    def clean_window_days(self) -> int:
        return self.cleaned_data["window_days"] or 0


def _attended() -> QuerySet[Session]:
    """A link that nobody has used is no reason to keep a visit."""
    return Session.objects.exclude(kind=Session.Kind.CALIBRATION, started_at=None, press="")


class VisitFormSet(forms.BaseInlineFormSet[Visit, Study, VisitForm]):
    def clean(self) -> None:
        super().clean()
        if any(self.errors):
            return
        filled = [form for form in self.forms if form.cleaned_data]
        kept = [form.instance for form in filled if not form.cleaned_data.get("DELETE")]
        for form in (form for form in filled if form.instance.pk and form.instance not in kept):
            # Naming visits again gives the first its sessions back, so that loses nothing.
            if not kept and form.initial["day"] == 0:
                continue
            if _attended().filter(visit=form.instance).exists():
                raise forms.ValidationError(
                    f"{form.initial['name']} has sessions, so it cannot be removed."
                )
        if len({one.name.casefold() for one in kept}) < len(kept):
            raise forms.ValidationError("Each visit needs a name of its own.")
        if len({one.day for one in kept}) < len(kept):
            raise forms.ValidationError("Each visit needs a day of its own.")
        if kept and 0 not in {one.day for one in kept}:
            raise forms.ValidationError("The first visit is on day 0. The others count from it.")
        if early := next((one for one in kept if one.window_days >= max(one.day, 1)), None):
            raise forms.ValidationError(
                f"{early} may be off by {early.day - 1} day{'s' * (early.day != 2)} at most, so "
                "that it comes after the first visit."
                if early.day
                else f"{early} is day 0 whenever it happens, so its give or take is 0."
            )


Visits = forms.inlineformset_factory(
    Study, Visit, VisitForm, VisitFormSet, extra=3, max_num=MAX_VISITS, validate_max=True
)


def plan(request: HttpRequest, pk: int) -> HttpResponse:
    study, data = get_object_or_404(Study, pk=pk), request.POST or None
    rows, form = Visits(data, instance=study), AmendingForm(data, study)
    sites = {f"target-{site.pk}": site for site in Site.objects.filter(study=study)}
    for name, site in sites.items():
        target = Site._meta.get_field("target")
        form.fields[name] = forms.IntegerField(
            label=site.name, initial=site.target, required=False, validators=target.validators
        )

    def save() -> HttpResponse:
        if not rows.is_valid():
            raise InputError("Nothing was saved. Look at the visits again.")
        with amendments.changing(study, request, form.reason):
            stored = set(Visit.objects.filter(study=study).values_list("pk", flat=True))
            if stored != {row.instance.pk for row in rows.initial_forms}:
                raise InputError(OUTDATED)
            removed = [row.instance.pk for row in rows.deleted_forms if row.instance.pk]
            Session.objects.filter(visit__in=removed).update(visit=None)
            rows.save()
            for name, site in sites.items():
                Site.objects.filter(pk=site.pk).update(target=form.cleaned_data[name])
            first = Visit.objects.filter(study=study).first()
            if adopted := visits.adopt_earlier(first) if first and not stored else 0:
                said = f"Each participant's first result now belongs to {first} ({adopted} in all)."
                audit.record(request, audit.Action.CHANGED, study, said)
        messages.success(request, f"Saved. {said}" if adopted else "Saved.")
        return redirect(address_of(study))

    context = {"rows": rows, "targets": [form[name] for name in sites]}
    title = "Visits and targets"
    return form_page(request, study, "visits", title, form, save, address_of(study), **context)


def waiting(sites: list[int]) -> dict[str, list[dict[str, Any]]] | None:
    """Each active person's next visit, by its status. None if no study that goes on has any."""
    at_sites = Enrolment.objects.filter(site__in=sites)
    named = Visit.objects.filter(study__site__in=sites).exclude(study__state=Study.State.CLOSED)
    if not (planned := set(named.values_list("study", flat=True))):
        return None
    places = defaultdict(list)
    for subject_id, name in at_sites.order_by("pk").values_list("subject", "site__name"):
        places[subject_id].append(name)
    found: dict[str, list[dict[str, Any]]] = {"overdue": [], "due": [], "upcoming": []}
    for study in planned:
        people = Subject.objects.filter(study=study, pk__in=at_sites.values("subject"))
        schedules = visits.schedules(study, people)
        columns = ("pk", "code", "withdrawn_at", "stopped_at", "agreed_version", "declined_version")
        # Not models, since the dashboard counts these for thousands of people.
        plain: Any = consent.with_versions(people).values_list(*columns, named=True)
        for subject in plain:
            schedule = schedules.get(subject.pk)
            if not schedule or not (one := schedule.next) or flow.status_of(subject) != "active":
                continue
            if one.is_open or (one.opens and one.opens <= schedule.today + timedelta(SOON_DAYS)):
                row = {"subject": subject, "sites": places[subject.pk], "appointment": one}
                late = (schedule.today - one.closes).days if one.closes else -math.inf
                found[one.status].append(row | {"days_late": late})
    return {
        status: sorted(rows, key=lambda row: -row["days_late"]) for status, rows in found.items()
    }


@rule(Right.READ)
@require_safe
@never_cache
def due(request: HttpRequest) -> HttpResponse:
    found = waiting(list(Site.objects.values_list("pk", flat=True))) or {}
    audit.record_in_scope(request, audit.Action.VIEWED, "list of visits due")
    titles = {"overdue": "Overdue", "due": "Due", "upcoming": f"Due within {SOON_DAYS} days"}
    groups = [(titles[status], rows[:ROWS_SHOWN], len(rows)) for status, rows in found.items()]
    return page(request, "admin/studies/due.html", "Visits", groups=groups)
