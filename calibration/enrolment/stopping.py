"""Someone stops taking part and leaves their data in. Unlike a withdrawal, it can be undone."""

from django.db import transaction
from django.http import HttpRequest
from django.utils import timezone

from calibration.sessions import endings
from devices.models import Ending
from studies import audit
from studies.access import study_scope
from studies.errors import InputError, one_line
from studies.models import Subject
from studies.models.subjects import MAX_REASON_LENGTH


def stop(subject: Subject, who: HttpRequest | str, reason: str = "") -> None:
    """At every site. `who` is a researcher's request, or `audit.PARTICIPANT`."""
    reason = one_line(reason, "The reason", MAX_REASON_LENGTH, shortest=0)
    with study_scope(subject.study), transaction.atomic():
        current = Subject.objects.select_for_update().get(pk=subject.pk)
        if current.withdrawn_at:
            raise InputError(f"{subject} has withdrawn from the study.")
        if current.stopped_at is None:
            current.stopped_at, current.stop_reason = timezone.now(), reason
            current.stopped_themselves = not isinstance(who, HttpRequest)
            current.save(update_fields=list(Subject.TAKING_PART))
            ending = Ending.PARTICIPANT if current.stopped_themselves else Ending.STAFF
            endings.end_each(current.sessions.filter(feed__closed=False), ending)
            audit.record(who, audit.Action.CHANGED, current, "stopped taking part")
        subject.refresh_from_db()


@transaction.atomic
def resume(subject: Subject, who: HttpRequest | str) -> None:
    stopped = Subject.objects.filter(pk=subject.pk, stopped_at__isnull=False)
    if stopped.update(**Subject.TAKING_PART):
        audit.record(who, audit.Action.CHANGED, subject, "takes part again")
    subject.refresh_from_db()
