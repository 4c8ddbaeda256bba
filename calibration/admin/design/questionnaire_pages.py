"""Writing a study's questionnaires."""

from dataclasses import asdict, replace
from typing import Any

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from calibration.admin.design.amendment_pages import AmendingForm
from calibration.admin.enrolment.correction_forms import PlainForm
from calibration.admin.enrolment.study_forms import may_edit
from calibration.enrolment import amendments, questionnaires
from calibration.enrolment.questionnaires import KINDS, MAX_QUESTIONS, Moment, Question
from calibration.models import Questionnaire
from studies.admin.base import form_page, page
from studies.errors import InputError
from studies.models import Study

LARGEST = 10**12


def _limit(label: str) -> forms.FloatField:
    return forms.FloatField(label=label, required=False, min_value=-LARGEST, max_value=LARGEST)


class QuestionForm(PlainForm):
    wording = forms.CharField(
        required=False,
        max_length=300,
        widget=forms.TextInput({"class": "bw-long"}),
        help_text="Empty it to remove the question.",
    )
    kind = forms.ChoiceField(choices=list(KINDS.items()), initial="choice", required=False)
    name = forms.SlugField(
        label="Name in exports", required=False, max_length=40, help_text="Optional."
    )
    labels = forms.CharField(
        label="Options",
        required=False,
        max_length=5000,
        widget=forms.Textarea({"rows": 3}),
        help_text="One on each line. For a scale: the words at its two ends, if any.",
    )
    lowest, highest = _limit("Lowest"), _limit("Highest")
    required = forms.BooleanField(label="It must be answered", required=False)

    question: Question | None = None

    def clean(self) -> None:
        given = self.cleaned_data
        if self.errors or not given["wording"]:
            return
        kind, lines = given["kind"] or "text", map(str.strip, given["labels"].splitlines())
        limits = [given[end] for end in ("lowest", "highest")] * (kind in ("scale", "number"))
        labels = list(filter(None, lines)) if kind in ("choice", "scale") else []
        self.question = Question(
            given["name"], given["wording"], kind, given["required"], labels, *limits
        )
        try:
            self.question.check()
        except InputError as error:
            raise forms.ValidationError(str(error)) from None


class QuestionnaireForm(AmendingForm):
    title = forms.CharField(max_length=120, help_text="Participants see it as the page's heading.")
    moment = forms.ChoiceField(label="When it is asked", choices=Moment.choices)


Questions = forms.formset_factory(QuestionForm, max_num=MAX_QUESTIONS, validate_max=True)


def listing(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_object_or_404(Study, pk=pk)
    every = Questionnaire.objects.filter(study=study).order_by("-version")
    series = [
        [(one, questionnaires.questions_of(one)) for one in every if one.name == newest.name]
        for newest in questionnaires.newest(pk)
    ]
    context = {"series": series, "may_edit": may_edit(request, study), "original": study}
    return page(
        request, "admin/studies/questionnaires.html", "Questionnaires", opts=Study._meta, **context
    )


def edit(request: HttpRequest, pk: int) -> HttpResponse:
    study, name = get_object_or_404(Study, pk=pk), request.GET.get("name", "")
    last = next((one for one in questionnaires.newest(pk) if one.name == name), None)
    if name and last is None:
        raise Http404
    form, rows = _forms(request, study, last)
    back = reverse("admin:studies_study_questionnaires", args=[pk])

    def save() -> HttpResponse:
        if not rows.is_valid():
            raise InputError("Nothing was saved. Look at the questions again.")
        given = form.cleaned_data
        with amendments.changing(study, request, form.reason):
            saved = questionnaires.publish(pk, name, given["title"], given["moment"], _named(rows))
        messages.success(request, f"Saved as version {saved.version}. It applies to new sessions.")
        return redirect(back)

    title = f"Edit {last.title}" if last else "New questionnaire"
    is_full = len(rows.forms) >= MAX_QUESTIONS
    return form_page(
        request, study, "questionnaire", title, form, save, back, rows=rows, is_full=is_full
    )


def _forms(request: HttpRequest, study: Study, last: Questionnaire | None) -> tuple[Any, Any]:
    if "more" in request.POST:  # all that was typed comes back, unchecked, with a new row
        sent = Questions(request.POST).forms[:MAX_QUESTIONS]
        typed = [{field.name: field.value() for field in row} for row in sent]
        return QuestionnaireForm(None, study, initial=request.POST.dict()), Questions(initial=typed)
    if request.method == "POST":
        return QuestionnaireForm(request.POST, study), Questions(request.POST)
    initial = {"title": last.title, "moment": last.moment} if last else {}
    typed = [_typed(one) for one in questionnaires.questions_of(last)] if last else []
    return QuestionnaireForm(None, study, initial=initial), Questions(initial=typed)


def _typed(question: Question) -> dict[str, Any]:
    ends = {"lowest": question.lowest, "highest": question.highest}
    shown = {end: str(value).removesuffix(".0") for end, value in ends.items() if value is not None}
    return asdict(question) | shown | {"labels": "\n".join(question.labels)}


def _named(rows: Any) -> list[Question]:
    found = [row.question for row in rows if row.question]
    names = [one.name for one in found if one.name]
    if not found:
        raise InputError("Write at least one question.")
    if len(set(names)) < len(names):
        raise InputError("Two questions have the same name in exports.")
    for number, one in enumerate(found):
        if not one.name:
            names.append(questionnaires.free_name(one.wording, names, "question"))
            found[number] = replace(one, name=names[-1])
    return found
