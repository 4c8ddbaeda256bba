from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.enrolment import stopping
from calibration.enrolment.links import create_session, issue_personal_link
from calibration.enrolment.subjects import enrol, enrol_again
from calibration.models import Session, Visit
from calibration.sessions import controls, visits
from studies import consent
from studies.access import everywhere
from studies.models import Site, Study
from tests.conduct import SESSIONS, ended, exported, name_visits
from tests.imports import rows

START = date(2025, 3, 1)
PLAN = [Visit(pk=n, day=day, window_days=w) for n, (day, w) in enumerate([(0, 0), (7, 2), (30, 5)])]


@pytest.mark.parametrize(
    ("done", "day", "statuses", "current"),
    [
        ({}, 99, "due upcoming upcoming", 0),
        ({0: 0}, 0, "done upcoming upcoming", 0),
        ({0: 0}, 4, "done upcoming upcoming", None),
        ({0: 0}, 5, "done due upcoming", 1),
        ({0: 0}, 9, "done due upcoming", 1),
        ({0: 0}, 10, "done overdue upcoming", 1),
        ({0: 0}, 25, "done missed due", 2),
        ({0: 0, 1: 8}, 9, "done done upcoming", None),
        ({0: 0, 2: 30}, 31, "done missed done", None),
        ({1: 7}, 36, "missed done overdue", 2),
    ],
)
def test_a_visit_is_due_within_its_window_from_the_first(done, day, statuses, current):
    days = {pk: START + timedelta(n) for pk, n in done.items()}
    found = visits.schedule(PLAN, days, START + timedelta(day))
    assert " ".join(one.status for one in found.appointments) == statuses
    assert (found.current and found.current.visit.pk) == current


@given(st.dictionaries(st.integers(0, 2), st.integers(0, 50)), st.integers(51, 90))
def test_nothing_is_open_before_a_visit_that_is_done_and_one_at_most_is_overdue(done, day):
    days = {pk: START + timedelta(n) for pk, n in done.items()}
    found = visits.schedule(PLAN, days, START + timedelta(day)).appointments
    assert not any(one.is_open for one in found[: max(done, default=0)])
    assert [one.status for one in found].count("overdue") <= 1


def plan(client, study, *visits_typed, initial=0, **more):
    sent = {"visit_set-TOTAL_FORMS": len(visits_typed), "visit_set-INITIAL_FORMS": initial}
    for number, row in enumerate(visits_typed):
        names = ("name", "day", "window_days", "id", "DELETE")
        sent |= {
            f"visit_set-{number}-{name}": value for name, value in zip(names, row, strict=False)
        }
    return client.post(f"/admin/studies/study/{study.pk}/visits/", sent | more, follow=True)


def test_an_owner_names_visits_late_and_each_first_result_becomes_the_first_visit(world, client):
    subject = world.sessions["north"].subject
    first, second = ended(subject, 6), ended(subject, 2)
    client.force_login(world.owner)
    assert "/admin/visits/" not in client.get("/admin/").text
    page = plan(
        client, world.study, ("Start", 0, ""), ("Week", 7, 2), **{f"target-{world.north.pk}": 20}
    )
    assert "1 of 20 enrolled" in page.text
    start, week = rows(Visit)
    assert [s.visit for s in rows(Session, pk__in=[first.pk, second.pk])] == [start, None]
    assert "2 due, 0 overdue" in client.get("/admin/").text
    removal = [("Start", 0, 0, start.pk, "on"), ("Week", 0, 0, week.pk)]
    assert "Start has sessions" in plan(client, world.study, *removal, initial=2).text


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ([("A", 1, 0)], "first visit is on day 0"),
        ([("A", 0, 0), ("a", 7, 0)], "a name of its own"),
        ([("A", 0, 0), ("B", 0, 0)], "a day of its own"),
        ([("A", 0, 0), ("B", 2, 2)], "off by 1 day"),
        ([("A", 0, 0), ("B", "", 2)], "This field is required"),
    ],
)
def test_visits_that_cannot_be_are_refused(world, client, typed, message):
    client.force_login(world.owner)
    assert message in plan(client, world.study, *typed).text
    assert (rows(Visit), [site.target for site in rows(Site)]) == ([], [None] * 3)


def test_a_personal_link_opens_the_visit_that_is_due_and_none_between(world, client, tmp_path):
    baseline, week = name_visits(world.study, (7, 2))
    with everywhere():
        enrolment = enrol(world.north, "P")
        home = issue_personal_link(enrolment)
    assert "Your visit is due: Baseline" in client.get(home).text
    first = ended(enrolment.subject, days_ago=2)
    assert first.visit == baseline
    page = client.get(home).text
    assert ("Your next visit: Day 7" in page, "Start a session" in page) == (True, False)
    assert client.post(home).status_code == 409
    with everywhere():
        left = create_session(enrolment.subject)[0]
        Session.objects.filter(pk=left.pk).update(state="running", started_at=first.started_at)
        Session.objects.filter(pk=first.pk).update(finished_at=first.finished_at - timedelta(4))
    assert client.post(home).status_code == 302
    assert [s.visit for s in rows(Session, subject=enrolment.subject)] == [baseline, None, week]
    tables = exported(world.study, tmp_path)
    assert [r["status"] for r in tables["visits"] if r["subject"] == "P"] == ["done", "due"]
    assert [r["visit"] for r in tables["sessions"] if r["subject"] == "P"] == [
        "Baseline",
        "",
        "Day 7",
    ]


def test_a_link_made_ahead_of_time_joins_the_visit_at_which_it_is_opened(world, client):
    early = world.sessions["north"]
    _, week = name_visits(world.study, (7, 2))
    ended(early.subject, days_ago=7)
    client.get(early.link)
    assert rows(Session, pk=early.pk)[0].visit == week


def test_a_coordinator_sees_who_is_due_at_their_site_wherever_the_first_visit_was(world, client):
    _, week = name_visits(world.study, (7, 2))
    with everywhere():
        people = {
            code: enrol(world.south, code).subject for code in ("LATE", "SOON", "GONE", "FAR")
        }
        for code, days in {"LATE": 12, "SOON": 1, "GONE": 12, "FAR": 12}.items():
            ended(people[code], days)
            if code != "FAR":
                enrol_again(people[code], world.north)
        stopping.stop(people["GONE"], "someone")
    client.force_login(world.colleague)
    groups = client.get("/admin/visits/").context["groups"]
    assert [[row["subject"].code for row in found] for _, found, _ in groups] == [
        ["LATE"],
        ["NORTH"],
        ["SOON"],
    ]
    assert groups[0][1][0]["days_late"] == 3
    with everywhere():
        given_up = create_session(people["LATE"], site=world.north)[0]
        with controls.changing(given_up.pk) as session:
            controls.stop(session)
    assert given_up.visit == week
    assert len(client.get("/admin/visits/").context["groups"][0][1]) == 1
    done = ended(people["LATE"], site=world.north)
    assert client.get("/admin/visits/").context["groups"][0][1] == []
    client.post(f"{SESSIONS}{done.pk}/correct/", {"code": "LATE", "visit": "", "reason": "A test"})
    assert len(client.get("/admin/visits/").context["groups"][0][1]) == 1


def test_visits_that_are_sent_twice_are_stored_once_and_can_be_taken_back(world, client):
    first = ended(world.sessions["north"].subject, 6)
    running = ended(world.sessions["south"].subject, state="running", finished_at=None)
    client.force_login(world.owner)
    pages = [plan(client, world.study, ("Start", 0, 0), ("Week", 7, 2)) for _ in range(2)]
    assert "saved since this page was opened" in pages[1].text
    start, week = rows(Visit)
    assert rows(Session, visit=start) == [first, running]
    with everywhere():
        assert create_session(first.subject)[0].visit == week
    removal = [("Start", 0, 0, start.pk, "on"), ("Week", 7, 2, week.pk, "on")]
    plan(client, world.study, *removal, initial=2)
    assert (rows(Visit), rows(Session, pk=first.pk)[0].state) == ([], "calibrated")


def test_a_link_left_unused_at_one_visit_does_not_count_for_it_days_later(world, client):
    name_visits(world.study, (7, 2))
    with everywhere():
        enrolment = enrol(world.north, "P")
        home = issue_personal_link(enrolment)
        left, link = create_session(enrolment.subject)
    consent.give(enrolment.subject)
    ended(enrolment.subject, days_ago=2)
    refused = client.post(home)
    assert (refused.status_code, "paused or closed" in refused.text) == (409, False)
    client.get(link)
    assert (left.visit.name, rows(Session, pk=left.pk)[0].visit) == ("Baseline", None)


def test_nobody_is_due_in_a_closed_study(world, client):
    name_visits(world.study, (7, 2))
    with everywhere():
        home = issue_personal_link(enrol(world.north, "P"))
        Study.objects.update(state="closed")
    client.force_login(world.owner)
    assert client.get("/admin/visits/").context["groups"] == []
    assert "Your visit is due" not in client.get(home).text
