"""Finishing, download, stopping and withdrawal, by a personal link or by a session's."""

from collections.abc import AsyncIterator

from asgiref.sync import sync_to_async
from django.http import Http404, HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import redirect, render
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_GET, require_http_methods, require_POST

from calibration.enrolment import stopping, withdrawal
from calibration.models import Session
from calibration.participant import archive
from calibration.participant.links import at_station, storing
from calibration.sessions import endings
from devices.models import Ending
from studies import audit
from studies.access import row_scope
from studies.models import Enrolment, Subject
from studies.models.subjects import MAX_REASON_LENGTH


def _subject(link: Session | Enrolment) -> Subject:
    """A station's link is in its operator's hands, so it opens nothing beyond its session."""
    if at_station(link):
        raise Http404
    return link.subject


@require_POST
def finish(request: HttpRequest, link: Session | Enrolment, home: str) -> HttpResponse:
    endings.end_each(storing(link), Ending.PARTICIPANT)
    return redirect(home)


@require_GET
def download(request: HttpRequest, link: Session | Enrolment, home: str) -> StreamingHttpResponse:
    subject = _subject(link)
    audit.record(audit.PARTICIPANT, audit.Action.EXPORTED, subject, "their own data, as a zip")
    pieces = archive.zipped(subject, archive.readme())

    def next_piece() -> bytes | None:
        # A coordinator can issue a link, so it must not open another site's sessions.
        with row_scope(link):
            return next(filter(None, pieces), None)

    # Asynchronous, because the server would otherwise gather it all in memory first.
    async def content() -> AsyncIterator[bytes]:
        while piece := await sync_to_async(next_piece)():
            yield piece

    headers = {"Content-Disposition": content_disposition_header(True, f"{subject.code}.zip")}
    return StreamingHttpResponse(content(), content_type="application/zip", headers=headers)


@require_http_methods(["GET", "HEAD", "POST"])
def stop(request: HttpRequest, link: Session | Enrolment, home: str) -> HttpResponse:
    subject, wanted = _subject(link), request.POST.get("do")
    if wanted == "stop":
        # The page has the same limit, and no reason may stand in the way of stopping.
        stopping.stop(
            subject, audit.PARTICIPANT, request.POST.get("reason", "")[:MAX_REASON_LENGTH]
        )
        return redirect(request.path)
    if wanted == "resume" and subject.stopped_themselves:
        stopping.resume(subject, audit.PARTICIPANT)
        return redirect(home)
    context = {"study": link.study, "home": home, "subject": subject, "longest": MAX_REASON_LENGTH}
    return render(request, "participant/stop.html", context)


@require_http_methods(["GET", "HEAD", "POST"])
def withdraw(request: HttpRequest, link: Session | Enrolment, home: str) -> HttpResponse:
    subject, context = _subject(link), {"study": link.study, "home": home}
    if not request.POST.get("sure"):
        return render(request, "participant/withdraw.html", context)
    withdrawal.withdraw(subject, audit.PARTICIPANT)
    vars(request)["languages"] = ()  # switching would ask for a link that is gone
    return render(request, "participant/withdrawn.html", context)
