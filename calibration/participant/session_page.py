from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext
from django.views.decorators.http import require_http_methods, require_POST, require_safe

from calibration.demo import study
from calibration.enrolment import station_visits
from calibration.models import Session, bar_to
from calibration.participant import again, questionnaire, wording
from calibration.participant.links import at_station, by_link
from calibration.sessions import controls, visits
from devices import quality
from studies import consent
from studies.models import ConsentText
from studies.rules import Open, rule


@rule(Open.PUBLIC)
@require_safe
def welcome(request: HttpRequest) -> HttpResponse:
    return render(request, "welcome.html", {"demo": study.running})


@rule(Open.PUBLIC)
@require_POST
def new_demo_session(request: HttpRequest) -> HttpResponse:
    if study.running is None:
        raise Http404
    return redirect(study.running.new_session())


@require_http_methods(["GET", "HEAD", "POST"])
def _session_page(request: HttpRequest, session: Session, home: str) -> HttpResponse:
    if at_station(session):
        station_visits.reclaim(request, session)
    if bar := bar_to(session):
        if bar.code == "no_consent":
            return _ask_consent(request, session, home)
        context = {"study": session.study, "home": home, "station": at_station(session)}
        return render(request, "participant/paused.html", context, status=409)
    if session.state == Session.State.WAITING and not session.feed.locked:
        visits.settle(session)
    if questionnaire.awaiting(session, after=False):
        return redirect(f"{home}questionnaire/")
    if request.method == "POST":
        return redirect(home)
    stand_in = session.stand_in
    setup = {
        **session.presentation,
        "token": home.split("/")[-2],
        "kind": session.kind,
        "hints": {quality.names(flag)[0]: gettext(hint) for flag, hint in quality.HINTS.items()},
        "stand_in": stand_in and {"source": stand_in["source"], "speed": stand_in["speed"]},
        "tasks": wording.tasks_of(session),
        "gestures": wording.gestures(),
    }
    context = {
        "study": session.study,
        "home": home,
        "setup": setup,
        "words": wording.script_messages(),
        "may_try_again": again.is_allowed(session),
        "questions": questionnaire.next_questions(session, home),
        "answered": session.answers.exists() or questionnaire.has_answered_after(session),
    }
    return render(request, "session.html", context)


session_page = by_link(Session, _session_page)


def _ask_consent(request: HttpRequest, session: Session, home: str) -> HttpResponse:
    text = consent.latest(session.study_id)
    answer = request.POST.get("answer")
    context = {"study": session.study, "home": home, "station": at_station(session)}
    if answer == "agree" and request.POST.get("version") == str(text.version):
        consent.give(session.subject, text)
        return redirect(home)
    if answer == "decline":
        shown = {str(one.version): one for one in ConsentText.objects.all()}
        consent.decline(session.subject, shown.get(request.POST.get("version", ""), text))
        if at_station(session):  # or the next person could agree in their place
            with controls.changing(session.pk) as changed:
                controls.stop(changed)
        return render(request, "participant/declined.html", context)
    context |= {
        "version": text.version,
        "text": consent.wording(text),
        "changed": answer == "agree" or session.subject.consents.exists(),
    }
    return render(request, "participant/consent.html", context)
