"""When each person's visits are due, and the visit that a session belongs to."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

from django.db.models import Q, QuerySet
from django.utils import timezone

from calibration.models import Session, Visit
from calibration.sessions.inclusion import STAND_INS
from studies.access import everywhere
from studies.models import Subject

# A session that was given up leaves its visit open. One that is excluded was still attended.
COMPLETES = Q(kind=Session.Kind.CALIBRATION, finished_at__isnull=False) & (
    Q(state__in=Session.WITH_RESULT) | Q(press__in=["passed", "untested"])
)


class Status(StrEnum):
    DONE = "done"
    UPCOMING = "upcoming"
    DUE = "due"
    OVERDUE = "overdue"
    MISSED = "missed"


@dataclass(frozen=True)
class Appointment:
    """One person's visit. The first has no window, and the others have none until it is done."""

    visit: Visit
    status: Status
    opens: date | None
    closes: date | None
    done_on: date | None

    @property
    def is_open(self) -> bool:
        return self.status in (Status.DUE, Status.OVERDUE)

    @property
    def is_outside_window(self) -> bool:
        if self.done_on is None or self.opens is None or self.closes is None:
            return False
        return not self.opens <= self.done_on <= self.closes


@dataclass(frozen=True)
class Schedule:
    appointments: list[Appointment]
    today: date

    @property
    def next(self) -> Appointment | None:
        waiting = (one for one in self.appointments if one.is_open or one.status == Status.UPCOMING)
        return next(waiting, None)

    @property
    def current(self) -> Appointment | None:
        """What a session would be part of now. A second try on the same day is the same visit."""
        done_today = (one for one in reversed(self.appointments) if one.done_on == self.today)
        return next(done_today, None) or next((a for a in self.appointments if a.is_open), None)


def schedule(visits: list[Visit], done: dict[int, date], today: date) -> Schedule:
    """`done` has the day of each completed visit, by its id. `visits` are in order."""
    start = next((done[v.pk] - timedelta(v.day) for v in visits if v.pk in done), None)
    appointments: list[Appointment] = []
    for visit in reversed(visits):
        opens = closes = None
        if start and visit != visits[0]:
            opens, closes = (start + timedelta(visit.day + n * visit.window_days) for n in (-1, 1))
        later = {one.status for one in appointments}
        if visit.pk in done:
            status = Status.DONE
        elif Status.DONE in later:
            status = Status.MISSED
        elif opens is None or closes is None:
            status = Status.DUE if visit == visits[0] else Status.UPCOMING
        elif today <= closes:
            status = Status.DUE if today >= opens else Status.UPCOMING
        else:
            status = Status.MISSED if later - {Status.UPCOMING} else Status.OVERDUE
        appointments.insert(0, Appointment(visit, status, opens, closes, done.get(visit.pk)))
    return Schedule(appointments, today)


def schedules(
    study_id: int, people: QuerySet[Any] | list[int], with_stand_ins: bool = True
) -> dict[int, Schedule]:
    """By subject, and empty in a study with no visits. A visit counts at whichever site."""
    with everywhere():
        if not (visits := list(Visit.objects.filter(study=study_id))):
            return {}
        done: dict[int, dict[int, date]] = defaultdict(dict)
        sessions = Session.objects.filter(COMPLETES, subject__in=people, visit__isnull=False)
        sessions = sessions if with_stand_ins else sessions.exclude(source__in=STAND_INS)
        columns = ("subject", "visit", "finished_at", "site__time_zone")
        for subject, visit, at, zone in sessions.order_by("finished_at").values_list(*columns):
            done[subject].setdefault(visit, timezone.localdate(at, ZoneInfo(zone)))
        zones = Subject.objects.filter(pk__in=people).values_list("pk", "site__time_zone")

        @cache  # thousands of people share a few days
        def shared(zone: str, *days: tuple[int, date]) -> Schedule:
            return schedule(visits, dict(days), timezone.localdate(timezone=ZoneInfo(zone)))

        return {pk: shared(zone, *done[pk].items()) for pk, zone in zones}


def schedule_of(subject: Subject) -> Schedule | None:
    return schedules(subject.study_id, [subject.pk]).get(subject.pk)


def current_visit(subject: Subject) -> Visit | None:
    found = schedule_of(subject)
    return found.current.visit if found and found.current else None


def may_start_alone(subject: Subject) -> bool:
    """In a study with visits, only staff start a session between them."""
    found = schedule_of(subject)
    return not subject.stopped_at and (found is None or found.current is not None)


def settle(session: Session) -> None:
    """For a link that was made ahead of time, as it is opened."""
    if (found := schedule_of(session.subject)) is None:
        return
    over = [
        one.visit.pk for one in found.appointments if one.status in (Status.DONE, Status.MISSED)
    ]
    if session.visit_id in (None, *over):
        session.visit = found.current.visit if found.current else None
        session.save(update_fields=["visit"])


def adopt_earlier(first: Visit) -> int:
    """For a study that names its visits late: each person's first result was their first visit."""
    earlier = Session.objects.filter(COMPLETES, study=first.study_id).order_by("-finished_at")
    firsts = dict(earlier.values_list("subject", "pk"))
    # A newcomer who is in the middle of their tasks must not have to do them again.
    under_way = Session.objects.filter(study=first.study_id, state__in=Session.UNDER_WAY)
    under_way.exclude(subject__in=earlier.values("subject")).update(visit=first)
    return Session.objects.filter(pk__in=firsts.values()).update(visit=first)
