"""The rows of the tables in `dictionary.TABLES` that are about people or the whole study."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from django.db.models import F

from calibration.enrolment import corrections, flow
from calibration.enrolment.questionnaires import questions_of
from calibration.jobs.exports.rows import Row
from calibration.models import Amendment, Questionnaire, Response
from calibration.sessions import visits
from studies import consent
from studies.models import Study, Subject


def standing(subject: Subject) -> dict[str, object]:
    """Their later columns of subjects.csv. The subject comes from `flow.with_standing`."""
    return {
        "arm": vars(subject)["arm"],
        "enrolled_at": _time(subject.created_at),
        "status": flow.status_of(subject),
        "stopped_at": _time(subject.stopped_at),
        "stop_reason": subject.stop_reason,
    }


def of(study: Study, codes: Mapping[int, str]) -> dict[str, list[Row]]:
    """`codes` has the exported people, by their ids."""
    people = Subject.objects.filter(pk__in=codes)
    counted = flow.flow_of(study)
    data = "includes simulated or replayed" if counted.is_simulated else "headsets"
    return {
        "consents": [
            [
                codes[c.subject_id],
                c.text.version,
                c.decision,
                c.day,
                c.method,
                c.taken_by,
                _time(c.given_at),
                c.language,
            ]
            for c in consent.answers_of(people)
        ],
        "flow": [[*count, data] for count in counted.counts()],
        "visits": [
            [
                codes[pk],
                one.visit.name,
                one.visit.day,
                one.opens,
                one.closes,
                one.status,
                one.done_on,
            ]
            for pk, schedule in visits.schedules(study.pk, people).items()
            for one in schedule.appointments
        ],
        "questionnaires": list(_questions(study)),
        "responses": list(_responses(codes)),
        "corrections": [
            [codes[c.subject_id], _time(c.created_at), c.author, c.what, c.old, c.new, c.reason]
            for c in corrections.visible().filter(subject__in=people)
        ],
        "amendments": [
            [one.number, _time(one.created_at), one.author, one.reason, *change]
            for one in Amendment.objects.filter(study=study)
            for change in one.changes or [[None] * 3]
        ],
    }


def _time(moment: datetime | None) -> str | None:
    return moment.isoformat(timespec="seconds") if moment else None


def _questions(study: Study) -> Iterator[Row]:
    for asked in Questionnaire.objects.filter(study=study):
        for one in questions_of(asked):
            form = [one.kind, int(one.required), "\n".join(one.labels), one.lowest, one.highest]
            yield [
                asked.name,
                asked.version,
                one.name,
                one.wording,
                asked.title,
                asked.moment,
                *form,
            ]


def _responses(codes: Mapping[int, str]) -> Iterator[Row]:
    found = Response.objects.filter(subject__in=codes).select_related("questionnaire")
    for one in found.annotate(source=F("session__feed__stream__source")):
        whose = [codes[one.subject_id], one.session_id, one.source]
        asked = [one.questionnaire.name, one.questionnaire.version]
        yield from ([*whose, *asked, *answer, _time(one.created_at)] for answer in one.worded)
