from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.template.defaultfilters import linebreaks_filter

from studies import consent
from studies.access import Right
from studies.admin.base import ScopedAdmin
from studies.models import ConsentText, Study
from studies.rules import reach_of


class ConsentTextForm(forms.ModelForm[ConsentText]):
    class Meta:
        help_texts = {
            "text": "Plain text, with an empty line between paragraphs. Once saved it cannot be "
            "changed, and everyone is asked to agree to it before their next session."
        }

    def clean_text(self) -> str:
        text: str = self.cleaned_data["text"].replace("\r\n", "\n")
        last = ConsentText.objects.filter(study=self.cleaned_data.get("study")).first()
        if last and last.text == text:
            raise forms.ValidationError(f"This is the same as version {last.version}.")
        return text


@admin.register(ConsentText)
class ConsentTextAdmin(ScopedAdmin):
    form = ConsentTextForm
    list_display = ["__str__", "study", "created_at"]
    list_select_related = ["study"]
    list_filter = [("study", admin.RelatedOnlyFieldListFilter)]

    def get_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["study", "version", "created_at", "wording"] if obj else ["study", "text"]

    @admin.display(description="Text")
    def wording(self, text: ConsentText) -> str:
        return linebreaks_filter(text.text, autoescape=True)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        with reach_of(request).scope(Right.MANAGE):
            mine = {str(study.pk): study for study in Study.objects.all()}
        study = mine.get(request.GET.get("study", next(iter(mine)) if len(mine) == 1 else ""))
        last = ConsentText.objects.filter(study=study).first()
        text = last.text if last else consent.DEFAULT_TEXT
        pools = getattr(getattr(study, "settings", None), "pooling", False)
        is_silent = pools and text in consent.SILENT_ON_POOLING
        return {"study": study, "text": consent.POOLED_TEXT if is_silent else text}

    def save_model(self, request: HttpRequest, obj: ConsentText, form: Any, change: bool) -> None:
        Study.objects.select_for_update().get(pk=obj.study_id)  # so that versions come in turn
        obj.version = consent.next_version(obj.study_id)
        obj.save()
