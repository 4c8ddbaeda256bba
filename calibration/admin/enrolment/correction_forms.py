"""The forms that mend a mistake, and the one for consent on paper."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.utils import timezone

from calibration.enrolment import attributes, corrections
from calibration.models import Response, Session, Visit
from studies.models import Consent, ConsentRefusal, ConsentText, Subject
from studies.models.subjects import MAX_REASON_LENGTH

_ATTRIBUTE = "attribute-"


def attribute_names(study_id: int) -> list[str]:
    """Those that anyone in scope has."""
    found = Subject.objects.filter(study=study_id).values_list("attributes", flat=True)
    return sorted({name for theirs in found for name in theirs})


def reason_field(help_text: str, required: bool = True, longest: int = MAX_REASON_LENGTH) -> Any:
    widget = forms.TextInput({"class": "bw-long", "autocomplete": "off", "pattern": r".*\S.*"})
    return forms.CharField(
        max_length=longest, required=required, help_text=help_text, widget=widget
    )


class PlainForm(forms.Form):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""


class ReasonForm(PlainForm):
    reason = reason_field("It is kept with the correction. Leave out names.")

    def put_reason_last(self) -> None:
        self.fields["reason"] = self.fields.pop("reason")


class SubjectCorrectionForm(ReasonForm):
    """Only what was typed over counts, so an old page does not undo a colleague's correction."""

    code = forms.CharField(
        max_length=40,
        show_hidden_initial=True,
        help_text="Their links keep working, but a printed card still shows the old code.",
    )

    def __init__(self, data: Any, subject: Subject) -> None:
        super().__init__(data, initial={"code": subject.code})
        self.subject = subject
        for name in attribute_names(subject.study_id):
            self.fields[_ATTRIBUTE + name] = self._text(name.capitalize())
            self.fields[_ATTRIBUTE + name].initial = subject.attributes.get(name, "")
            self.fields[_ATTRIBUTE + name].show_hidden_initial = True
        self.fields["new_name"] = self._text("A new attribute", "Such as age or handedness.")
        self.fields["new_value"] = self._text("Its value", "Values are kept in lower case.")
        self.put_reason_last()

    @staticmethod
    def _text(label: str, help_text: str = "") -> forms.CharField:
        limit = attributes.MAX_LENGTH
        return forms.CharField(label=label, help_text=help_text, required=False, max_length=limit)

    def clean(self) -> None:
        if self.cleaned_data.get("new_name") and not self.cleaned_data.get("new_value"):
            self.add_error("new_value", "Give the new attribute a value.")

    def edit(self) -> corrections.Edit:
        given = self.cleaned_data
        typed = [name for name in self.changed_data if name.startswith(_ATTRIBUTE)]
        changes = {n.removeprefix(_ATTRIBUTE): given[n] for n in typed if n in self.data}
        if given["new_value"]:
            changes[given["new_name"]] = given["new_value"]
        code = given["code"] if "code" in self.changed_data else ""
        return corrections.Edit(self.subject.pk, code, changes)


class SessionCorrectionForm(ReasonForm):
    code = forms.CharField(
        label="Participant",
        max_length=40,
        help_text="The code of the person whose session this really is. They must be enrolled.",
    )
    visit = forms.ModelChoiceField[Visit](
        None,
        required=False,
        empty_label="No visit",
        help_text="A visit with no finished session is open again.",
    )

    def __init__(self, data: Any, session: Session) -> None:
        super().__init__(data, initial={"code": session.subject.code, "visit": session.visit_id})
        self.session = session
        field: Any = self.fields["visit"]
        field.queryset = Visit.objects.filter(study=session.study_id)
        if not field.queryset:
            del self.fields["visit"]
        self.put_reason_last()

    def clean_code(self) -> Subject:
        code = self.cleaned_data["code"]
        alike = Subject.objects.filter(study=self.session.study_id, code__iexact=code)
        if (subject := alike.filter(code=code).first() or alike.first()) is None:
            raise forms.ValidationError("Nobody at your sites has this code. Enrol them first.")
        return subject


class UndoImportForm(ReasonForm):
    extent = forms.ChoiceField(label="What to remove", widget=forms.RadioSelect, initial="whole")

    def __init__(self, data: Any, session: Session) -> None:
        super().__init__(data)
        whole, file = (corrections.imported_with(session, each) for each in (True, False))
        field: Any = self.fields["extent"]
        field.choices = [("whole", f"The whole import: {self._of(whole)}")]
        if file.count() < whole.count():
            field.choices += [("file", f"Only this session's file: {self._of(file)}")]
        self.put_reason_last()

    @staticmethod
    def _of(sessions: Any) -> str:
        codes, count = sorted(set(sessions.values_list("subject__code", flat=True))), len(sessions)
        who = ", ".join(codes) if len(codes) <= 8 else f"{len(codes)} participants"
        return f"{count} session{'s' * (count != 1)} of {who}"


class PaperConsentForm(PlainForm):
    decision = forms.ChoiceField(
        choices=[("agreed", "They agreed"), ("declined", "They declined")],
        widget=forms.RadioSelect,
        initial="agreed",
    )
    text = forms.ModelChoiceField[ConsentText](
        None,
        label="Version",
        empty_label=None,
        help_text="The one on the paper. If there is a newer one, their link asks them again.",
    )
    day = forms.DateField(
        label="Date", widget=forms.DateInput({"type": "date"}), help_text="As it is on the paper."
    )
    taken_by = forms.CharField(max_length=150, help_text="The member of staff who took it.")

    def __init__(self, data: Any, subject: Subject, initial: dict[str, Any]) -> None:
        super().__init__(data, initial=initial)
        field: Any = self.fields["text"]
        field.queryset = ConsentText.objects.filter(study=subject.study_id)

    def clean_day(self) -> date:
        day: date = self.cleaned_data["day"]
        # It may be tomorrow already at the site.
        if not date(2000, 1, 1) <= day <= timezone.now().date() + timedelta(days=1):
            raise forms.ValidationError("Check the date: it is in the future, or before 2000.")
        return day


class ConsentRemovalForm(ReasonForm):
    answer = forms.ChoiceField(label="The record to remove", widget=forms.RadioSelect)

    def __init__(self, data: Any, answers: list[Consent | ConsentRefusal]) -> None:
        super().__init__(data)
        self.answers = {f"{one.decision}-{one.pk}": one for one in answers}
        field: Any = self.fields["answer"]
        field.choices = [
            (key, f"Version {one.text.version}: {one.decision} on {one.day}, on {one.method}")
            for key, one in self.answers.items()
        ]
        self.put_reason_last()


class ResponseRemovalForm(ReasonForm):
    response = forms.ChoiceField(label="The answers to remove", widget=forms.RadioSelect)

    def __init__(self, data: Any, subject: Subject, chosen: str) -> None:
        super().__init__(data, initial={"response": chosen})
        found = subject.responses.select_related("questionnaire")
        self.responses = {str(one.pk): one for one in found}
        field: Any = self.fields["response"]
        field.choices = [
            (key, f"{one.questionnaire}: {self._when(one)}, on {one.created_at.date()}")
            for key, one in self.responses.items()
        ]
        self.put_reason_last()

    @staticmethod
    def _when(response: Response) -> str:
        return f"session {response.session_id}" if response.session_id else "at enrolment"


class StopForm(PlainForm):
    reason = reason_field("Optional. It is exported with their data. Leave out names.", False)
