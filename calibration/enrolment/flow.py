"""Where each participant stands, and the counts of a CONSORT-style flow. It covers the scope."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.db.models import F, QuerySet
from django.utils import timezone

from calibration.models import Session, Visit
from calibration.sessions import visits
from calibration.sessions.inclusion import ABANDONED_AFTER, STAND_INS
from studies import consent
from studies.models import Enrolment, Site, Study, Subject

# Each stage is the sum of those that it splits into.
SPLITS = {
    "enrolled": ("withdrawn", "declined", "stopped_early", "no_tasks", "not_begun", "began"),
    "began": ("excluded", "under_way", "analysed"),
    "analysed": ("calibrated", "not_calibrated", "unfinished"),
}
STAGES = {
    "enrolled": "Enrolled",
    "withdrawn": "Withdrew, data erased",
    "declined": "Declined consent",
    "stopped_early": "Stopped before any task",
    "no_tasks": "Only a press or recordings",
    "not_begun": "Not begun yet",
    "began": "Began the tasks",
    "excluded": "Every session excluded",
    "under_way": "Still under way",
    "analysed": "Analysed",
    "calibrated": "Calibrated",
    "not_calibrated": "Not calibrated",
    "unfinished": "Never reached a result",
    "stopped_later": "Stopped taking part after they began",
}
# At each later visit, those analysed split into these.
AT_A_VISIT = {
    "attended": "Attended",
    "stopped": "Stopped taking part",
    "missed": "Missed or overdue",
    "pending": "Due or still to come",
}


def with_standing(subjects: QuerySet[Subject]) -> QuerySet[Subject]:
    """Adds `arm`, which is None unless chance gave them one, and what `status_of` needs."""
    found: QuerySet[Subject] = consent.with_versions(subjects).annotate(
        arm=F("allocation__protocol")
    )
    return found


def status_of(subject: Subject) -> str:
    if subject.withdrawn_at:
        return "withdrawn"
    if subject.stopped_at:
        return "stopped"
    return "declined" if consent.has_declined(subject) else "active"


@dataclass
class Course:
    """One person's way through the study."""

    arm: str
    # The first of their sites that is in scope.
    site: Site
    stages: list[str] = field(default_factory=list)
    # Their calibrations that have a result and are not excluded, oldest first.
    results: list[Session] = field(default_factory=list)
    schedule: visits.Schedule | None = None


class Count(NamedTuple):
    stage: str
    arm: str
    site: str
    count: int  # type: ignore[assignment]
    visit: str


@dataclass(frozen=True)
class Flow:
    courses: list[Course]
    visits: list[Visit]
    sites: list[Site]
    # Whether simulated or replayed sessions are counted, and how many are left out otherwise.
    is_simulated: bool
    stand_ins_left_out: int

    @property
    def arms(self) -> list[str]:
        """The empty name, for those who have none, comes last."""
        return sorted({course.arm for course in self.courses} or {""}, key=lambda a: (not a, a))

    @property
    def stages(self) -> dict[str, tuple[str, str]]:
        """Each stage's words, and its visit's name."""
        found = {stage: (words, "") for stage, words in STAGES.items()}
        for number, visit in enumerate(self.visits[1:], 2):
            found |= {f"visit_{number}_{s}": (words, visit.name) for s, words in AT_A_VISIT.items()}
        return found

    def counts(self) -> list[Count]:
        """Every stage, for each arm and site, also where it is 0."""
        seen = Counter((stage, c.arm, c.site) for c in self.courses for stage in c.stages)
        return [
            Count(stage, arm, site.slug, seen[stage, arm, site], visit)
            for stage, (_, visit) in self.stages.items()
            for arm in self.arms
            for site in self.sites
        ]


def flow_of(study: Study, with_stand_ins: bool = False) -> Flow:
    """Simulated and replayed sessions count only if asked for, or if there are no others."""
    sites = {site.pk: site for site in Site.objects.filter(study=study)}
    enrolments = Enrolment.objects.filter(study=study).order_by("-pk")
    first_site = dict(enrolments.values_list("subject", "site"))
    with_signal = Session.objects.filter(study=study).exclude(source="")
    stand_ins = with_signal.filter(source__in=STAND_INS).count()
    is_simulated = stand_ins > 0 and (with_stand_ins or stand_ins == with_signal.count())
    counted = with_signal if is_simulated else with_signal.exclude(source__in=STAND_INS)
    sessions = defaultdict(list)
    for session in counted.defer("settings", "presentation").order_by("started_at", "pk"):
        sessions[session.subject_id].append(session)
    people = Subject.objects.filter(study=study)
    schedules = visits.schedules(study.pk, people, with_stand_ins=is_simulated)
    courses, is_closed = [], study.state == Study.State.CLOSED
    for subject in with_standing(people):
        if subject.pk in first_site:  # or they were enrolled a moment ago
            course = Course(vars(subject)["arm"] or "", sites[first_site[subject.pk]])
            course.schedule = schedules.get(subject.pk)
            _follow(course, status_of(subject), sessions[subject.pk], is_closed)
            courses.append(course)
    planned = list(Visit.objects.filter(study=study))
    return Flow(
        courses, planned, list(sites.values()), is_simulated, stand_ins * (not is_simulated)
    )


def _follow(course: Course, status: str, sessions: list[Session], is_closed: bool) -> None:
    began = [s for s in sessions if s.kind == Session.Kind.CALIBRATION and s.started_at]
    course.stages.append("enrolled")
    # Someone can withdraw between the reading of the sessions and that of the people.
    if not began or status == "withdrawn":
        did_other = any(s.press or s.kind != Session.Kind.CALIBRATION for s in sessions)
        waiting = "no_tasks" if did_other else "not_begun"
        course.stages.append({"stopped": "stopped_early", "active": waiting}.get(status, status))
        return
    # Declining a new consent text ends their part too.
    course.stages += ["began", *["stopped_later"] * (status != "active")]
    kept = [session for session in began if not session.excluded]
    course.results = [session for session in kept if session.state in Session.WITH_RESULT]
    if not kept:
        course.stages.append("excluded")
    elif not course.results and any(map(_is_live, kept)):
        course.stages.append("under_way")
    else:
        # The first result and not the best: each further try is a further chance to pass by luck.
        course.stages += ["analysed", course.results[0].state if course.results else "unfinished"]
        later = course.schedule.appointments[1:] if course.schedule else []
        course.stages += [f"visit_{n}_{_at(a, status, is_closed)}" for n, a in enumerate(later, 2)]


def _is_live(session: Any) -> bool:
    is_recent = session.started_at > timezone.now() - ABANDONED_AFTER
    return bool(session.state in Session.UNDER_WAY and is_recent)


def _at(appointment: visits.Appointment, status: str, is_closed: bool) -> str:
    if appointment.status == visits.Status.DONE:
        return "attended"
    if status != "active":
        return "stopped"
    is_late = appointment.status in (visits.Status.OVERDUE, visits.Status.MISSED)
    return "missed" if is_late or is_closed else "pending"
