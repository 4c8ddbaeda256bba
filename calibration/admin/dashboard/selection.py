"""The dashboard's filters, and the rows that they leave. All of it runs in the viewer's scope."""

import json
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, time
from functools import cached_property, lru_cache
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import ExpressionWrapper, F, Q, TextField
from django.db.models.fields import BooleanField
from django.db.models.functions import Cast
from django.utils import timezone

from calibration.models import Amendment, PressRound, Session
from calibration.models.setup import protocol_choices
from calibration.models.summary import Summary
from calibration.sessions.inclusion import ABANDONED_AFTER, STAND_INS, mixed_amendments
from studies.models import Enrolment, Site, Study

SOURCES = {"real": ["headset"], "all": ["headset", *STAND_INS], "stand_in": STAND_INS}
_COLUMNS = [
    "site_id",
    "kind",
    "state",
    "recorded_s",
    "pair_json",
    "tried_json",
    "accuracy",
    "test_trials",
]


def amendment_choices() -> list[tuple[str, str]]:
    """Empty if no study in scope is locked."""
    numbers = sorted(set(Amendment.objects.values_list("number", flat=True)))
    return [(str(n).lower(), Amendment.label(n).capitalize()) for n in (None, *numbers) if numbers]


def _day(label: str) -> forms.DateField:
    limits = [MinValueValidator(date(2000, 1, 1)), MaxValueValidator(date(2999, 1, 1))]
    widget = forms.DateInput({"type": "date"})
    return forms.DateField(label=label, required=False, validators=limits, widget=widget)


class Entry(NamedTuple):
    """One person's enrolment at one site."""

    subject: int
    site: int
    day: date
    withdrawn: bool
    # They have simulated or replayed sessions, and none with a headset or a file.
    stand_in: bool


@dataclass(frozen=True)
class Selection:
    sites: dict[int, str]
    # Named tuples of the columns of the sessions that are over.
    sessions: list[Any]
    # Named tuples of each session's last round of each gesture. A press can come before the
    # tasks, so these sessions need not have started.
    presses: list[Any]
    enrolments: list[Entry]
    under_way: int
    excluded: int
    other_source: int
    # Sessions that a simulator or a replay stood in for, among those shown.
    stand_ins: int
    has_stand_ins: bool
    # A warning for each study whose calibrations ran under several versions of its protocol.
    mixed: list[str]

    @cached_property
    def calibrations(self) -> list[Any]:
        return [s for s in self.sessions if s.kind == "calibration"]

    @property
    def press_tried(self) -> int:
        return len({one.session_id for one in self.presses})

    @property
    def press_passed(self) -> int:
        return len({one.session_id for one in self.presses if one.result == "passed"})

    @property
    def has_stand_in_presses(self) -> bool:
        return any(one.source in STAND_INS for one in self.presses)

    @property
    def enrolled(self) -> int:
        return len({one.subject for one in self.enrolments if not one.withdrawn})

    @property
    def withdrawn(self) -> int:
        return len({one.subject for one in self.enrolments if one.withdrawn})

    @property
    def stand_ins_enrolled(self) -> int:
        return len({one.subject for one in self.enrolments if one.stand_in})


class Filters(forms.Form):
    study = forms.ModelChoiceField[Study](None, required=False, empty_label="All")
    site = forms.ModelChoiceField[Site](None, required=False, empty_label="All")
    protocol = forms.ChoiceField(choices=lambda: [("", "All"), *protocol_choices()], required=False)
    since = _day("From")
    until = _day("To")
    source = forms.ChoiceField(
        label="Signal",
        choices=[
            ("real", "Headsets only"),
            ("all", "With simulated and replayed"),
            ("stand_in", "Only simulated and replayed"),
        ],
    )

    def __init__(self, data: dict[str, Any]) -> None:
        super().__init__(data, label_suffix="")
        fields: Any = self.fields
        fields["study"].queryset = Study.objects.all()
        fields["site"].queryset = Site.objects.select_related("study")
        if versions := amendment_choices():
            fields["amendment"] = forms.ChoiceField(
                choices=[("", "All"), *versions], required=False
            )
            self.order_fields(["study", "site", "protocol", "amendment"])

    def clean(self) -> None:
        since, until = self.cleaned_data.get("since"), self.cleaned_data.get("until")
        if since and until and until < since:
            self.add_error("until", "The last day is before the first.")

    def select(self) -> Selection:
        study, site = (self.cleaned_data[name] for name in ("study", "site"))
        found = Site.objects.select_related("study")
        sites = [s for s in found if study in (None, s.study) and site in (None, s)]
        several = len({s.study_id for s in sites}) > 1
        sessions = Session.objects.order_by().filter(self._within(sites, "started_at"))
        sessions = sessions.filter(**self._of_protocol())
        recent = Q(state__in=Session.UNDER_WAY, started_at__gt=timezone.now() - ABANDONED_AFTER)
        rows = sessions.filter(started_at__isnull=False).annotate(
            live=ExpressionWrapper(recent, BooleanField()),
            pair_json=Cast("pair", TextField()),
            tried_json=Cast("tasks_tried", TextField()),
        )
        columns = [*_COLUMNS, "accuracy_low", "accuracy_high", "earlier_id", "excluded", "live"]
        columns += ["study_id", "amendment"]
        columns += [field.name for field in Summary._meta.fields if field.name != "tasks_tried"]
        started: list[Any] = list(rows.values_list(*columns, named=True))
        wanted = [s for s in started if s.source in SOURCES[self.cleaned_data["source"]]]
        counted = [s for s in wanted if not s.excluded]
        over = [s for s in counted if not s.live]
        return Selection(
            sites={s.pk: str(s) if several else s.name for s in sites},
            sessions=over,
            presses=self._presses(sites),
            enrolments=self._enrolments(sites),
            under_way=len(counted) - len(over),
            excluded=len(wanted) - len(counted),
            other_source=len(started) - len(wanted),
            stand_ins=sum(s.source in STAND_INS for s in over),
            has_stand_ins=any(s.source in STAND_INS for s in counted),
            mixed=_mixed(over, {s.study_id: f"{s.study}: " * several for s in sites}),
        )

    def _of_protocol(self, prefix: str = "") -> dict[str, Any]:
        """Lookups for the chosen protocol and its chosen version."""
        chosen = {n: v for n in ("protocol", "amendment") if (v := self.cleaned_data.get(n))}
        return {prefix + name: None if v == "none" else v for name, v in chosen.items()}

    def _presses(self, sites: list[Site]) -> list[Any]:
        """The last round and not the best, which would have been chosen by its own score."""
        rounds = PressRound.objects.filter(self._within(sites, "created_at"), session__excluded="")
        rounds = rounds.filter(**self._of_protocol("session__"))
        shown = rounds.annotate(
            source=F("stream__source"), drive=F("model__drive"), result=F("session__press")
        ).filter(source__in=SOURCES[self.cleaned_data["source"]])
        columns = ["session_id", "source", "result", "task", "drive", "outcome", "cued", "hits"]
        rows: Any = shown.values_list(
            *columns, "median_delay_s", "false_presses", "idle_s", named=True
        )
        return list({(row.session_id, row.task): row for row in rows}.values())

    def _enrolments(self, sites: list[Site]) -> list[Entry]:
        """The signal filter is for sessions: whoever tries the simulator is still enrolled."""
        protocol = self._of_protocol()
        people = Session.objects.order_by().values_list("subject", flat=True)
        stand_ins = set(people.filter(source__in=STAND_INS))
        stand_ins -= set(people.filter(source__in=["headset", "file"]) if stand_ins else ())
        followed = set(people.filter(**protocol) if protocol else ())
        found = Enrolment.objects.filter(self._within(sites, "created_at"))
        rows = found.values_list("subject", "site", "created_at", "subject__withdrawn_at")
        zones = {site.pk: zone_of(site) for site in sites}
        return [
            Entry(who, site, at.astimezone(zones[site]).date(), bool(left), who in stand_ins)
            for who, site, at, left in rows
            if not protocol or who in followed
        ]

    def _within(self, sites: list[Site], moment: str) -> Q:
        """A day is the site's own."""
        within = Q(pk__in=[])
        for zone in set(map(zone_of, sites)):
            here = Q(site__in=[site.pk for site in sites if zone_of(site) == zone])
            for name, bound, clock in (("since", "gte", time.min), ("until", "lte", time.max)):
                if day := self.cleaned_data[name]:
                    here &= Q(**{f"{moment}__{bound}": datetime.combine(day, clock, zone)})
            within |= here
        return within


def _mixed(sessions: list[Any], studies: dict[int, str]) -> list[str]:
    numbers = defaultdict(list)
    for session in sessions:
        if session.kind == "calibration":
            numbers[session.study_id].append(session.amendment)
    return [studies[pk] + said for pk, used in numbers.items() if (said := mixed_amendments(used))]


def zone_of(site: Site) -> ZoneInfo:
    return ZoneInfo(str(site.time_zone))


@lru_cache(maxsize=4096)
def names_in(stored: str | None) -> frozenset[str]:
    """Few lists of tasks differ, so each is decoded once and not for every session."""
    return frozenset(json.loads(stored or "[]") or ())
