"""Asking whether a file's code means the participant who has that code already."""

from typing import Any

from django.db.models import Count
from django.http import QueryDict

from calibration.enrolment.subjects import check_new_code
from calibration.jobs.imports.job import ROWS_SHOWN, key_of
from calibration.models import Job, Session
from studies.errors import InputError
from studies.models import Subject


def import_context(job: Job, sent: QueryDict) -> dict[str, Any]:
    """For its page: whom it would add to, or one of the sessions that it has stored."""
    if job.state != Job.State.ASKING:
        return {"stored": Session.objects.filter(import_key=key_of(job), study=job.study_id).last()}
    codes = _namesakes(job)
    found = Subject.objects.filter(study=job.study_id, code__in=codes[:ROWS_SHOWN])
    # In scope, since a join would count other sites' sessions too.
    theirs = Session.objects.filter(subject__in=found).order_by()
    counts = dict(theirs.values_list("subject").annotate(Count("pk")))
    namesakes = [
        (s, counts.get(s.pk, 0), sorted(s.attributes.items()), sent.get(f"instead-{s.code}", ""))
        for s in found
    ]
    return {"namesakes": namesakes, "more_namesakes": len(codes[ROWS_SHOWN:])}


def _namesakes(job: Job) -> list[str]:
    """The preview may have shown someone that a code was wrong, and it is corrected by now."""
    present = set(Subject.objects.filter(study=job.study_id).values_list("code", flat=True))
    return [code for code in job.details.get("enrolled", []) if code in present]


def answers(job: Job, sent: QueryDict) -> dict[str, Any]:
    """The job's options `same` and `instead`. No recording joins a participant unasked."""
    codes = _namesakes(job)
    instead = {code: new for code in codes if (new := sent.get(f"instead-{code}", "").strip())}
    taken = {
        person["subject"].casefold() for person in job.details.get("people", {}).get("rows", [])
    }
    for new in instead.values():
        check_new_code(job.study_id, new)
        if new.casefold() in taken:
            raise InputError(f"Someone else in this upload has the code {new}.")
        taken.add(new.casefold())
    same = [code for code in codes if code not in instead]
    if same and "same" not in sent:
        raise InputError(
            f"The study already has a participant {same[0]}. Tick that the file is theirs, or "
            "give the file's person a new code."
        )
    return {"same": same, "instead": instead}
