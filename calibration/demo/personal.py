"""Someone's own switch: a built-in study of one person, in a database that holds nothing else."""

import threading
from dataclasses import dataclass, field
from typing import Any, Protocol

from django.core.management import call_command
from django.db import transaction

from calibration.demo.study import person
from calibration.enrolment import withdrawal
from calibration.enrolment.links import create_session
from calibration.enrolment.study_templates import default_tasks
from calibration.models import Session, StudySettings, Trial
from calibration.sessions import controls, decision_stream, endings
from calibration.sessions.notify import announce
from devices.models import Ending, Feed, now_ms
from devices.streams import life_cycle
from devices.wire import Refusal
from studies import audit, write_ahead
from studies.access import everywhere, find, study_scope
from studies.errors import InputError
from studies.models import Site, Study, Subject

SLUG = "own-switch"
# Two subjects, so that nothing of one is ever carried over to the other.
ME, SIMULATED = "me", "simulated"
# After so long with no page, the headset has been off, and a switch needs checking again.
LONGEST_BREAK_S = 3600


class Presser(Protocol):
    names: tuple[str, ...]
    paused: bool


@dataclass
class Visit:
    """The session that is open. The database holds only the hashes of its link and its key."""

    session_id: int
    who: str
    link: str
    key: str

    @property
    def feed(self) -> Feed:
        with everywhere():
            return Feed.objects.get(session=self.session_id)

    @property
    def has_lapsed(self) -> bool:
        return 0 < self.feed.takes_until_ms < now_ms() - 1000 * LONGEST_BREAK_S


@dataclass
class Personal:
    speed: float
    presser: Presser | None = None
    visit: Visit | None = None
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def link_for(self, who: str, *, afresh: bool = False) -> str:
        """A visit goes on until it is finished, or has lapsed."""
        with self._lock:
            visit = self.visit
            if afresh or not visit or visit.who != who or visit.has_lapsed or visit.feed.closed:
                self.visit = visit = self._new_visit(who)
            return visit.link

    def proof(self) -> dict[str, str] | None:
        """With which the key presser listens."""
        return {"key": visit.key} if (visit := self.visit) else None

    def refresh_page(self) -> None:
        if visit := self.visit:
            announce(visit.session_id)

    def erase(self) -> None:
        """A withdrawal ends pages and senders, but leaves codes and dates, so the rest goes too."""
        with self._lock, everywhere():
            _require_no_other_study()
            self.visit = None
            for subject in Subject.objects.all():
                withdrawal.withdraw(subject, audit.PARTICIPANT)
            # Ids go on counting, so that a page or sender from before finds no new row as its own.
            with transaction.atomic():
                call_command(
                    "flush", interactive=False, reset_sequences=False, inhibit_post_migrate=True
                )
                set_up()
            write_ahead.empty()

    def _new_visit(self, who: str) -> Visit:
        with study_scope(set_up()), transaction.atomic():
            subject = Subject.objects.get(code=who)
            last, stand_in = subject.sessions.first(), None
            if who == SIMULATED:
                stand_in = {"source": "simulator", "kind": "unmistakable", "person": person(0)}
                stand_in |= {"speed": self.speed, "day": subject.sessions.count()}
            created, link = create_session(subject, stand_in=stand_in)
            with controls.changing(created.pk) as session:
                if _has_only_a_choice(subject):
                    session.presentation["press"] = StudySettings.Press.AFTER
                keep_use(session, last is not None and _keeps_use(last))
                life_cycle.set_live_only(session.feed, not _keeps_use(session))
                return Visit(session.pk, who, link, decision_stream.issue_key(session))


# Set only by `bciweb switch`, which listens on loopback alone.
running: Personal | None = None


@transaction.atomic
def set_up() -> Study:
    """Also ends the visit before, whose link may have gone with the last process."""
    with everywhere():
        _require_no_other_study()
        study, is_new = Study.objects.get_or_create(slug=SLUG, defaults={"name": "Own switch"})
        if is_new:
            site = Site.objects.create(study=study, slug="here", name="This computer")
            StudySettings.objects.create(study=study, press=StudySettings.Press.FIRST)
            for task in default_tasks():
                task.study = study
                task.save()
            for code in (ME, SIMULATED):
                Subject.objects.create(code=code, site=site)
        endings.end_each(Session.objects.filter(feed__closed=False), Ending.PARTICIPANT)
    return study


def _require_no_other_study() -> None:
    if Study.objects.exclude(slug=SLUG).exists():
        raise InputError(
            f"The folder {SLUG} in the data folder holds a study, which this would expose. "
            "Set BCIWEB_DATA_DIR to another folder."
        )


def _has_only_a_choice(subject: Subject) -> bool:
    """Then its check comes first, and not a round of every gesture."""
    visits = subject.sessions.all()
    has_press = visits.filter(press__in=["passed", "untested"]).exists()
    return not has_press and visits.filter(state=Session.State.CALIBRATED).exists()


def is_known() -> bool:
    """Whether the person has set something up with their own headset."""
    return find(Session, subject__code=ME, feed__locked=True) is not None


@transaction.atomic
def follow(session_id: int, page: str, is_cueing: bool) -> None:
    """Only calibration is stored, unless the person asks for more. The page in charge says when."""
    if session := Session.objects.filter(pk=session_id, page=page).first():
        # A trial that ended just before a pause still awaits its last samples.
        awaits = session.trials.filter(state=Trial.State.RECORDING).exists()
        calibrates = is_cueing or awaits or session.state == Session.State.RUNNING
        life_cycle.set_live_only(session.feed, not (calibrates or _keeps_use(session)))


def _keeps_use(session: Session) -> bool:
    return bool(session.presentation["personal"]["keeps_use"])


def keep_use(session: Session, on: bool) -> None:
    """Call it inside `controls.changing`. The next visit begins with the same choice."""
    session.presentation["personal"] = {"keeps_use": on}


def pause_keys(session: Session, on: bool) -> None:
    if running and running.presser:
        running.presser.paused = on


def issue_key(session: Session) -> str:
    """A session has one key, so the key presser must share any that the page makes."""
    key = decision_stream.issue_key(session)
    if running and running.visit and running.visit.session_id == session.pk:
        running.visit.key = key
    return key


def require_real(session: Session) -> None:
    if session.is_personal and session.stand_in:
        raise Refusal("bad_message", "No headset can join the simulated person's visit.")


def page_state(session: Session) -> dict[str, Any]:
    presser = running.presser if running else None
    return {
        "storing": not session.feed.live_only,
        "keeps_use": _keeps_use(session),
        "keys": presser and {"names": presser.names, "paused": presser.paused},
    }
