"""Every route and admin model, as each role, beside another site's and another study's data."""

from types import SimpleNamespace

import numpy as np
import pytest
from django.apps import apps
from django.contrib import admin
from django.contrib.auth.models import User
from django.core.exceptions import ImproperlyConfigured
from django.db import transaction
from django.urls import URLResolver, get_resolver, path, reverse
from django.utils import timezone

from bciweb.asgi import sockets
from calibration.jobs.analysis import report_folder
from calibration.models import Job, TrainedModel
from calibration.science.decoders.model import Model
from studies import audit
from studies.access import Right, everywhere
from studies.models import AuditEntry, Membership, Site, Study
from studies.models.members import Invitation
from studies.rules import Open
from tests import access_table as table
from tests.driving import Driver
from tests.world import new_session, new_study

# Each login's role at each site. North and south are of one study, west of another.
PEOPLE = {
    "owner": {"north": "owner", "south": "owner"},
    "coordinator": {"north": "coordinator"},
    "analyst": {"north": "analyst"},
    "station": {"north": "station"},
    "mixed": {"north": "analyst", "south": "analyst", "west": "owner"},
    "nobody": {},
}


def add_rows(site):
    session = new_session(site, f"CODE-{site.slug}", seed=0)
    Driver(session)
    model = Model(session.plan.pipeline, ("color", "song"), np.zeros(40), 0)
    TrainedModel.objects.create(session=session, data=model.to_json(), **session.place)
    audit.record("someone", audit.Action.VIEWED, session)
    for name in ("owner", "coordinator", "analyst"):
        user = User.objects.get(username=name)
        if site.study.membership_set.filter(user=user).exists():
            job = Job.objects.create(
                study=site.study, user=user, kind="import", state="done", file="a.zip"
            )
            job.sites.add(site)
            job.folder.mkdir(parents=True, exist_ok=True)
            (job.folder / job.file).touch()
            report_folder(job).mkdir(exist_ok=True)
            (report_folder(job) / "a.html").touch()
    Invitation.objects.create(
        study=site.study,
        role="analyst",
        all_sites=True,
        token_hash=site.slug,
        expires_at=timezone.now(),
        issued_by=User.objects.earliest("pk"),
    )


@pytest.fixture
def place(db):
    with everywhere():
        made = [*new_study("study-one", "north", "south")[1:], new_study("study-two", "west")[1]]
        sites = {site.slug: site for site in made}
        for name, roles in PEOPLE.items():
            user = User.objects.create_user(name)
            for slug, role in roles.items():
                member, _ = Membership.objects.get_or_create(
                    study=sites[slug].study, user=user, role=role, all_sites=False
                )
                member.sites.add(sites[slug])
        for site in made:
            add_rows(site)
    return SimpleNamespace(sites=sites)


def routes(patterns=None):
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns)
        elif getattr(pattern.callback, "rule", None) is not Open.TOKEN:  # test_api.py walks those
            yield pattern


def rows_of(kind):
    with everywhere():
        return list(apps.get_model(*kind.split("_"))._default_manager.order_by("pk"))


def reaches(place, who, roles, row):
    if isinstance(row, Job):
        with everywhere():
            return row.user.username == who and reaches(place, who, table.RUN, row.sites.get())
    sites = [place.sites[slug] for slug, role in PEOPLE[who].items() if role in roles]
    if isinstance(row, Site) or hasattr(row, "site_id"):
        return getattr(row, "site_id", row.pk) in [site.pk for site in sites]
    study = row.pk if isinstance(row, Study) else getattr(row, "study_id", None)
    return study in [site.study_id for site in sites]


def address(route, row=None):
    given = dict(table.ARGUMENTS.get(route.name, {}))
    for name in route.pattern.regex.groupindex:
        given.setdefault(name, row.pk if row else "no-such-token")
    is_ours = route.name in get_resolver().reverse_dict
    return reverse(route.name if is_ours else f"admin:{route.name}", kwargs=given)


def ask(client, url, row=None):
    """Whatever it changes is undone."""
    with transaction.atomic():
        answer = client.get(url)
        if answer.status_code == 405:
            answer = client.post(
                url, {"site": getattr(row, "site_id", ""), "do": "revoke", "state": "open"}
            )
        transaction.set_rollback(True)
    return answer


def stated(rule):
    return set(rule.value) if isinstance(rule, Right) else rule.name.lower()


def test_every_route_and_socket_states_the_rule_that_the_table_has():
    assert all(hasattr(route.callback, "rule") for route in routes())
    found = {route.name: stated(route.callback.rule) for route in routes() if route.name}
    assert found == {name: rule or "superuser" for name, (rule, _) in table.ROUTES.items()}
    assert {str(r.pattern): stated(r.callback.rule) for r in sockets.routes[:-1]} == table.SOCKETS
    assert {m._meta.label_lower.replace(".", "_") for m in admin.site._registry} == set(
        table.MODELS
    )


urlpatterns = [path("new/", lambda request: pytest.fail("it was served"))]


@pytest.mark.urls(__name__)
def test_a_route_with_no_rule_is_not_served(client):
    with pytest.raises(ImproperlyConfigured, match="no access rule"):
        client.get("/new/")


def test_a_visitor_is_sent_to_log_in_and_a_made_up_token_opens_nothing(place, client):
    for route in filter(lambda route: route.name, routes()):
        rule, kind = table.ROUTES[route.name]
        answer = ask(client, address(route, kind and rows_of(kind)[0]))
        if rule == table.SECRET:
            assert answer.status_code in (404, 410), route.name
        elif rule == table.PUBLIC:
            assert b"CODE-" not in answer.content
        else:
            assert answer.url.startswith("/admin/login/"), route.name


@pytest.mark.parametrize("who", PEOPLE)
def test_each_role_reaches_exactly_its_own_rows(place, client, who):
    client.force_login(User.objects.get(username=who))
    readable = {slug for slug, role in PEOPLE[who].items() if role in table.READ}
    studies = {place.sites[slug].study for slug in PEOPLE[who]}
    hidden = [f"CODE-{slug}" for slug in place.sites if slug not in readable]
    hidden += [site.study.name for site in place.sites.values() if site.study not in studies]
    rows = {kind: rows_of(kind) for _, kind in table.ROUTES.values() if kind}
    for route in filter(lambda route: route.name, routes()):
        rule, kind = table.ROUTES[route.name]
        if rule in (table.PUBLIC, table.SECRET):
            continue
        assert kind is None or len(rows[kind]) > 1, f"add_rows makes no {kind}"
        for row in rows[kind] if kind else [None]:
            answer = ask(client, address(route, row), row)
            assert [
                text for text in hidden if text.encode() in getattr(answer, "content", b"")
            ] == []
            if rule == table.LOGIN:
                assert answer.status_code < 500
                continue
            may = reaches(place, who, rule, row) if row else bool(rule & set(PEOPLE[who].values()))
            assert (answer.status_code != 404) == may, (route.name, row)
            if may and route.name.endswith("_changelist"):
                listed = route.name.removesuffix("_changelist")
                own = {r.pk for r in rows[listed] if reaches(place, who, rule, r)}
                shown = {r.pk for r in answer.context["cl"].result_list}
                # Looking at the trail adds to it.
                assert {pk for pk in shown if pk <= rows[listed][-1].pk} == own


@pytest.mark.parametrize(("who", "codes"), [("analyst", {"CODE-north"}), ("station", set())])
def test_autocompletes_offer_only_what_may_be_read(place, client, who, codes):
    client.force_login(User.objects.get(username=who))
    field = {"app_label": "calibration", "model_name": "session", "field_name": "subject"}
    answer = client.get("/admin/autocomplete/", field)
    offered = answer.json()["results"] if answer.status_code == 200 else []
    assert {each["text"] for each in offered} == codes


def test_an_owner_elsewhere_cannot_change_a_study_that_they_only_read(place, client):
    client.force_login(User.objects.get(username="mixed"))
    url = f"/admin/studies/study/{place.sites['north'].study_id}/change/"
    assert client.post(url, {"name": "Mine", "slug": "mine"}).status_code == 403


def test_the_trail_tells_an_owner_who_looked_and_nobody_can_edit_it(place, client):
    session = rows_of("calibration_session")[0]
    client.force_login(User.objects.get(username="analyst"))
    client.get(f"/admin/calibration/session/{session.pk}/change/")
    client.get(f"/admin/calibration/session/{session.pk}/tags.csv")
    client.force_login(User.objects.create_superuser("root"))
    found = client.get("/admin/studies/auditentry/?q=analyst+CODE-north").context["cl"].result_list
    assert [entry.action for entry in found] == ["exported", "viewed"]
    for action in ("change", "delete"):
        url = f"/admin/studies/auditentry/{found[0].pk}/{action}/"
        assert client.post(url, {"actor": "x", "post": "yes"}).status_code == 403
    with everywhere(), pytest.raises(TypeError):
        AuditEntry.objects.get(pk=found[0].pk).save()
