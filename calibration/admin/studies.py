from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest
from unfold.admin import StackedInline, TabularInline

from calibration.default_tasks import default_tasks
from calibration.enrolment import fill_in_defaults
from calibration.models import MentalTask, StudySettings
from studies.admin.base import ScopedAdmin
from studies.errors import InputError
from studies.models import Site, Study


class SiteInline(TabularInline):  # type: ignore[misc]
    model = Site
    extra = 0
    min_num = 1
    can_delete = False
    prepopulated_fields = {"slug": ["name"]}


class SettingsInline(StackedInline):  # type: ignore[misc]
    model = StudySettings
    can_delete = False
    tab = True


class TaskFormSet(forms.BaseInlineFormSet[MentalTask, Study, forms.ModelForm[MentalTask]]):
    def clean(self) -> None:
        """The settings are checked here, since whether they can run depends on the tasks."""
        super().clean()
        settings = getattr(self.instance, "settings", None)
        if any(self.errors) or settings is None:
            return
        kept = [f.instance for f in self.forms if f.cleaned_data and not f.cleaned_data["DELETE"]]
        try:
            settings.plan(kept or default_tasks(), seed=0)
        except InputError as error:
            raise forms.ValidationError(str(error)) from error


class TaskInline(StackedInline):  # type: ignore[misc]
    model = MentalTask
    formset = TaskFormSet
    extra = 0
    tab = True


@admin.register(Study)
class StudyAdmin(ScopedAdmin):
    list_display = ["name", "slug", "created_at"]
    prepopulated_fields = {"slug": ["name"]}

    def get_inlines(self, request: HttpRequest, obj: Study | None) -> list[type]:
        return [SiteInline, SettingsInline, TaskInline] if obj else [SiteInline]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.is_superuser

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return request.user.is_superuser

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        fill_in_defaults(form.instance)
