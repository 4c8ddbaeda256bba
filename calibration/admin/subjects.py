from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.shortcuts import redirect
from django.urls import reverse

from studies.access import Right, everywhere
from studies.admin.base import ScopedAdmin
from studies.models import Subject


class SubjectForm(forms.ModelForm[Subject]):
    def clean(self) -> None:
        super().clean()
        site, code = self.cleaned_data.get("site"), self.cleaned_data.get("code")
        if site and code:
            with everywhere():  # codes are unique across the study, seen or not
                others = Subject.objects.exclude(pk=self.instance.pk)
                if others.filter(study=site.study, code=code).exists():
                    self.add_error("code", "This study already has a subject with that code.")


@admin.register(Subject)
class SubjectAdmin(ScopedAdmin):
    change_rule = Right.RUN
    form = SubjectForm
    fields = ["code", "site"]
    list_display = ["code", "site", "created_at"]
    list_filter = ["site"]
    list_select_related = ["site__study"]
    search_fields = ["code"]

    def response_add(self, request: HttpRequest, obj: Subject, *args: Any) -> Any:
        """A plain save leads on to the subject's first session."""
        response = super().response_add(request, obj, *args)
        if "_save" not in request.POST or "_popup" in request.POST:
            return response
        return redirect(f"{reverse('admin:calibration_session_add')}?subject={obj.pk}")
