import pytest
from django.utils import timezone

from calibration.models import Session
from studies.access import everywhere, find
from studies.models import Subject
from tests.accounts import MEMBERS, Client, as_user, member, trail


@pytest.fixture
def station(world):
    return member(world.study, "lab", "station", world.north)


def operated(station):
    client = as_user(station.user)
    client.post("/station/", {"operator": "Operator 1"})
    return client


def start(client, code="north"):
    return client.post("/station/", {"code": code})


def test_a_station_starts_nothing_until_it_knows_its_operator(world, station):
    assert b"Who is operating" in start(as_user(station.user)).content
    assert start(operated(station)).url.startswith("/s/")
    session = find(Session, presentation__station=True)
    assert session.site_id == world.north.pk
    assert "lab (operated by Operator 1)" in {actor for actor, _, _ in trail(world.study)}


def test_a_code_from_elsewhere_is_answered_like_an_unknown_one(station):
    errors = [start(operated(station), c).context["form"].errors for c in ("SOUTH", "WEST", "X")]
    assert errors[0] == errors[1] == errors[2] != {}


def test_a_withdrawn_person_gets_no_session(station):
    with everywhere():
        Subject.objects.update(withdrawn_at=timezone.now())
    assert "withdr" in start(operated(station)).context["form"].errors["code"][0]


def test_going_on_retires_only_this_computers_link_and_shows_nothing_of_it(station):
    here, there = operated(station), operated(station)
    links = [start(here).url, start(there).url]
    here.get("/station/", headers={"Sec-Fetch-Site": "cross-site"})
    assert Client().get(links[0]).status_code == 200
    page = here.get("/station/")
    assert b"NORTH" not in page.content
    assert "no-store" in page["Cache-Control"]
    assert [Client().get(link).status_code for link in links] == [404, 200]
    there.post("/admin/logout/")
    assert Client().get(links[1]).status_code == 404


@pytest.mark.parametrize("page", ["delete", "change"])
def test_removing_or_moving_a_station_retires_its_links(
    world, station, django_capture_on_commit_callbacks, page
):
    link = start(operated(station)).url
    with django_capture_on_commit_callbacks(execute=True):
        form = {"role": "station", "sites": [world.south.pk]}
        as_user(world.owner).post(f"{MEMBERS}{station.pk}/{page}/", form)
    assert Client().get(link).status_code == 404
    assert Client().get(world.sessions["north"].link).status_code == 200
