"""What the tests of accounts and stations share."""

from datetime import timedelta
from urllib.parse import urlsplit

from django import test
from django.contrib.auth.models import User
from django.test.client import ClientHandler
from django.utils import timezone

from studies.access import everywhere
from studies.models import AuditEntry, Membership

MEMBERS = "/admin/studies/membership/"
PASSWORD = "seven green herons"


class Client(test.Client):
    """All share one handler, since WhiteNoise scans every static file for each new one."""

    _shared = ClientHandler(enforce_csrf_checks=False)

    def __init__(self):
        super().__init__()
        self.handler = self._shared


def as_user(user):
    client = Client()
    client.force_login(user)
    return client


def member(study, name, role, *sites):
    with everywhere():
        user = User.objects.create_user(name, password=PASSWORD)
        row = Membership.objects.create(study=study, user=user, role=role, all_sites=not sites)
        row.sites.set(sites)
    return row


def log_in(name, password=PASSWORD, address="127.0.0.1", **fields):
    form = {"username": name, "password": password, **fields}
    return Client().post("/admin/login/", form, REMOTE_ADDR=address)


def shown_link(response):
    return urlsplit(response.context["link"]).path


def trail(study):
    with everywhere():
        return list(AuditEntry.objects.filter(study=study).values_list("actor", "what", "detail"))


def let_pass(monkeypatch, **span):
    then = timezone.now() + timedelta(**span)
    monkeypatch.setattr(timezone, "now", lambda: then)
