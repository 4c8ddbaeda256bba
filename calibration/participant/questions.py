"""The short questions after a session. Each can be left out."""

from typing import Any

from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from calibration.models import Answer, Session, Trial
from calibration.participant import wording

RATINGS = [str(rating) for rating in Answer.RATINGS]


@require_http_methods(["GET", "HEAD", "POST"])
def questions(request: HttpRequest, session: Session, home: str) -> HttpResponse:
    if not session.presentation.get("questions") or not session.finished_at:
        raise Http404
    if not session.started_at or session.answers.exists():
        return redirect(home)
    asked = _asked(session)
    given = [(one, value) for one in asked if (value := request.POST.get(one["field"]))]
    refused = any(value not in RATINGS for _one, value in given)
    if request.method == "POST" and not refused:
        with transaction.atomic():
            for one, value in given:
                about = {"session": session, "question": one["question"], "task": one["task"]}
                Answer.objects.get_or_create(**about, defaults={"rating": value, **session.place})
        return redirect(home)
    context = {"study": session.study, "home": home, "asked": asked, "refused": refused}
    return render(request, "participant/questions.html", context, status=400 if refused else 200)


def _asked(session: Session) -> list[dict[str, Any]]:
    done = set(session.trials.filter(state=Trial.State.KEPT).values_list("task", flat=True))
    ease = [_("Very hard"), _("Hard"), _("Neither"), _("Easy"), _("Very easy")]
    fatigue = [_("Not at all"), _("A little"), _("Somewhat"), _("Quite"), _("Very")]
    rows = [
        (Answer.Question.EASE, name, _("How easy was “%(task)s”?") % {"task": title}, ease)
        for name, title in wording.titles_of(session).items()
        if name in done
    ]
    rows.append((Answer.Question.FATIGUE, "", _("How tired are you now?"), fatigue))
    return [
        {
            "field": f"{question}-{task}" if task else f"{question}",
            "question": question,
            "task": task,
            "words": words,
            "choices": list(zip(RATINGS, labels, strict=True)),
        }
        for question, task, words, labels in rows
    ]
