"""Pages and a live session, before and after 10,000 copies of one calibration are stored."""

import time
from statistics import median
from typing import Any

from benchmarks import sessions

COPIES = 10_000
PAGES = {
    "dashboard": "/admin/",
    "sessions": "/admin/calibration/session/",
    "participants": "/admin/studies/subject/",
    "new_session": "/admin/calibration/session/add/",
}
# Rows of a table are copied with their ids moved by this much for each copy.
STRIDE = 1000
COPIED = (
    *("studies_subject", "studies_enrolment", "studies_consent", "devices_feed", "devices_stream"),
    *(f"calibration_{name}" for name in ("session", "step", "trial", "trainedmodel")),
    "devices_chunk",
)
MOVED = {"id", "subject_id", "feed_id", "stream_id", "session_id", "model_id"}
CHANGED = {
    "code": "code || i",
    "token_hash": "token_hash || i",
    "sender_hash": "sender_hash || i",
    "recorded_s": "recorded_s + i % 500",
    "frames": "x''",  # no page reads the samples themselves
}


def run() -> dict[str, object]:
    with sessions.site("stored") as site:
        list(sessions.timed_steps(site, 2))
        before = median(ms for ms, _ in sessions.timed_steps(site, 2))
        _copy_first_session(site)
        after = median(ms for ms, _ in sessions.timed_steps(site, 2))
        client = _owner(site)
        pages = {
            name: min(_seconds(client, path) for _ in range(3)) for name, path in PAGES.items()
        }
    return {"page_cpu_s": pages, "step_ms_empty": round(before), "step_ms_stored": round(after)}


def _copy_first_session(site: Any) -> None:
    from django.db import connection, transaction

    from calibration.models import Session

    session = Session.objects.filter(site=site).earliest("pk")
    own = {"subject": session.subject_id, "session": session.pk, "stream": session.feed.stream_id}
    own["feed"] = session.feed_id
    with transaction.atomic(), connection.cursor() as cursor:
        for table in COPIED:
            names = [row[1] for row in cursor.execute(f"PRAGMA table_info({table})").fetchall()]
            kind = table.split("_")[1]
            key = "id" if kind in own else next(f"{k}_id" for k in own if f"{k}_id" in names)
            cells = [
                f"{n} + {STRIDE} * i" if n in MOVED else CHANGED.get(n, f'"{n}"') for n in names
            ]
            cursor.execute(
                "WITH RECURSIVE n(i) AS "
                f"(SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {COPIES}) "
                f"INSERT INTO {table} SELECT {', '.join(cells)} FROM n CROSS JOIN {table} "
                f"WHERE {key} = {own[kind if key == 'id' else key[:-3]]}"
            )


def _owner(site: Any) -> Any:
    from django.contrib.auth.models import User
    from django.test import Client

    client, user = Client(HTTP_HOST="localhost"), User.objects.create_user("owner")
    site.study.membership_set.create(user=user, role="owner")
    client.force_login(user, "calibration.demo.study.Backend")
    return client


def _seconds(client: Any, path: str) -> float:
    began = time.process_time()
    assert client.get(path).status_code == 200
    return round(time.process_time() - began, 2)
