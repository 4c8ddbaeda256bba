"""The shared lab computer. Its pages list nothing and remember no participant."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from calibration.enrolment import station_visits
from studies import audit
from studies.access import Right
from studies.errors import InputError
from studies.models import Site, Subject
from studies.rules import reach_of, rule

SHIFT = "station_shift"


def _unremembered() -> forms.TextInput:
    return forms.TextInput({"autocomplete": "off", "autofocus": True, "spellcheck": "false"})


class OperatorForm(forms.Form):
    operator = forms.CharField(label="Your name", max_length=100, widget=_unremembered())

    def __init__(self, data: Any) -> None:
        super().__init__(data, label_suffix="")
        self.sites = Site.objects.select_related("study")
        if len(self.sites) != 1:
            self.fields["site"] = forms.ModelChoiceField(self.sites, empty_label=None)


class CodeForm(forms.Form):
    code = forms.CharField(label="Participant code", max_length=40, widget=_unremembered())


@rule(Right.START)
@never_cache
def station(request: HttpRequest) -> HttpResponse:
    # A link on another site must not be able to cut a session short.
    if request.headers.get("Sec-Fetch-Site") != "cross-site":
        station_visits.retire_previous(request)
    if "hand_over" in request.POST:
        request.session.pop(SHIFT, None)
        return redirect("station")
    operator, site_id = request.session.get(SHIFT, ("", None))
    site = Site.objects.filter(pk=site_id).first()
    if site is None or "operator" in request.POST:
        return _ask_operator(request)
    form = CodeForm(request.POST or None, label_suffix="")
    if form.is_valid():
        try:
            subject = _enrolled(form.cleaned_data["code"], site)
            return redirect(station_visits.start(request, subject, site, operator))
        except InputError as error:
            form.add_error("code", str(error))
    return _page(request, "code", form=form, site=site, operator=operator)


def _ask_operator(request: HttpRequest) -> HttpResponse:
    form = OperatorForm(request.POST or None)
    if not form.is_valid():
        return _page(request, "operator", form=form)
    operator, site = form.cleaned_data["operator"], form.cleaned_data.get("site") or form.sites[0]
    request.session[SHIFT] = (operator, site.pk)
    audit.record(request, audit.Action.ACCOUNT, site, f"Station operated by {operator}")
    return redirect("station")


def _enrolled(code: str, site: Site) -> Subject:
    """The answer is the same for another site's code as for nobody's."""
    alike = list(Subject.objects.filter(enrolments__site=site, code__iexact=code))
    found = alike if len(alike) == 1 else [subject for subject in alike if subject.code == code]
    if not found:
        raise InputError("Nobody with this code is enrolled here. Check it, or ask a coordinator.")
    return found[0]


def _page(request: HttpRequest, name: str, **context: Any) -> HttpResponse:
    sees_results = reach_of(request).has(Right.READ)
    return render(request, f"station/{name}.html", context | {"sees_results": sees_results})
