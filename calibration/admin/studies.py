from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern

from calibration.admin.enrolment import study_forms, study_pages
from calibration.enrolment.study_templates import fill_in_defaults
from studies.access import Right, study_scope
from studies.admin.base import ScopedAdmin
from studies.models import Study


@admin.register(Study)
class StudyAdmin(ScopedAdmin):
    form = study_forms.StudyForm
    list_display = ["name", "slug", "state", "created_at"]
    prepopulated_fields = {"slug": ["name"]}
    change_form_outer_before_template = "admin/studies/study_panel.html"

    def get_fieldsets(self, request: HttpRequest, obj: Study | None = None) -> list[Any]:
        if obj is None:
            return [(None, {"fields": ["name", "slug", "template"]})]
        return [(None, {"fields": ["name", "slug"]}), study_forms.DETAILS]

    def get_form(
        self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any
    ) -> Any:
        form = study_forms.StudyForm if obj else study_forms.NewStudyForm
        return super().get_form(request, obj, change, **kwargs | {"form": form})

    def get_inlines(self, request: HttpRequest, obj: Study | None) -> list[type]:
        later = [study_forms.SettingsInline, study_forms.TaskInline]
        return [study_forms.SiteInline, *(later if obj else [])]

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return study_forms.may_edit(request, obj)

    def get_urls(self) -> list[URLPattern]:
        return [
            self.route("<int:pk>/state/", study_pages.set_state, Right.MANAGE, "state"),
            self.route("<int:pk>/stop/", study_pages.stop_recording, Right.MANAGE, "stop"),
            self.route("<int:pk>/clone/", study_pages.clone, Right.MANAGE, "clone"),
            self.route("join/<int:site_pk>/", study_pages.self_enrolment, Right.RUN, "join"),
            *super().get_urls(),
        ]

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], **kwargs: Any
    ) -> Any:
        if study := kwargs.get("obj"):
            context["panel"] = study_pages.panel(request, study)
        context |= {"show_save_and_add_another": False, "show_save_and_continue": False}
        return super().render_change_form(request, context, **kwargs)

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        with study_scope(form.instance):  # a new study is not yet in the request's scope
            super().save_related(request, form, formsets, change)
            fill_in_defaults(form.instance, form.cleaned_data.get("template") or "thoughts")
            if not change:
                study_pages.make_owner(request, form.instance)

    def response_add(self, request: HttpRequest, obj: Study, *args: Any) -> HttpResponse:
        self.message_user(
            request, f"{obj} is ready, with its template's tasks and settings.", "success"
        )
        return redirect("admin:studies_study_change", obj.pk)

    def response_change(self, request: HttpRequest, obj: Study) -> HttpResponse:
        self.message_user(request, "Saved. Existing sessions keep their own settings.", "success")
        return redirect("admin:studies_study_change", obj.pk)
