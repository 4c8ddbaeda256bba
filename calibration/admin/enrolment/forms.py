"""The forms that enrol people. Their choices of site come from the current scope."""

from typing import Any

from django import forms
from unfold import widgets

from calibration.enrolment import roster, sheet
from calibration.enrolment.subjects import check_new_code, lock_open_study, new_code
from studies.errors import InputError
from studies.models import JoinLink, Site, Study, Subject


def offer_sites(form: forms.BaseForm) -> None:
    field: Any = form.fields["site"]
    field.queryset = Site.objects.select_related("study")
    if len(field.queryset) == 1:
        field.empty_label = None


class SubjectForm(forms.ModelForm[Subject]):
    code = forms.CharField(
        required=False,
        widget=widgets.UnfoldAdminTextInputWidget,
        help_text="A pseudonym, such as P001; never a name. Leave it empty to get a random one.",
    )
    site = forms.ModelChoiceField[Site](None, widget=widgets.UnfoldAdminSelectWidget)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        offer_sites(self)

    def clean(self) -> None:
        super().clean()
        if self.errors:
            return
        study = self.cleaned_data["site"].study_id
        self.cleaned_data["code"] = self.cleaned_data["code"] or new_code(study)
        try:
            lock_open_study(study)
            check_new_code(study, self.cleaned_data["code"])
        except InputError as error:
            self.add_error("code", str(error))


class SheetForm(forms.Form):
    file = forms.FileField(
        widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx"}),
        help_text=f"CSV, TSV or xlsx, up to {sheet.MAX_BYTES / 1e6:g} MB and "
        f"{roster.MAX_PEOPLE} people.",
    )


class CorrectionsUploadForm(SheetForm):
    study = forms.ModelChoiceField[Study](None, widget=widgets.UnfoldAdminSelectWidget)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        field: Any = self.fields["study"]
        field.queryset = Study.objects.all()
        if len(field.queryset) == 1:
            field.empty_label = None


class UploadForm(SheetForm):
    site = forms.ModelChoiceField[Site](
        None, widget=widgets.UnfoldAdminSelectWidget, help_text="For rows that name no site."
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        offer_sites(self)


class JoinLinkForm(forms.ModelForm[JoinLink]):
    class Meta:
        model = JoinLink
        fields = ["cap", "per_hour"]
        widgets = dict.fromkeys(fields, widgets.UnfoldAdminIntegerFieldWidget)
