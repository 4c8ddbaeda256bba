import re

import pytest
from django.apps import apps
from django.contrib.auth import authenticate
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django_scopes import ScopeError

from calibration.demo import study as demo
from calibration.models import MentalTask, Session, StudySettings
from studies import consent
from studies.access import everywhere
from studies.models import Membership, Study
from studies.models.members import ApiToken, PasswordLink, RecoveryCode
from tests.accounts import as_user
from tests.driving import Driver
from tests.world import new_session

SESSIONS = "/admin/calibration/session/"


def link_in(response):
    return re.search(r'id="link" href="http://testserver([^"]+)', response.text)[1]


@pytest.mark.parametrize("app", ["studies", "devices", "calibration"])
def test_a_query_outside_any_scope_fails(db, app):
    for model in apps.get_app_config(app).get_models():
        if model in (ApiToken, PasswordLink, RecoveryCode):  # of a login, not of a study
            continue
        with pytest.raises(ScopeError):
            list(model._default_manager.all())


def test_a_visitor_sees_the_welcome_page_and_is_sent_to_log_in(world, client):
    assert client.get("/").status_code == 200
    assert client.get(SESSIONS).url.startswith("/admin/login/")
    assert client.post("/demo/").status_code == 404


@pytest.mark.parametrize(
    ("who", "sites"),
    [("owner", {"north", "south"}), ("colleague", {"north"}), ("stranger", {"west"})],
)
def test_each_researcher_reaches_exactly_their_sites(world, client, who, sites):
    client.force_login(getattr(world, who))
    for address in (SESSIONS, "/admin/studies/subject/"):
        assert {row.site.slug for row in client.get(address).context["cl"].result_list} == sites
    for site, session in world.sessions.items():
        answers = {
            client.get(f"{SESSIONS}{session.pk}/change/").status_code,
            client.get(f"{SESSIONS}{session.pk}/timeline.svg").status_code,
            client.post(f"{SESSIONS}{session.pk}/link/").status_code,
        }
        assert answers == {200 if site in sites else 404}
        created = client.post(f"{SESSIONS}add/", {"subject": session.subject_id})
        assert ("link" in created.context) == (site in sites)


def test_creating_a_subject_leads_to_a_session_and_its_link(world, client):
    client.force_login(world.colleague)
    form = {"code": "P7", "site": world.north.pk, "_save": ""}
    page = client.post("/admin/studies/subject/add/", form, follow=True)
    subject = page.context["original"].pk
    link = link_in(client.post(f"{SESSIONS}add/", {"subject": subject}))
    client.logout()
    with everywhere():
        consent.give(page.context["original"])
    assert len(client.get(link).context["setup"]["tasks"]) == 7
    with everywhere():
        assert link.split("/")[2] not in str(list(Session.objects.values()))


def test_a_code_in_use_at_another_site_is_refused(world, client):
    client.force_login(world.colleague)
    page = client.post("/admin/studies/subject/add/", {"code": "SOUTH", "site": world.north.pk})
    assert "already has a participant" in page.text


def test_a_new_link_retires_the_old_one(world, client):
    session = world.sessions["north"]
    client.force_login(world.owner)
    link = link_in(client.post(f"{SESSIONS}{session.pk}/link/"))
    assert client.get(link).status_code == 200
    assert "opens no session" in client.get(session.link).text


def test_a_new_study_gets_the_seven_tasks(admin_client):
    form = {"name": "New", "slug": "new", "site_set-0-name": "A", "site_set-0-slug": "a"}
    form |= {"site_set-0-time_zone": "UTC"}
    form |= {"site_set-TOTAL_FORMS": 1, "site_set-INITIAL_FORMS": 0}
    assert admin_client.post("/admin/studies/study/add/", form).status_code == 302
    with everywhere():
        names = list(MentalTask.objects.values_list("name", flat=True))
        pk = Study.objects.get().pk
    assert names == ["color", "breathing", "pass", "sport", "finger", "song", "audio"]
    assert admin_client.get(f"/admin/studies/study/{pk}/change/").status_code == 200


@pytest.mark.parametrize("protocol", ["adaptive", "opportunistic"])
def test_a_sessions_page_tells_its_story_with_names_as_text(world, client, unscoped, protocol):
    tasks = [MentalTask(name=name, title=name) for name in ("<b>$a^$", "b", "c")]
    StudySettings.objects.update(protocol=protocol, pipeline="default")
    session = Driver(new_session(world.north, "P", tasks=tasks, seed=0)).finish()
    client.force_login(world.owner)
    page = client.get(f"{SESSIONS}{session.pk}/change/").text
    assert all(step.request.reason.split("<")[0][:12] in page for step in session.steps.all())
    assert f"{session.accuracy:.0%}" in page
    assert "<b>$a" not in page
    for figure in ("timeline", "spectra"):
        assert "&lt;b&gt;$a^$" in client.get(f"{SESSIONS}{session.pk}/{figure}.svg").text


@pytest.mark.parametrize("address", ["/admin/", SESSIONS, "/admin/studies/subject/"])
def test_a_list_makes_as_many_queries_for_many_rows_as_for_few(world, client, address):
    client.force_login(world.owner)
    with CaptureQueriesContext(connection) as few:
        client.get(address)
    expected = len(few)
    with everywhere():
        for number in range(8):
            Driver(new_session(world.south, f"P{number}"))
    with CaptureQueriesContext(connection) as many:
        client.get(address)
    assert len(many) == expected


def test_the_demo_login_opens_nothing_on_a_real_server(db, monkeypatch):
    study = demo.set_up("a password")
    assert authenticate(username="demo", password="a password") is None
    monkeypatch.setattr(demo, "running", demo.Demo(study, 1))
    assert authenticate(username="demo", password="a password").username == "demo"


def test_the_list_of_sessions_names_a_sites_study_only_to_someone_with_several(world):
    address, owner = "/admin/calibration/session/", as_user(world.owner)
    assert re.search(r"field-site_name[^>]*>\s*north\s*<", owner.get(address).text)
    with everywhere():
        Membership.objects.create(study=world.other, user=world.owner, role="owner")
    assert re.search(r"field-site [^>]*>\s*north \(Ours\)", as_user(world.owner).get(address).text)
