"""Writing the audit trail: one call for each entry."""

from collections.abc import Iterable

from django.db.models import Model
from django.http import HttpRequest

from studies.access import study_id_of
from studies.models import AuditEntry, Study

Action = AuditEntry.Action
PARTICIPANT = "the participant"
SHELL = "the command line"
# The longest setting fits twice: as it was, and as it is.
MAX_DETAIL = 25_000


def record(who: HttpRequest | str, action: Action, row: Model, detail: str = "") -> None:
    """`detail` names fields or formats. It must hold no signal, answer, note or token."""
    what = f"{row._meta.verbose_name}: {row}"
    entry = _entry(who, action, what, detail, study_id_of(row))
    entry.kind, entry.row = row._meta.label_lower, row.pk
    entry.save()


def record_for(
    studies: Iterable[int | None],
    who: HttpRequest | str,
    action: Action,
    what: str,
    detail: str = "",
) -> None:
    AuditEntry.objects.bulk_create(_entry(who, action, what, detail, study) for study in studies)


def record_in_scope(who: HttpRequest | str, action: Action, what: str, detail: str = "") -> None:
    """For a list or a dashboard, which shows every study in the current scope."""
    record_for(list(Study.objects.values_list("pk", flat=True)), who, action, what, detail)


def name_of(who: HttpRequest | str) -> str:
    return who if isinstance(who, str) else who.user.get_username()


def _entry(
    who: HttpRequest | str, action: Action, what: str, detail: str, study: int | None
) -> AuditEntry:
    return AuditEntry(
        study_id=study,
        actor=name_of(who)[:300],
        action=action,
        what=what[:200],
        detail=detail[:MAX_DETAIL],
    )
