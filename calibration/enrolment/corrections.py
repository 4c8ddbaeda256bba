"""Mending mistakes. The trail says that one was mended, and a `Correction` says how and why.

The caller has checked the right to run the study for every row that it passes in. These work in a
closed study too, since that is when data are cleaned.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial

from django.db import transaction
from django.db.models import Q, QuerySet
from django.dispatch import Signal
from django.http import HttpRequest

from calibration.enrolment import attributes, roster
from calibration.enrolment.links import issue_link
from calibration.enrolment.subjects import check_code, lock_study
from calibration.models import Allocation, Response, Session, Visit
from calibration.sessions import controls, recordings
from calibration.sessions.notify import announce
from devices.models import Ending, Feed
from studies import audit, write_ahead
from studies.access import everywhere, study_scope
from studies.errors import InputError, one_line
from studies.models import Consent, ConsentRefusal, Correction, Enrolment, Site, Study, Subject
from studies.models.subjects import MAX_REASON_LENGTH
from studies.secrets import new_token

# Sent with `session` just before it is taken from its participant, in the whole study's scope.
detaching = Signal()


@dataclass(frozen=True)
class Grounds:
    """Who mends a mistake, and why."""

    who: HttpRequest | str
    reason: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "reason", one_line(self.reason, "The reason", MAX_REASON_LENGTH))

    def note(self, subject: Subject, what: str, old: str, new: str, at: int | None = None) -> None:
        Correction.objects.create(
            study_id=subject.study_id,
            subject=subject,
            at_site_id=at,
            what=what,
            old=old,
            new=new,
            reason=self.reason,
            author=audit.name_of(self.who),
        )


@dataclass(frozen=True)
class Edit:
    """What is to change in one subject. An empty code keeps theirs."""

    subject: int
    code: str
    attributes: Mapping[str, str | None]


def visible() -> QuerySet[Correction]:
    anywhere = Q(at_site=None) | Q(at_site__in=Site.objects.all())
    return Correction.objects.filter(anywhere, subject__in=Subject.objects.all())


def edits_in(people: roster.Roster, study: Study) -> list[Edit]:
    """One for each row of a spreadsheet. Raises with one line of text for each problem."""
    mine = Subject.objects.filter(study=study)
    exact = {subject.code: subject for subject in mine}
    folded = {code.casefold(): subject for code, subject in exact.items()}
    edits, problems = [], []
    seen: dict[int, int] = {}
    for line, code, new_code, cells in people.rows:
        try:
            if (subject := exact.get(code) or folded.get(code.casefold())) is None:
                raise InputError(f"Nobody at your sites has the code “{code[:50]}”.")
            if (first := seen.setdefault(subject.pk, line)) != line:
                raise InputError(f"The code {code} is also on line {first}.")
            if subject.withdrawn_at:
                raise InputError(f"{subject} has withdrawn from the study.")
            if new_code:
                check_code(new_code)
            edits.append(Edit(subject.pk, new_code, cells))
        except InputError as error:
            problems.append(f"Line {line}: {error}")
    roster.refuse_if_any(problems)
    _require_distinct(study.pk, edits)
    return edits


def differences(subject: Subject, edit: Edit) -> list[tuple[str, str, str]]:
    """What changes, with its old and its new value."""
    old, new = subject.attributes, attributes.updated(subject.attributes, edit.attributes)
    found = [("code", subject.code, edit.code or subject.code)]
    found += [(name, old.get(name, ""), new.get(name, "")) for name in sorted({*old, *new})]
    return [one for one in found if one[1] != one[2]]


@transaction.atomic
def correct(study_id: int, edits: list[Edit], grounds: Grounds, how: str = "") -> int:
    """All or none, so two people can swap codes. Gives the number of people who changed."""
    lock_study(study_id)
    people = _locked(edit.subject for edit in edits)
    for edit in (edit for edit in edits if edit.code not in ("", people[edit.subject].code)):
        check_code(edit.code)
        Subject.objects.filter(pk=edit.subject).update(code=new_token()[:40])  # makes room
    _require_distinct(study_id, [edit for edit in edits if edit.code != people[edit.subject].code])
    changed = 0
    for edit in edits:
        subject = people[edit.subject]
        if not (found := differences(subject, edit)):
            continue
        said = [f"the code, which was {subject}"] if edit.code not in ("", subject.code) else []
        subject.code = edit.code or subject.code
        new = attributes.updated(subject.attributes, edit.attributes)
        said += ["attributes"] if new != subject.attributes else []
        subject.attributes = new
        subject.save(update_fields=["code", "attributes"])
        for difference in found:
            grounds.note(subject, *difference)
        detail = " ".join(filter(None, ["corrected", " and ".join(reversed(said)), how]))
        audit.record(grounds.who, audit.Action.CHANGED, subject, detail)
        changed += 1
    return changed


def _require_distinct(study_id: int, edits: list[Edit]) -> None:
    renamed = {edit.subject: edit.code for edit in edits if edit.code}
    with everywhere():
        codes = Subject.objects.filter(study=study_id).values_list("pk", "code") if renamed else []
        taken = {code.casefold() for pk, code in codes if pk not in renamed}
    for code in renamed.values():
        if code.casefold() in taken:
            raise InputError(
                f"Another participant of this study has, or would get, the code {code}."
            )
        taken.add(code.casefold())


def _locked(ids: Iterable[int]) -> dict[int, Subject]:
    """A withdrawal takes the same lock, so nothing is written about someone who has just left."""
    wanted = set(ids)
    found = {
        s.pk: s for s in Subject.objects.select_for_update().filter(pk__in=wanted).order_by("pk")
    }
    if len(found) < len(wanted):
        raise InputError("One of these participants is no longer at your sites.")
    if gone := next((subject for subject in found.values() if subject.withdrawn_at), None):
        raise InputError(f"{gone} has withdrawn from the study.")
    return found


@transaction.atomic
def remove_consent(answer: Consent | ConsentRefusal, grounds: Grounds) -> None:
    """For one that was entered by mistake, or given under someone else's code."""
    subject = _locked([answer.subject_id])[answer.subject_id]
    was = f"{answer.decision} on {answer.day}, on {answer.method}"
    grounds.note(subject, f"consent to version {answer.text.version}", was, "")
    audit.record(grounds.who, audit.Action.ERASED, answer, "recorded by mistake")
    answer.delete()


@transaction.atomic
def remove_response(response: Response, grounds: Grounds) -> None:
    """The answers themselves are not kept, since they may be someone else's or hold a name."""
    subject = _locked([response.subject_id])[response.subject_id]
    was = f"given on {response.created_at.date()}"
    grounds.note(subject, f"answers to {response.questionnaire}", was, "", response.site_id)
    audit.record(grounds.who, audit.Action.ERASED, response, f"{subject}: {response.questionnaire}")
    response.delete()
    transaction.on_commit(write_ahead.empty)


@transaction.atomic
def set_visit(session: Session, visit: Visit | None, grounds: Grounds) -> None:
    subject = _locked([session.subject_id])[session.subject_id]
    old, new = (str(one or "") for one in (session.visit, visit))
    grounds.note(subject, f"visit of session {session.pk}", old, new, session.site_id)
    with controls.changing(session.pk) as changed:
        changed.visit = visit
    detail = f"visit: from {old or 'none'} to {new or 'none'}"
    audit.record(grounds.who, audit.Action.CHANGED, session, detail)


def move(session: Session, to: Subject, grounds: Grounds) -> None:
    with study_scope(session.study), transaction.atomic():
        giver = _locked([session.subject_id, to.pk])[session.subject_id]
        current = Session.objects.filter(pk=session.pk, subject=giver).first()
        if current is None or to.study_id != session.study_id or to == giver:
            raise InputError("The session can move only to another participant of its study.")
        if current.kind != Session.Kind.IMPORTED and not current.finished_at:
            raise InputError("This session is not over. End it first, or wait for its result.")
        detaching.send(Session, session=current)
        Enrolment.objects.get_or_create(subject=to, site=session.site)
        with controls.changing(session.pk) as moved:
            controls.stop(moved, Ending.STAFF)
            moved.subject = to
            # Whoever holds the old link could download the new owner's data, or withdraw them.
            issue_link(moved)
        moved.responses.update(subject=to)
        what = f"session {session.pk}"
        grounds.note(giver, what, "theirs", "moved to another participant", session.site_id)
        grounds.note(to, what, "another participant's", "moved to them", session.site_id)
        audit.record(grounds.who, audit.Action.CHANGED, moved, f"moved from {giver} to {to}")
        if moved.kind == Session.Kind.IMPORTED:
            _drop_if_left_empty(giver, moved.site, grounds)
        transaction.on_commit(partial(announce, session.pk))


def imported_with(session: Session, whole: bool) -> QuerySet[Session]:
    """The sessions of its file, or of all the files that were imported together with it."""
    same = {"import_key": session.import_key} if whole and session.import_key else None
    return Session.objects.filter(
        kind=Session.Kind.IMPORTED,
        site=session.site_id,
        **same or {"file_digest": session.file_digest},
    )


def undo_import(session: Session, whole: bool, grounds: Grounds) -> int:
    """Gives the number of sessions removed. Their files can then be imported again."""
    with study_scope(session.study), transaction.atomic():
        lock_study(session.study_id)
        people = _locked(imported_with(session, whole).values_list("subject", flat=True))
        if not (sessions := list(imported_with(session, whole))):
            raise InputError("This import has been undone already.")
        for one in sessions:
            detaching.send(Session, session=one)
            grounds.note(people[one.subject_id], f"session {one.pk}", "imported", "", one.site_id)
            audit.record(grounds.who, audit.Action.ERASED, one, "its import was undone")
            Feed.objects.filter(pk=one.feed_id).delete()
        gone = [_drop_if_left_empty(person, session.site, grounds) for person in people.values()]
        # With nobody left to withdraw, the trail is the one place for the reason.
        detail = f"undid an import of {len(sessions)} session{'s' * (len(sessions) != 1)}"
        detail += f": {grounds.reason}" * all(gone)
        audit.record(grounds.who, audit.Action.CHANGED, session.site, detail)
        transaction.on_commit(recordings.forget)
        transaction.on_commit(write_ahead.empty)
    return len(sessions)


def _drop_if_left_empty(subject: Subject, site: Site, grounds: Grounds) -> bool:
    """Takes back an enrolment that only an import made. True if the participant went with it."""
    made = subject.enrolments.filter(site=site, by_import=True, token_hash="")
    if not made.exists() or subject.sessions.filter(site=site).exists():
        return False
    if subject.site_id != site.pk:
        made.delete()
        return False
    others = (subject.enrolments.exclude(site=site), subject.consents, subject.refusals)
    if subject.attributes or subject.stopped_at or any(rows.exists() for rows in others):
        return False
    if Allocation.objects.filter(subject=subject).exists():
        return False
    audit.record(grounds.who, audit.Action.ERASED, subject, "an import made them, and none is left")
    subject.delete()
    return True
