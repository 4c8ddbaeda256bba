"""Asking for consent, at a session's link."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from calibration.models import Session
from calibration.participant.links import at_station
from calibration.sessions import controls
from studies import consent


def ask(request: HttpRequest, session: Session, home: str) -> HttpResponse:
    text = consent.latest(session.study_id)
    answer = request.POST.get("answer")
    context = {"study": session.study, "home": home, "station": at_station(session)}
    if answer == "agree" and request.POST.get("version") == str(text.version):
        consent.give(session.subject, text)
        return redirect(home)
    if answer == "decline":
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
