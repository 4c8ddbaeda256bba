from typing import Any

from django import forms
from django.db.models import QuerySet
from unfold.widgets import UnfoldAdminSelectWidget, UnfoldAdminTextInputWidget

from calibration.models import Session, Trial
from calibration.models.setup import pipeline_choices, protocol_choices
from calibration.science import analyses
from calibration.science.analyses.parts import Settings
from studies.errors import InputError
from studies.models import Site

OPTIONS = ("pipeline", "protocol", "bins", "repeats", "pool_by", "pooled_split", "task", "gesture")
TEXT: Any = {"required": False, "widget": UnfoldAdminTextInputWidget}
SELECT: Any = {"required": False, "widget": UnfoldAdminSelectWidget}


class AnalysisForm(forms.Form):
    """`sessions` holds the ids that were ticked in the session list, and then replaces `sites`."""

    analysis = forms.ChoiceField(
        widget=forms.RadioSelect,
        initial="pairs",
        choices=[(name, f"{one.title} ({name})") for name, one in analyses.ANALYSES.items()],
    )
    sessions = forms.RegexField(r"^\d{1,12}(,\d{1,12})*$", required=False, widget=forms.HiddenInput)
    include_simulated = forms.BooleanField(
        label="Include simulated and replayed sessions", required=False
    )
    include_unfinished = forms.BooleanField(
        label="Include stopped and unfinished sessions", required=False
    )
    tasks = forms.CharField(max_length=2000, help_text="Such as rest,count. Empty: all.", **TEXT)
    pipeline = forms.ChoiceField(
        choices=lambda: [("", "The analysis's own"), *pipeline_choices()], **SELECT
    )
    protocol = forms.ChoiceField(choices=lambda: [("", "All"), *protocol_choices()], **SELECT)
    bins = forms.CharField(label="Numbers of bins, such as 100,1024", max_length=200, **TEXT)
    repeats = forms.IntegerField(min_value=1, max_value=analyses.MAX_REPEATS, **TEXT)
    pool_by = forms.CharField(label="Pool by this attribute", max_length=100, **TEXT)
    pooled_split = forms.BooleanField(
        label="Also split with nobody held out",
        required=False,
        widget=UnfoldAdminSelectWidget(choices=[("", "No"), (True, "Yes")]),
    )
    task = forms.CharField(label="The gesture's task", max_length=200, **TEXT)
    gesture = forms.ChoiceField(choices=[("", "Learned"), ("hold", "Hold")], **SELECT)
    seed = forms.IntegerField(min_value=0, max_value=2**31, initial=0, **TEXT)
    shuffle_labels = forms.IntegerField(
        label="Shuffle labels with this seed", min_value=0, max_value=2**31, **TEXT
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.label_suffix = ""
        sites = Site.objects.select_related("study")
        one_study = len({site.study_id for site in sites}) == 1
        self.fields["sites"] = forms.ModelMultipleChoiceField(
            sites,
            required=False,
            widget=forms.CheckboxSelectMultiple,
            initial=list(sites) if one_study else [],
            label="All sessions at these sites" + ("" if one_study else ", of one study"),
        )
        for name in OPTIONS:
            self.fields[name].help_text = f"For {', '.join(analyses.users_of(name))}."

    def option_fields(self) -> list[forms.BoundField]:
        return [self[name] for name in ("tasks", *OPTIONS, "seed", "shuffle_labels")]

    def ticked(self) -> int:
        return len(ids.split(",")) if (ids := self["sessions"].value()) else 0

    def clean_bins(self) -> tuple[int, ...]:
        try:
            return analyses.bins_in(text) if (text := self.cleaned_data["bins"]) else ()
        except InputError as error:
            raise forms.ValidationError(str(error)) from error

    def chosen(self) -> QuerySet[Session]:
        if ids := self.cleaned_data["sessions"]:
            return Session.objects.filter(pk__in=ids.split(","))
        return Session.objects.filter(site__in=self.cleaned_data["sites"])

    def wanted(self) -> list[str]:
        names = [
            *dict.fromkeys(filter(None, map(str.strip, self.cleaned_data["tasks"].split(","))))
        ]
        trials = Trial.objects.filter(session__in=self.chosen(), task__in=names)
        present = set(trials.values_list("task", flat=True))
        if unknown := [name for name in names if name not in present]:
            raise InputError(f"These sessions hold no trial of {', '.join(unknown)}.")
        return names

    def settings(self) -> Settings:
        given = self.cleaned_data | {"pool_by": self.cleaned_data["pool_by"].lower()}
        names = (*OPTIONS, "seed", "shuffle_labels")
        return Settings(**{name: given[name] for name in names if given[name] not in ("", None)})
