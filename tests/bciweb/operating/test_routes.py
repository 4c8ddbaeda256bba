import json
import logging
import socket
import sys

import numpy as np
import pytest
from asgiref.sync import async_to_sync
from celery import current_app
from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from prometheus_client.parser import text_string_to_metric_families

from bciweb.asgi import application
from bciweb.logs import JsonFormatter
from bciweb.operating import broker, limits
from calibration.models import Session
from devices.models import Feed, Gap, Stream
from devices.streams import load
from devices.wire import GapKind
from studies.access import everywhere
from tests.world import new_session, new_study

TOKEN = "a-token-for-the-metrics-of-this-test"


def scrape(client, settings):
    settings.METRICS_TOKEN = TOKEN
    text = client.get("/metrics", headers={"Authorization": f"Bearer {TOKEN}"}).text
    samples = [s for family in text_string_to_metric_families(text) for s in family.samples]
    return text, {(s.name, *s.labels.values()): s.value for s in samples}


def failing(client):
    answer = client.get("/readyz")
    failed = {name for name, passed in answer.json()["checks"].items() if not passed}
    assert answer.status_code == (503 if failed else 200)
    return failed


def test_liveness_needs_no_database(client):
    assert client.get("/healthz").json() == {"alive": True}


def test_readiness_names_what_is_wrong(client, db, settings, tmp_path):
    assert failing(client) == set()
    settings.DATA_DIR = tmp_path / "gone"
    assert failing(client) == {"data_folder"}
    MigrationRecorder(connection).migration_qs.filter(app="devices").delete()
    assert failing(client) == {"data_folder", "migrations"}


def test_with_the_database_and_redis_down_readiness_and_metrics_still_answer(client, settings):
    # Without the `db` fixture every query fails. The port is ours, and nothing listens on it.
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        settings.CELERY_BROKER_URL = f"redis://127.0.0.1:{unused.getsockname()[1]}/0"
        assert failing(client) == {"database", "migrations", "redis"}
        found = scrape(client, settings)[1]
    assert (found["bciweb_ready", "redis"], found["bciweb_ready", "data_folder"]) == (0, 1)


@pytest.mark.parametrize(
    ("token", "offered"), [("", "Bearer "), (TOKEN, ""), (TOKEN, "Bearer é"), (TOKEN, TOKEN)]
)
def test_metrics_are_not_found_without_the_token(client, db, settings, token, offered):
    settings.METRICS_TOKEN = token
    assert client.get("/metrics", headers={"Authorization": offered}).status_code == 404


def test_metrics_count_sessions_gaps_and_load_and_name_nobody(client, db, settings, monkeypatch):
    with everywhere():
        site = new_study("hushed", "north")[1]
        for number, state in enumerate(("running", "stopped", "stopped")):
            session = new_session(site, f"CODE-{number}")
            Session.objects.filter(pk=session.pk).update(state=state)
            stream = Stream.objects.create(
                feed=session.feed, rate_hz=512, channels=[], **session.place
            )
            Feed.objects.filter(pk=session.feed_id).update(stream=stream)
            Gap.objects.create(stream=stream, at=1, kind=GapKind.NEW_SENDER, **session.place)
    monkeypatch.setattr(load, "now", load.Load(senders=3, frames=40))
    text, found = scrape(client, settings)
    assert [found["bciweb_sessions", s] for s in ("running", "stopped", "paused")] == [1, 2, 0]
    assert found["bciweb_gaps", "new_sender"] == 1
    assert (found["bciweb_senders",], found["bciweb_frames_total",]) == (3, 40)
    assert {("bciweb_queue_depth", "live"), ("bciweb_lag_seconds",)} <= set(found)
    assert not any(word in text for word in ("CODE-", "hushed", "north", TOKEN))


def test_queue_depth_counts_the_tasks_that_wait(monkeypatch):
    monkeypatch.setattr(broker, "QUEUES", ("unattended",))
    for _ in range(2):
        current_app.send_task("calibration.tasks.tidy_up", queue="unattended", ignore_result=True)
    assert broker.depths() == {"unattended": 2}


def post(path, length=None):
    """The status, and how many MB of an endless body were read before it."""
    sent, read = [], []

    async def receive():
        if sent:
            return {"type": "http.disconnect"}
        read.append(1)
        return {"type": "http.request", "body": bytes(2**20), "more_body": True}

    async def send(message):
        sent.append(message)

    headers = [(b"content-length", b"%d" % length)] if length else []
    scope = {"type": "http", "method": "POST", "path": path, "headers": headers}
    async_to_sync(application)(scope, receive, send)
    return sent[0]["status"], len(read)


@pytest.mark.django_db(transaction=True)
def test_a_body_past_the_limit_is_refused_before_it_is_read():
    assert post("/admin/login/", limits.MAX_BODY_BYTES + 1) == (413, 0)
    assert post("/admin/import/", limits.MAX_BODY_BYTES + 1) == (413, 0)
    assert post("/admin/import/") == (413, 5)
    assert post("/admin/login/") == (413, 5)


@pytest.mark.django_db(transaction=True)
def test_only_the_import_page_takes_a_large_body(monkeypatch):
    monkeypatch.setattr(limits, "_may_import", lambda cookies: True)
    monkeypatch.setattr(limits, "MAX_IMPORT_BYTES", 8 * 2**20)
    assert post("/admin/import/") == (413, 9)
    assert post("/admin/import/1/confirm/") == (413, 5)


@pytest.mark.parametrize(
    ("text", "secret"),
    [
        ("GET /s/Zm9vYmFy/", "Zm9v"),
        ("Authorization: Bearer hush-hush", "hush"),
        ('{"type": "hello", "token": "hush"}', "hush"),
        ("redis://:hush@cache:6379/0", "hush"),
        ("null value\nDETAIL:  Failing row contains (7, hush).", "hush"),
        (repr(b"hush" + bytes(range(60))), "hush"),
        (repr(np.arange(77700.5, 79999)), "777"),
        (repr(list(range(-77710, -77700))), "777"),
    ],
)
def test_a_json_log_line_holds_no_token_and_no_signal(text, secret):
    try:
        raise ValueError(text)
    except ValueError:
        fields = {"msg": "Job 7: %s", "args": (text,), "exc_info": sys.exc_info(), "data": text}
    line = JsonFormatter().format(logging.makeLogRecord(fields | {"created": 0, "process": 1}))
    entry = json.loads(line)
    assert "\n" not in line
    assert secret not in line
    assert entry["message"].startswith("Job 7: ")
    assert "ValueError" in entry["exception"]
