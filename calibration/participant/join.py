"""People enrol themselves by a site's link."""

import time

from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext
from django.views.decorators.cache import never_cache

from calibration.enrolment.links import issue_personal_link
from calibration.enrolment.subjects import enrol
from studies import audit
from studies.access import find, row_scope
from studies.accounts.address import client_address
from studies.models import JoinLink, Study
from studies.rules import Open, rule
from studies.secrets import digest, new_token

TEMPLATE = "enrolling/join.html"


def issue_join_link(link: JoinLink) -> str:
    token = new_token()
    link.token_hash = digest(token)
    link.save(update_fields=["token_hash", "cap", "per_hour"] if link.pk else None)
    return reverse("join", args=[token])


@rule(Open.SECRET)
@never_cache
def join(request: HttpRequest, token: str) -> HttpResponse:
    link = find(JoinLink, token_hash=digest(token))
    if link is None:
        return render(request, TEMPLATE, status=404)
    with row_scope(link):
        if request.method == "POST":
            return _enrol(request, link)
        return render(request, TEMPLATE, {"link": link, "refusal": _refusal(link)})


def _refusal(link: JoinLink) -> str:
    if link.study.state != Study.State.OPEN or link.joined >= link.cap:
        return gettext("This study is not taking new participants at the moment.")
    return ""


@transaction.atomic
def _enrol(request: HttpRequest, link: JoinLink) -> HttpResponse:
    link = JoinLink.objects.select_for_update().get(pk=link.pk)
    if refusal := _refusal(link):
        return render(request, TEMPLATE, {"link": link, "refusal": refusal}, status=403)
    hour = int(time.time() // 3600)
    counts = link.counts if link.hour == hour else {}
    key = salted_hmac("join", f"{hour}/{client_address(request)}", algorithm="sha256").hexdigest()
    if counts.get(key, 0) >= link.per_hour:
        refusal = gettext("Too many people have joined from your network. Try again in an hour.")
        return render(request, TEMPLATE, {"link": link, "refusal": refusal}, status=429)
    link.hour, link.counts = hour, counts | {key: counts.get(key, 0) + 1}
    link.joined += 1
    link.save(update_fields=["hour", "counts", "joined"])
    enrolment = enrol(link.site)
    audit.record(audit.PARTICIPANT, audit.Action.ADDED, enrolment.subject, "by the site's link")
    return redirect(issue_personal_link(enrolment))
