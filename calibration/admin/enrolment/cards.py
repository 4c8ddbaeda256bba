"""Links to hand out, as cards with a QR code."""

from collections.abc import Sequence

import segno
from django.conf import settings
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from calibration.enrolment.links import issue_personal_link
from studies import audit
from studies.models import Enrolment, Site

MAX_CARDS = 500


def full_address(request: HttpRequest, path: str) -> str:
    return settings.PUBLIC_URL + path if settings.PUBLIC_URL else request.build_absolute_uri(path)


def card(request: HttpRequest, site: Site, path: str, code: str = "") -> dict[str, object]:
    link = full_address(request, path)
    qr = segno.make_qr(link, error="m").svg_inline(omitsize=True, light="#fff", title="QR code")
    return {"site": site, "code": code, "link": link, "qr": qr}


def sheet_of(request: HttpRequest, cards: list[dict[str, object]], back: str) -> HttpResponse:
    context = {"cards": cards, "back": back, "is_local": not settings.PUBLIC_URL}
    return render(request, "enrolling/cards.html", context)


def issue(request: HttpRequest, enrolments: Sequence[Enrolment], back: str) -> HttpResponse:
    with transaction.atomic():
        paths = [issue_personal_link(enrolment) for enrolment in enrolments]
        for enrolment in enrolments:
            _record(request, enrolment, "issued")
    made = zip(enrolments, paths, strict=True)
    return sheet_of(
        request, [card(request, e.site, path, e.subject.code) for e, path in made], back
    )


@transaction.atomic
def revoke(request: HttpRequest, enrolments: Sequence[Enrolment]) -> None:
    for enrolment in enrolments:
        enrolment.token_hash = ""
        enrolment.save(update_fields=["token_hash"])
        _record(request, enrolment, "revoked")


def _record(request: HttpRequest, enrolment: Enrolment, done: str) -> None:
    detail = f"{done} the personal link at {enrolment.site.name}"
    audit.record(request, audit.Action.CHANGED, enrolment.subject, detail)
