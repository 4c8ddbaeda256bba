"""Giving people codes and enrolling them."""

import secrets

from django.core.exceptions import ValidationError
from django.db import transaction

from studies.access import find
from studies.errors import InputError
from studies.models import Enrolment, Site, Study, Subject

# No vowel and no look-alike, so that a code spells no word and can be read aloud.
_ALPHABET = "23456789BCDFGHJKMNPQRSTVWXZ"


def lock_study(study_id: int) -> Study:
    """Until the transaction ends, so that codes, caps and allocations are given out in turn."""
    return Study.objects.select_for_update(no_key=True).get(pk=study_id)


def lock_open_study(study_id: int) -> None:
    lock_study(study_id).require_open()


def require_not_withdrawn(subject: Subject) -> None:
    if Subject.objects.filter(pk=subject.pk, withdrawn_at__isnull=False).exists():
        raise InputError(f"{subject} has withdrawn from the study.")


def require_taking_part(subject: Subject) -> None:
    """Stopping and withdrawing take the same lock, so neither can miss a new session."""
    stored = Subject.objects.select_for_update(no_key=True).filter(pk=subject.pk)
    withdrawn_at, stopped_at = stored.values_list("withdrawn_at", "stopped_at").first() or (0, 0)
    if withdrawn_at:
        raise InputError(f"{subject} has withdrawn from the study.")
    if stopped_at:
        raise InputError(f"{subject} has stopped taking part.")


def is_taken(study_id: int, code: str) -> bool:
    """At any site, seen or not, and in any case of letters."""
    return find(Subject, study=study_id, code__iexact=code) is not None


def check_code(code: str) -> None:
    try:
        Subject._meta.get_field("code").clean(code, None)
    except ValidationError as error:
        raise InputError(f"“{code[:50]}” is no valid code. {error.messages[0]}") from None


def check_new_code(study_id: int, code: str) -> None:
    check_code(code)
    if is_taken(study_id, code):
        raise InputError(f"This study already has a participant with the code {code}.")


def new_code(study_id: int) -> str:
    """Random, since a running number would tell one site how many the others have."""
    while is_taken(study_id, code := "P-" + "".join(secrets.choice(_ALPHABET) for _ in range(5))):
        pass
    return code


@transaction.atomic
def enrol(site: Site, code: str = "", attributes: dict[str, str] | None = None) -> Enrolment:
    lock_open_study(site.study_id)
    if code:
        check_new_code(site.study_id, code)
    code = code or new_code(site.study_id)
    return Subject.objects.create(
        site=site, code=code, attributes=attributes or {}
    ).enrolments.get()


@transaction.atomic
def enrol_again(subject: Subject, site: Site) -> Enrolment:
    """The same person at a further site."""
    lock_open_study(subject.study_id)
    require_not_withdrawn(subject)
    if site.study_id != subject.study_id:
        raise InputError("That site belongs to another study.")
    return Enrolment.objects.get_or_create(subject=subject, site=site)[0]
