"""Every operation, as each role, beside another site's and another study's data."""

import json
import logging
import re
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
import schemathesis
from django.contrib.auth.models import User
from django.core.handlers.wsgi import WSGIHandler
from django.core.signals import request_finished, request_started
from django.db import close_old_connections, connection, transaction
from django.test import Client
from django.test.utils import CaptureQueriesContext
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.specs.openapi import checks

from bciweb.logs import Formatter
from calibration import tasks
from calibration.api import signals
from calibration.api.tokens import MAX_TOKENS, issue
from calibration.api.v1 import api
from calibration.enrolment.subjects import enrol_again
from calibration.jobs import runner
from calibration.models import (
    Job,
    PressRound,
    TrainedModel,
)
from calibration.science.decoders import PIPELINES
from calibration.science.decoders.model import Model
from devices.models import Stream
from studies.access import everywhere
from studies.models import (
    ApiToken,
    AuditEntry,
    Membership,
    Study,
    Subject,
)
from tests.access_table import EXPORT, READ, RUN
from tests.conduct import conduct_rows
from tests.conftest import ROOT
from tests.driving import Driver
from tests.world import new_session, new_study

# Each login's role at each site. North and south are of one study, west of another.
PEOPLE = {
    "owner": {"north": "owner", "south": "owner"},
    "coordinator": {"north": "coordinator"},
    "analyst": {"north": "analyst"},
    "station": {"north": "station"},
    "mixed": {"north": "coordinator", "south": "coordinator", "west": "analyst"},
    "nobody": {},
    "root": dict.fromkeys(["north", "south", "west"], "owner"),
}
LISTS = ["studies", "sites", "subjects", "sessions", "trials", "models", "presses", "signals"]
LISTS_ALONE = ["consents", "refusals", "corrections", "responses"]
LISTS_ALONE += ["visits", "questionnaires", "amendments"]
# Who may use each operation, stated apart from the code.
OPERATIONS = {
    **{("GET", f"/{kind}{one}"): READ for kind in LISTS for one in ("", "/{id}")},
    **{("GET", f"/exports{rest}"): EXPORT for rest in ("", "/{id}", "/{id}/file")},
    **{("GET", f"/{kind}"): READ for kind in LISTS_ALONE},
    ("GET", "/subjects/{id}/visits"): READ,
    ("GET", "/studies/{id}/flow"): READ,
    ("PATCH", "/subjects/{id}"): RUN,
    ("GET", "/signals/{id}/samples"): EXPORT,
    ("GET", "/models/{id}/file"): EXPORT,
    ("POST", "/exports"): EXPORT,
    ("POST", "/subjects"): RUN,
    ("POST", "/sessions"): RUN,
}


def add_rows(site, code):
    session = new_session(site, code, seed=0)
    driver = Driver(session, source="simulator")
    sent = driver.begin()
    driver.send(sent)
    driver.end()
    model = Model(PIPELINES["default"], ("a", "b"), np.arange(40.0), 0.5).to_json()
    rows = {
        "studies": site.study,
        "sites": site,
        "subjects": session.subject,
        "sessions": session,
        "trials": session.trials.get(),
        "models": TrainedModel.objects.create(session=session, data=model, **session.place),
        "presses": PressRound.objects.create(
            session=session,
            stream=driver.seat.stream,
            switch=0,
            task="jaw",
            outcome="poor_signal",
            **session.place,
        ),
        "signals": driver.seat.stream,
    } | conduct_rows(session)
    exports = {}
    for user in User.objects.all():
        job = Job.objects.create(study=site.study, user=user, kind="export", state="done", file="a")
        job.sites.add(site)
        job.folder.mkdir(parents=True, exist_ok=True)
        (job.folder / job.file).touch()
        exports[user.username] = job.pk
    ids = {kind: row.pk for kind, row in rows.items()}
    return SimpleNamespace(site=site, ids=ids, exports=exports, sent=sent, session=session)


@pytest.fixture
def place(db):
    with everywhere():
        made = [*new_study("one", "north", "south")[1:], new_study("two", "west")[1]]
        tokens = {}
        for name, roles in PEOPLE.items():
            user = User.objects.create_user(name, password="pw", is_superuser=name == "root")
            tokens[name] = issue(user, "script", read_only=False)
            for site in (site for site in made if site.slug in roles and name != "root"):
                Membership.objects.get_or_create(
                    study=site.study, user=user, role=roles[site.slug], all_sites=False
                )[0].sites.add(site)
        at = {site.slug: add_rows(site, site.slug.upper()) for site in made}
    client = Client()

    def ask(who, path, body=None, method=None):
        return client.generic(
            method or ("GET" if body is None else "POST"),
            path if "://" in path else f"/api/v1{path}",
            "" if body is None else body if isinstance(body, str) else json.dumps(body),
            "application/json",
            headers={"Authorization": f"Bearer {tokens.get(who, who)}"} if who else {},
        )

    return SimpleNamespace(at=at, tokens=tokens, ask=ask, **at)


def body_for(path, ids):
    return {
        "/subjects": {"site": ids["sites"]},
        "/subjects/{id}": {"reason": "A check", "attributes": {"age": "30"}},
        "/sessions": {"subject": ids["subjects"]},
        "/exports": {"study": ids["studies"], "sites": [ids["sites"]], "format": "csv"},
    }[path]


def trail():
    with everywhere():
        return list(AuditEntry.objects.order_by("pk").values_list("actor", "action", "detail"))


def test_every_operation_states_the_right_that_is_listed_here():
    stated = {
        (method, path.replace("int:", "")): set(operation.view_func.right.value)
        for _, router in api._routers
        for path, view in router.path_operations.items()
        for operation in view.operations
        for method in operation.methods
    }
    assert stated == OPERATIONS
    paths = api.get_openapi_schema()["paths"]
    served = {(method.upper(), p.removeprefix("/api/v1")) for p in paths for method in paths[p]}
    assert served == set(OPERATIONS)


def test_each_role_reaches_exactly_its_own_rows_through_every_operation(place):
    for (method, path), roles in OPERATIONS.items():
        kind = path.split("/")[1]
        for who, role_at in PEOPLE.items():
            mine = [slug for slug, role in role_at.items() if role in roles]
            ids = {s: (at.ids | {"exports": at.exports[who]})[kind] for s, at in place.at.items()}
            expected, case = {ids[slug] for slug in mine}, (method, path, who)
            if method == "POST":
                for slug, at in place.at.items():
                    with transaction.atomic():
                        status = place.ask(who, path, body_for(path, at.ids)).status_code
                        transaction.set_rollback(True)
                    assert status in ((201, 202) if slug in mine else (404,)), (*case, slug)
            elif "{id}" in path:
                others = {place.north.exports["owner" if who == "root" else "root"]}
                for pk in set(ids.values()) | (others if kind == "exports" else set()):
                    body = body_for(path, place.north.ids) if method == "PATCH" else None
                    status = place.ask(who, path.format(id=pk), body, method).status_code
                    assert status == (200 if pk in expected else 404), (*case, pk)
            elif mine:
                page = place.ask(who, path).json()
                assert {item["id"] for item in page["items"]} == expected, case
                assert page["count"] == len(expected), case
            else:
                assert place.ask(who, path).status_code == 404, case


def test_no_operation_answers_without_a_token_or_writes_with_a_read_only_one(place, client):
    owner = User.objects.get(username="owner")
    reader = issue(owner, "reader", read_only=True)
    for method, path in OPERATIONS:
        address = path.format(id=1)
        for token, cause in ((None, "/account/tokens/"), ("bciweb_wrong", "unknown")):
            answer = place.ask(token, address, method=method)
            assert (answer.status_code, answer["WWW-Authenticate"]) == (401, "Bearer")
            assert cause in answer.json()["detail"]
        if method != "GET":
            assert place.ask(reader, address, {}, method).status_code == 403
    assert place.ask(reader, "/studies").status_code == 200
    client.force_login(owner)
    assert client.get("/api/v1/studies").status_code == 401


def test_a_subject_is_corrected_and_where_they_stand_can_be_read(place):
    ids, path = place.north.ids, f"/subjects/{place.north.ids['subjects']}"

    def patch(**body):
        return place.ask("coordinator", path, {"reason": "From the form"} | body, "PATCH")

    patch(attributes={"Age": "34\0", "hand": "Left"})
    mended = patch(code="N1", attributes={"hand": None}).json()
    assert (mended["code"], mended["attributes"], mended["status"]) == (
        "N1",
        {"age": "34"},
        "active",
    )
    assert patch(attributes={"age": "34\ud800"}).json()["attributes"] == {"age": "34"}
    for wrong in ({"code": "SOUTH"}, {"attributes": {"mrn": "1"}}, {"reason": " "}):
        assert patch(**wrong).status_code == 422
    last = place.ask("analyst", f"/corrections?subject={ids['subjects']}").json()["items"][-1]
    assert [last[name] for name in ("what", "old", "new", "reason")] == [
        "hand",
        "left",
        "",
        "From the form",
    ]
    assert place.ask("analyst", f"{path}/visits").json()[0]["status"] == "due"
    assert place.ask("analyst", f"/studies/{ids['studies']}").json()["amendment"] == 0
    flow = place.ask("analyst", f"/studies/{ids['studies']}/flow").json()
    assert [(c["site"], c["count"]) for c in flow["counts"] if c["stage"] == "enrolled"] == [
        ("north", 1)
    ]
    assert flow["simulated"]


def test_a_subject_of_two_sites_gives_away_nothing_of_the_other(place):
    south, north = place.south, place.north.site
    with everywhere():
        enrol_again(south.session.subject, north)
    subject = south.ids["subjects"]
    assert place.ask("coordinator", f"/subjects/{subject}").json()["sites"] == [north.pk]
    assert place.ask("coordinator", f"/subjects?site={south.site.pk}").json()["items"] == []
    assert place.ask("coordinator", f"/sessions?subject={subject}").json()["items"] == []
    there = {"subject": subject, "site": south.site.pk}
    assert place.ask("coordinator", "/sessions", there).status_code == 404
    assert place.ask("coordinator", "/sessions", {"subject": subject}).json()["site"] == north.pk


def test_lists_are_paged_and_filtered_with_a_constant_number_of_queries(place):
    place.ask("root", "/studies")  # the day's first use is noted
    for kind in [*LISTS, *LISTS_ALONE, "exports"]:
        counts = []
        for limit in (1, 500):
            with CaptureQueriesContext(connection) as queries:
                whole = place.ask("root", f"/{kind}?limit={limit}").json()
            counts.append(len(queries))
        assert counts[0] == counts[1], kind
        found, address = [], f"/{kind}?limit=1"
        while address:
            page = place.ask("root", address).json()
            found, address = found + page["items"], page["next"]
        assert found == whole["items"]
        assert len(found) > 1
    for kind in ("trials", "models", "signals"):
        page = place.ask("root", f"/{kind}?session={place.south.ids['sessions']}").json()
        assert [item["id"] for item in page["items"]] == [place.south.ids[kind]]


def test_whatever_is_not_from_a_headset_is_labelled(place):
    for source, label in (("simulator", "simulated"), ("replay", "replayed"), ("file", "imported")):
        with everywhere():
            Stream.objects.update(source=source)
        for kind in ("sessions", "trials", "models", "signals"):
            assert {i["source"] for i in place.ask("owner", f"/{kind}").json()["items"]} == {label}


def test_samples_come_in_bounded_pieces_and_are_those_that_were_sent(place, monkeypatch):
    monkeypatch.setattr(signals, "MAX_VALUES", 700)
    pieces, address = [], f"/signals/{place.north.ids['signals']}/samples?start=5&stop=1900"
    while address:
        page = place.ask("analyst", address).json()
        pieces, address = [*pieces, page["values"]], page["next"]
    assert [len(piece) for piece in pieces] == [700, 700, 495]
    np.testing.assert_array_equal(np.concatenate(pieces), place.north.sent.values[5:1900])


def test_reads_changes_and_downloads_are_audited_with_the_tokens_name(place):
    ids = place.north.ids
    for path, body, action in [
        ("/subjects", None, "viewed"),
        (f"/sessions/{ids['sessions']}", None, "viewed"),
        (f"/signals/{ids['signals']}/samples", None, "exported"),
        (f"/models/{ids['models']}/file", None, "exported"),
        ("/subjects", {"site": ids["sites"]}, "added"),
        ("/sessions", {"subject": ids["subjects"]}, "added"),
    ]:
        before = len(trail())
        assert "no-store" in place.ask("owner", path, body)["Cache-Control"]
        [entry] = trail()[before:]
        assert entry[:2] == ("owner", action)
        assert "“script”" in entry[2]


def test_a_mistake_gets_json_that_names_the_cause(place):
    ids, south = place.north.ids, place.south.site.pk
    for path, body, status, cause in [
        ("/subjects?limit=501", None, 422, "limit: Input should be less than or equal to 500"),
        ("/sessions?subjct=1", None, 422, "“subjct” is no parameter"),
        (f"/sessions?subject={10**30}", None, 422, "subject"),
        (f"/sessions/{10**30}", None, 404, "no session"),
        (f"/signals/{ids['signals']}/samples?start=999999", None, 422, "range is empty"),
        ("/subjects", {"site": south, "code": "north"}, 422, "already has"),
        ("/subjects", {"site": south, "code": "a b\0"}, 422, "no valid code"),
        ("/subjects", {"site": south, "name": "x"}, 422, "name: Extra"),
        ("/subjects", "{", 400, "Cannot parse"),
        ("/subjects", " " * 3_000_000, 400, "exceeded"),
        ("/sessions", {"subject": ids["subjects"], "site": south}, 422, "not enrolled at south"),
        ("/exports", {"study": ids["studies"], "format": "mat"}, 422, "'bids' or 'csv'"),
        ("/studies", {}, 405, "only GET"),
        ("/studies/", None, 404, "no such address"),
    ]:
        answer = place.ask("owner", path, body)
        assert (answer.status_code, cause in answer.json()["detail"]) == (status, True), path
    with everywhere():
        Study.objects.update(state="closed")
    assert "closed" in place.ask("owner", "/subjects", {"site": south}).json()["detail"]


def test_a_token_is_shown_once_stored_hashed_and_revoked_only_by_its_owner(place, client):
    client.force_login(User.objects.get(username="analyst"))
    form = {"name": "<b>R</b>", "read_only": "on", "password": "pw"}
    assert "bciweb_" not in client.post("/account/tokens/", form | {"password": "no"}).text
    [token] = re.findall(r"bciweb_[\w-]{32}", client.post("/account/tokens/", form).text)
    assert "already have a token" in client.post("/account/tokens/", form).text
    shown = client.get("/account/tokens/").text
    assert "&lt;b&gt;R" in shown
    assert token not in shown + str(list(ApiToken.objects.values())) + str(trail())
    assert token not in Formatter().format(logging.makeLogRecord({"msg": f"?t={token}"}))
    assert place.ask(token, "/studies").status_code == 200
    theirs = ApiToken.objects.get(user__username="owner").pk
    assert client.post("/account/tokens/", {"revoke": theirs}).status_code == 404
    client.post("/account/tokens/", {"revoke": ApiToken.objects.get(read_only=True).pk})
    assert place.ask(token, "/studies").status_code == 401
    assert trail()[-1] == ("analyst", "account", "API token “<b>R</b>” revoked")
    for number in range(MAX_TOKENS - 1):
        issue(User.objects.get(username="analyst"), str(number), read_only=True)
    assert "Revoke one first" in client.post("/account/tokens/", form).text


def test_a_token_follows_its_logins_rights_and_dies_with_it(place):
    with everywhere():
        Membership.objects.filter(user__username="analyst").delete()
    assert place.ask("analyst", "/studies").status_code == 404
    User.objects.filter(username="mixed").update(is_active=False)
    assert place.ask("mixed", "/studies").status_code == 401
    owner = User.objects.get(username="owner")
    for owner.is_active in (False, True):
        owner.save()
        assert place.ask("owner", "/studies").status_code == 401


@pytest.fixture
def application():
    """As with Django's test client, a request must not close the test's connection."""
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield WSGIHandler()
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


def test_schemathesis_finds_no_answer_that_departs_from_the_description(place, application):
    schema = schemathesis.openapi.from_wsgi("/api/v1/openapi.json", application)
    headers = {"Authorization": f"Bearer {place.tokens['owner']}"}
    ids, succeeded = place.north.ids | {"exports": place.north.exports["owner"]}, set()
    wanted = [
        schemathesis.checks.not_a_server_error,
        checks.status_code_conformance,
        checks.content_type_conformance,
        checks.response_schema_conformance,
    ]

    def call(case):
        answer = case.call_and_validate(headers=headers, checks=wanted)
        if answer.status_code < 300:
            succeeded.add((case.method.upper(), case.path.removeprefix("/api/v1")))

    for operation in (result.ok() for result in schema.get_all_operations()):
        path = operation.path.removeprefix("/api/v1")
        # Random ids find no row, so each operation also gets one request that does.
        real = {"path_parameters": {"id": ids[path.split("/")[1]]}} if "{id}" in path else {}
        posts = operation.method.upper() != "GET"
        call(operation.Case(**real, **({"body": body_for(path, ids)} if posts else {})))
        cases = st.one_of(operation.as_strategy(generation_mode=mode) for mode in GenerationMode)
        few = settings(
            max_examples=20 if posts else 6,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        few(given(cases)(lambda case: call(case)))()
    assert succeeded == set(OPERATIONS)


@pytest.mark.filterwarnings("ignore:StreamingHttpResponse must consume")
@pytest.mark.django_db(transaction=True)
def test_the_manuals_examples_run(place, live_server, monkeypatch, tmp_path, client):
    def work(_):
        with everywhere():
            runner.advance(Job.objects.get(state="running").pk)

    monkeypatch.setenv("BCIWEB_URL", live_server.url)
    monkeypatch.setenv("BCIWEB_TOKEN", place.tokens["owner"])
    monkeypatch.setattr(tasks, "queue_job", lambda job: None)
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/developer/api.md").read_text(), re.S
    ):
        exec(example, names)
        names["time"] = SimpleNamespace(sleep=work)  # in place of a worker
    np.testing.assert_array_equal(names["samples"], place.north.sent.values)
    assert client.get(names["link"].removeprefix(live_server.url)).status_code == 200
    with everywhere():
        assert Subject.objects.get(code="P042").sessions.count() == 1
    with zipfile.ZipFile("study.zip") as archive:
        content = b"".join(map(archive.read, archive.namelist()))
    assert b"SOUTH" in content
    assert b"WEST" not in content
