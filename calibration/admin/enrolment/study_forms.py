"""The parts of a study's form: its sites, its settings and its tasks."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from unfold.admin import StackedInline, TabularInline
from unfold.widgets import (
    UnfoldAdminCheckboxSelectMultipleWidget,
    UnfoldAdminSelectWidget,
    UnfoldAdminTextareaWidget,
)

from calibration.enrolment.study_templates import TEMPLATES, default_tasks
from calibration.models import MentalTask, StudySettings
from calibration.models.setup import protocol_choices
from calibration.science.protocols import PROTOCOLS
from studies.access import Right, find
from studies.errors import InputError
from studies.models import Site, Study
from studies.rules import reach_of


def may_edit(request: HttpRequest, study: Study | None) -> bool:
    reach = reach_of(request)
    if study is None:
        return reach.has(Right.MANAGE)
    return reach.may(Right.MANAGE, study) and study.state != Study.State.CLOSED


DETAILS = (
    "Details for publishing the data",
    {
        "fields": Study.DETAILS,
        "classes": ["collapse"],
        "description": "These are optional. They go into BIDS exports, and no session uses them.",
    },
)


class StudyForm(forms.ModelForm[Study]):
    # Why a change to a locked protocol was not saved, and what it was.
    unexplained: Sequence[str] = ()

    class Meta:
        model = Study
        fields = ["name", "slug"]
        help_texts = {"name": "Participants see it."}
        widgets = {
            name: UnfoldAdminTextareaWidget({"rows": 3})
            for name in ("authors", "ethics_approval", "publications")
        }

    def clean_slug(self) -> str:
        slug: str = self.cleaned_data["slug"]
        if find(Study, slug=slug) not in (None, self.instance):  # also one outside the scope
            raise forms.ValidationError("Another study has this short name.")
        return slug

    def clean(self) -> None:
        super().clean()
        if self.unexplained:
            raise forms.ValidationError(list(self.unexplained))


class NewStudyForm(StudyForm):
    template = forms.ChoiceField(
        choices=[(name, template.label) for name, template in TEMPLATES.items()],
        required=False,
        widget=UnfoldAdminSelectWidget,
        help_text="The tasks and settings to begin with. You can change them afterwards.",
    )


class ByRole:
    """An inline follows the role in its study, where Django would ask for its own permissions."""

    def has_view_permission(self, request: HttpRequest, obj: Study | None = None) -> bool:
        return reach_of(request).has(Right.READ)

    def has_change_permission(self, request: HttpRequest, obj: Study | None = None) -> bool:
        return may_edit(request, obj)

    has_add_permission = has_delete_permission = has_change_permission


class SiteFormSet(forms.BaseInlineFormSet[Site, Study, forms.ModelForm[Site]]):
    def clean(self) -> None:
        super().clean()
        slugs = [slug.lower() for form in self.forms if (slug := form.cleaned_data.get("slug"))]
        if len(set(slugs)) < len(slugs):
            raise forms.ValidationError("Each site needs a short name of its own.")


class SiteInline(ByRole, TabularInline):  # type: ignore[misc]
    model = Site
    formset = SiteFormSet
    fields = ["name", "slug", "time_zone", "mains_hz"]
    min_num = 1
    max_num = 100
    can_delete = False
    hide_title = True
    prepopulated_fields = {"slug": ["name"]}

    def get_extra(self, request: HttpRequest, obj: Study | None = None, **kwargs: Any) -> int:
        return 0 if obj else 2

    def get_formset(self, request: HttpRequest, obj: Study | None = None, **kwargs: Any) -> Any:
        return super().get_formset(request, obj, validate_min=True, validate_max=True, **kwargs)


class SettingsForm(forms.ModelForm[StudySettings]):
    arms = forms.MultipleChoiceField(
        label="Randomise between",
        choices=protocol_choices,
        required=False,
        widget=UnfoldAdminCheckboxSelectMultipleWidget,
        help_text="Tick two or more to allocate each participant by chance, in balanced blocks "
        "within each site. This overrides the protocol above. An allocation never changes.",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if "protocol" in self.fields:
            each = (f"{name.capitalize()} {one.about}." for name, one in PROTOCOLS.items())
            self.fields["protocol"].help_text = " ".join(each)

    def clean_arms(self) -> list[str]:
        arms = sorted(set(self.cleaned_data["arms"]))
        if len(arms) == 1:
            raise forms.ValidationError("Tick two protocols or more, or none.")
        return arms

    def clean(self) -> None:
        super().clean()
        given = self.cleaned_data
        able = [name for name, protocol in PROTOCOLS.items() if protocol.carries_over]
        if given.get("pooling") and not set(able) & {
            *(given.get("arms") or [given.get("protocol")])
        }:
            self.add_error(
                "pooling", f"Only the {' or '.join(able)} protocol can try a pooled model."
            )


_FOLDED = {
    "Randomisation": ["arms", "allocation_seed"],
    "Timing": ["countdown_s", "rest_s"],
    "Adaptive protocol": ["short_s", "limit_s", "false_pass", "pooling"],
    "Opportunistic and exhaustive protocols": [
        "first_tasks",
        "first_s",
        "next_s",
        "test_s",
        "exhaustive_trials",
        "folds",
    ],
    "Pipeline, bins and compact mode": [
        "pipeline",
        "bins",
        "bin_statistic",
        "window_s",
        "hop_s",
        "average",
        "average_s",
        "svm_c",
        "compact",
    ],
    "After calibration": ["relearn", "recentre"],
}


class SettingsInline(ByRole, StackedInline):  # type: ignore[misc]
    model = StudySettings
    form = SettingsForm
    can_delete = False
    hide_title = True
    tab = True
    readonly_fields = ["randomised"]

    @admin.display(description="Randomised between")
    def randomised(self, settings: StudySettings) -> str:
        return ", ".join(settings.arms) or "Not randomised"

    def get_fieldsets(self, request: HttpRequest, obj: Study | None = None) -> list[Any]:
        # With the seed, whoever enrols could foresee the next allocation.
        groups = _FOLDED if may_edit(request, obj) else _FOLDED | {"Randomisation": ["randomised"]}
        return [
            (
                None,
                {"fields": ["protocol", "press", "threshold", "ask_questions", "offer_simulator"]},
            ),
            *(
                (name, {"fields": fields, "classes": ["collapse"]})
                for name, fields in groups.items()
            ),
        ]


class TaskForm(forms.ModelForm[MentalTask]):
    class Meta:
        widgets = {"instructions": UnfoldAdminTextareaWidget({"rows": 3})}


class TaskFormSet(forms.BaseInlineFormSet[MentalTask, Study, forms.ModelForm[MentalTask]]):
    def clean(self) -> None:
        """The settings are checked here, since whether they can run depends on the tasks."""
        super().clean()
        settings = getattr(self.instance, "settings", None)
        if any(self.errors) or settings is None:
            return
        kept = [
            f.instance for f in self.forms if f.cleaned_data and not f.cleaned_data.get("DELETE")
        ]
        try:
            for protocol in (settings.protocol, *settings.arms):
                settings.plan(kept or default_tasks(), 0, protocol)
        except InputError as error:
            raise forms.ValidationError(str(error)) from error


class TaskInline(ByRole, StackedInline):  # type: ignore[misc]
    model = MentalTask
    form = TaskForm
    formset = TaskFormSet
    fields = ["title", "name", "position", "instructions", "stimulus", "seconds", "eyes_closed"]
    extra = 0
    max_num = 30
    tab = True

    def get_formset(self, request: HttpRequest, obj: Study | None = None, **kwargs: Any) -> Any:
        return super().get_formset(request, obj, validate_max=True, **kwargs)
