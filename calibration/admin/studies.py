from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern

from calibration.admin.design import amendment_pages, questionnaire_pages, visit_pages
from calibration.admin.enrolment import study_forms, study_pages
from calibration.admin.jobs import analysis
from calibration.enrolment import amendments
from calibration.enrolment.study_templates import fill_in_defaults
from calibration.enrolment.subjects import lock_study
from studies import consent
from studies.access import Right, study_scope
from studies.admin.base import ScopedAdmin
from studies.models import Study

POOLING_TOLD = (
    "The default consent text now mentions pooled models. Everyone is asked to agree to it before "
    "their next session, and only those who have are pooled."
)


@admin.register(Study)
class StudyAdmin(ScopedAdmin):
    form = study_forms.StudyForm
    list_display = ["name", "slug", "state", "created_at"]
    prepopulated_fields = {"slug": ["name"]}
    change_form_outer_before_template = "admin/studies/study_panel.html"
    # Outside the tabs, so that it is beside whatever is being changed.
    change_form_before_template = "admin/studies/amendment_reason.html"

    def get_fieldsets(self, request: HttpRequest, obj: Study | None = None) -> list[Any]:
        if obj is None:
            return [(None, {"fields": ["name", "slug", "template"]})]
        return [(None, {"fields": ["name", "slug"]}), study_forms.DETAILS]

    def get_form(
        self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any
    ) -> Any:
        form: type = study_forms.StudyForm if obj else study_forms.NewStudyForm
        if unexplained := vars(request).get("unexplained"):
            form = type(form.__name__, (form,), {"unexplained": unexplained})
        return super().get_form(request, obj, change, **kwargs | {"form": form})

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        """Only saving shows what changes. If that needs a reason, it is undone and asked for."""
        try:
            return super().changeform_view(request, *args, **kwargs)
        except amendments.ReasonNeeded as error:
            vars(request)["unexplained"] = [str(error), *map(str, error.changes)]
            return super().changeform_view(request, *args, **kwargs)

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
            self.route("<int:pk>/visits/", visit_pages.plan, Right.MANAGE, "visits"),
            self.route(
                "<int:pk>/questionnaires/",
                questionnaire_pages.listing,
                Right.READ,
                "questionnaires",
            ),
            self.route(
                "<int:pk>/questionnaire/", questionnaire_pages.edit, Right.MANAGE, "questionnaire"
            ),
            self.route("<int:pk>/protocol/", amendment_pages.protocol, Right.READ, "protocol"),
            self.route("<int:pk>/lock/", amendment_pages.lock, Right.MANAGE, "lock"),
            self.route("<int:pk>/report/", analysis.study_report, Right.READ, "report"),
            self.route("join/<int:site_pk>/", study_pages.self_enrolment, Right.RUN, "join"),
            *super().get_urls(),
        ]

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], **kwargs: Any
    ) -> Any:
        if (study := kwargs.get("obj")) and not context["errors"]:  # or it would hide them
            context["panel"] = study_pages.panel(request, study)
        if study and study_forms.may_edit(request, study):
            context["amending"] = amendment_pages.AmendingForm(request.POST or None, study)
        context |= {"show_save_and_add_another": False, "show_save_and_continue": False}
        return super().render_change_form(request, context, **kwargs)

    def save_model(self, request: HttpRequest, obj: Study, form: Any, change: bool) -> None:
        if change:
            lock_study(obj.pk)
            form.before, form.consent_text = amendments.set_up_of(obj), consent.latest(obj.pk)
        super().save_model(request, obj, form, change)

    def log_change(self, request: HttpRequest, obj: Any, message: Any) -> None:
        """`record_changes` has written each setting's old and new value."""

    def save_related(self, request: HttpRequest, form: Any, formsets: Any, change: bool) -> None:
        with study_scope(form.instance):  # a new study is not yet in the request's scope
            super().save_related(request, form, formsets, change)
            fill_in_defaults(form.instance, form.cleaned_data.get("template") or "thoughts")
            if not change:
                study_pages.make_owner(request, form.instance)
                return
            reason = request.POST.get("amendment", "")
            if made := amendments.record_changes(form.instance, form.before, request, reason):
                self.message_user(request, f"This is {made}.", "success")
            if consent.latest(form.instance.pk) != form.consent_text:
                self.message_user(request, POOLING_TOLD, "warning")

    def response_add(self, request: HttpRequest, obj: Study, *args: Any) -> HttpResponse:
        self.message_user(
            request, f"{obj} is ready, with its template's tasks and settings.", "success"
        )
        return redirect("admin:studies_study_change", obj.pk)

    def response_change(self, request: HttpRequest, obj: Study) -> HttpResponse:
        self.message_user(request, "Saved. Existing sessions keep their own settings.", "success")
        return redirect("admin:studies_study_change", obj.pk)
