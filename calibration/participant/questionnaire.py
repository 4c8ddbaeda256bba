"""A study's own questionnaires, one to a page, before a session or after it."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_http_methods

from calibration.enrolment import questionnaires
from calibration.enrolment.questionnaires import MAX_TEXT, Moment
from calibration.models import Questionnaire, Session, bar_to
from calibration.participant.links import at_station
from studies.errors import InputError


def awaiting(session: Session, after: bool) -> list[Questionnaire]:
    if after:
        return questionnaires.due(session, [Moment.AFTER])
    has_begun = session.state != Session.State.WAITING or session.feed.locked
    return [] if has_begun else questionnaires.due(session, [Moment.ENROLMENT, Moment.BEFORE])


def next_questions(session: Session, home: str) -> str:
    """The path of what is left to ask after the session, if anything is."""
    if awaiting(session, after=True):
        return f"{home}questionnaire/"
    is_asked = session.presentation.get("questions") and not session.answers.exists()
    return f"{home}questions/" if is_asked else ""


def has_answered_after(session: Session) -> bool:
    is_asked = bool(session.presentation.get("questionnaires"))
    return is_asked and session.responses.filter(questionnaire__moment=Moment.AFTER).exists()


@require_http_methods(["GET", "HEAD", "POST"])
def questionnaire(request: HttpRequest, session: Session, home: str) -> HttpResponse:
    is_over = bool(session.finished_at and (session.started_at or session.press))
    waiting = [] if bar_to(session) else awaiting(session, after=is_over)
    if not waiting or session.subject.stopped_at:
        return redirect(home)
    asked = waiting[0]
    # A form that is sent again, by the back button, must not fill in the next one.
    is_sent = request.POST.get("questionnaire") == str(asked.pk)
    rows = [_row(one, request, is_sent) for one in questionnaires.questions_of(asked)]
    refused = any(row["error"] for row in rows)
    if is_sent and not refused:
        given = {row["question"].name: row["answer"] for row in rows if row["answer"] is not None}
        questionnaires.respond(session, asked, given)
        return redirect((next_questions(session, home) if is_over else "") or home)
    context = {"study": session.study, "home": home, "asked": asked, "rows": rows}
    context |= {"refused": refused, "longest": MAX_TEXT, "is_over": is_over}
    context["station"] = at_station(session)
    return render(
        request, "participant/questionnaire.html", context, status=400 if refused else 200
    )


def _row(question: questionnaires.Question, request: HttpRequest, is_sent: bool) -> dict[str, Any]:
    field = f"answer-{question.name}"
    sent = request.POST.get(field, "") if is_sent else ""
    row = {"question": question, "field": field, "sent": sent, "answer": None, "error": ""}
    try:
        return row | {"answer": question.answer(sent)} if is_sent else row
    except InputError as error:
        return row | {"error": str(error)}
