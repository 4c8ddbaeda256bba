"""What the tests of corrections, visits and reports share."""

import csv
import io
from dataclasses import asdict
from datetime import timedelta

from asgiref.sync import async_to_sync
from django.utils import timezone

from calibration.enrolment.links import create_session
from calibration.enrolment.questionnaires import Question
from calibration.jobs.exports.exporter import Export, subjects
from calibration.models import Amendment, Questionnaire, Response, Session, Visit
from studies.access import everywhere, study_scope
from studies.models import AuditEntry, ConsentRefusal, Correction

PEOPLE, SESSIONS = "/admin/studies/subject/", "/admin/calibration/session/"


def name_visits(study, *later):
    """A baseline, and each later one as its day and how far off it may be."""
    with everywhere():
        first = Visit.objects.create(study=study, name="Baseline", day=0)
        rest = [Visit(study=study, name=f"Day {d}", day=d, window_days=w) for d, w in later]
        return [first, *Visit.objects.bulk_create(rest)]


def ended(subject, days_ago=0, state="calibrated", accuracy=0.9, site=None, **columns):
    """A session with a result, and no signal behind it."""
    at = timezone.now() - timedelta(days_ago)
    result = {"accuracy": accuracy, "accuracy_low": 0, "accuracy_high": 1, "test_trials": 10}
    own = {"state": state, "started_at": at, "finished_at": at, "source": "headset"}
    with everywhere():
        session = create_session(subject, site=site)[0]
        Session.objects.filter(pk=session.pk).update(**own | {"drive": "mental"} | result | columns)
        return Session.objects.get(pk=session.pk)


def trail(**where):
    with everywhere():
        return list(
            AuditEntry.objects.filter(**where).order_by("pk").values_list("detail", flat=True)
        )


def content_of(response):
    async def gather():
        return b"".join([piece async for piece in response.streaming_content])

    return async_to_sync(gather)()


def table_in(data):
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))


def exported(study, folder):
    """Each table of a CSV export, by its name."""
    with study_scope(study):
        export = Export(study, "csv", folder)
        export.begin(list(subjects()))
        for session in export.remaining():
            export.piece(session)
        export.finish()
    return {path.stem: table_in(path.read_bytes()) for path in export.root.glob("*.csv")}


def conduct_rows(session):
    """One row of each kind, by its name in the API."""
    subject, shared = session.subject, {"study": session.study}
    question = asdict(Question("age", "Your age", "number"))
    words = {"name": "a", "version": 1, "title": "A", "moment": "never", "questions": [question]}
    asked = Questionnaire.objects.get_or_create(words, **shared)[0]
    theirs = {"subject": subject, **shared}
    return {
        "consents": subject.consents.get(),
        "refusals": ConsentRefusal.objects.create(text=subject.consents.get().text, **theirs),
        "corrections": Correction.objects.create(what="age", new="30", reason="Asked", **theirs),
        "responses": Response.objects.create(
            questionnaire=asked, answers={"age": 30}, site=session.site, **theirs
        ),
        "visits": Visit.objects.get_or_create(name="Baseline", day=0, **shared)[0],
        "questionnaires": asked,
        "amendments": Amendment.objects.get_or_create(number=0, **shared)[0],
    }
