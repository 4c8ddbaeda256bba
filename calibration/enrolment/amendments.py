"""Every change to a study's settings goes into the trail, and amends a protocol that is locked."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Model
from django.http import HttpRequest
from django.utils.text import capfirst

from calibration.enrolment import questionnaires
from calibration.enrolment.subjects import lock_study
from calibration.models import Amendment, MentalTask, Session, StudySettings, Visit
from studies import audit
from studies.errors import InputError, one_line
from studies.models import Site, Study

MAX_REASON_LENGTH = 1000
# Every member reads the amendments, and the seed would let them foresee allocations.
SECRET = "Allocation seed"


class Part(NamedTuple):
    """A row of a study's set-up, with each of its settings as text."""

    name: str
    values: dict[str, str]
    in_protocol: bool


class Change(NamedTuple):
    setting: str
    old: str
    new: str

    def __str__(self) -> str:
        return f"{self.setting}: from “{self.old}” to “{self.new}”"


class ReasonNeeded(InputError):
    def __init__(self, changes: list[Change]) -> None:
        super().__init__("The protocol is locked, so this is an amendment. Give its reason.")
        self.changes = changes


SetUp = dict[tuple[str, object], Part]


def set_up_of(study: Study) -> SetUp:
    """As it is stored now."""
    stored = Study.objects.get(pk=study.pk)
    parts: SetUp = {
        ("study", 0): Part("", _values(stored, ("name", "slug", *Study.DETAILS)), False)
    }
    kinds: list[tuple[str, Any]] = [("", StudySettings), ("Task", MentalTask), ("Visit", Visit)]
    for kind, model in [("Site", Site), *kinds]:
        names = [f.name for f in model._meta.fields if f.name not in ("id", "study")]
        for row in model.objects.filter(study=study):
            name = f"{kind} {row.name}" if kind else ""
            parts[kind, row.pk] = Part(name, _values(row, names), model is not Site)
    for one in questionnaires.newest(study.pk):
        name = f"Questionnaire {one.name}"
        parts["Questionnaire", one.name] = Part(name, _values(one, ("version", "moment")), True)
    return parts


def _values(row: Any, names: Iterable[str]) -> dict[str, str]:
    return {capfirst(str(row._meta.get_field(n).verbose_name)): _text(row, n) for n in names}


def _text(row: Model, name: str) -> str:
    value = getattr(row, name)
    if value is None or value in ("", []):
        return "not set"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(value)
    if shown := getattr(row, f"get_{name}_display", None):
        return str(shown())
    return (
        str(value).removesuffix(".0") if isinstance(value, float) else " ".join(str(value).split())
    )


def _changes(old: Part | None, new: Part | None) -> list[Change]:
    if old is None or new is None:
        whole = [
            "; ".join(f"{label}: {text}" for label, text in part.values.items()) if part else "none"
            for part in (old, new)
        ]
        return [Change(next(part.name for part in (old, new) if part), *whole)]
    return [
        Change(f"{old.name}, {label[0].lower()}{label[1:]}" if old.name else label, was, now)
        for label, was in old.values.items()
        if was != (now := new.values[label])
    ]


def current(study_id: int) -> int | None:
    """The latest amendment's number: 0 if there is none yet, and None if nothing is locked."""
    return Amendment.objects.filter(study=study_id).values_list("number", flat=True).last()


def record_changes(
    study: Study, before: SetUp, who: HttpRequest | str, reason: str
) -> Amendment | None:
    """In the transaction that made them, which holds the study's lock."""
    after, amending = set_up_of(study), []
    number = current(study.pk)
    for key in dict.fromkeys([*before, *after]):
        for change in _changes(before.get(key), after.get(key)):
            audit.record(who, audit.Action.CHANGED, study, str(change))
            if number is not None and (before.get(key) or after[key]).in_protocol:
                is_secret = change.setting == SECRET
                amending.append(Change(SECRET, "hidden", "another") if is_secret else change)
    if number is None or not amending:
        return None
    try:
        reason = one_line(reason, "The reason", MAX_REASON_LENGTH)
    except InputError:
        raise ReasonNeeded(amending) from None
    return _add(study, number + 1, who, reason, amending)


@contextmanager
def changing(study: Study, who: HttpRequest | str, reason: str) -> Iterator[None]:
    with transaction.atomic():
        if lock_study(study.pk).state == Study.State.CLOSED:
            raise InputError("The study is closed, so its settings cannot change.")
        before = set_up_of(study)
        yield
        record_changes(study, before, who, reason)


@transaction.atomic
def lock(study: Study, who: HttpRequest | str) -> None:
    lock_study(study.pk)
    if current(study.pk) is None:
        _add(study, 0, who, "", [])


def may_unlock(study: Study) -> bool:
    """Only while nothing rests on the lock."""
    ran_under_it = Session.objects.filter(study=study, amendment__isnull=False)
    return current(study.pk) == 0 and not ran_under_it.exists()


@transaction.atomic
def unlock(study: Study, who: HttpRequest | str) -> None:
    lock_study(study.pk)
    if not may_unlock(study):
        raise InputError("A session or an amendment rests on the lock, so it stays.")
    Amendment.objects.filter(study=study).delete()
    audit.record(who, audit.Action.CHANGED, study, "unlocked the protocol")


def _add(
    study: Study, number: int, who: HttpRequest | str, reason: str, changes: list[Change]
) -> Amendment:
    detail = f"amendment {number}: {reason}" if number else "locked the protocol"
    audit.record(who, audit.Action.CHANGED, study, detail)
    return Amendment.objects.create(
        study=study, number=number, reason=reason, changes=changes, author=audit.name_of(who)
    )
