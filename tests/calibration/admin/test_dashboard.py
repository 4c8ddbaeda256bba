import csv
import io
import re
from datetime import UTC, datetime, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from scipy import stats

from calibration.admin.dashboard.tables import TABLES
from calibration.demo import fill
from calibration.demo import study as demo
from calibration.enrolment.withdrawal import withdraw
from calibration.models import Job, Session, Trial
from calibration.sessions import endings
from devices.models import Gap
from studies.access import everywhere
from studies.models import AuditEntry, Enrolment, Membership, Site
from tests.world import new_session

SESSIONS = "/admin/calibration/session/"


def ended(site, **columns):
    usual = {
        "state": "calibrated",
        "source": "headset",
        "started_at": timezone.now(),
        "recorded_s": 100,
        "pair": ["a", "b"],
        "tasks_tried": ["a", "b", "c"],
        "accuracy": 0.9,
        "accuracy_low": 0.7,
        "accuracy_high": 1,
        "test_trials": 200,
        "trials_kept": 20,
        "signal_s": 200,
    }
    with everywhere():
        session = new_session(site, f"P{Session.objects.count()}")
        Session.objects.filter(pk=session.pk).update(**usual | columns)
    return session


def table(client, name, **filters):
    answer = client.get(f"/admin/dashboard/{name}.csv", filters)
    return list(csv.DictReader(io.StringIO(answer.text)))


def column(rows, name):
    return [row[name] for row in rows]


@pytest.fixture
def owner(world, client):
    client.force_login(world.owner)
    return client


@pytest.mark.parametrize(
    ("who", "sites"),
    [("owner", {"north", "south"}), ("colleague", {"north"}), ("stranger", {"west"})],
)
def test_each_viewer_sees_exactly_their_sites(world, client, who, sites):
    for site in (world.north, world.south, world.west):
        ended(site, tasks_tried=[site.slug])
    client.force_login(getattr(world, who))
    for name, heading in (("quality", "site"), ("enrolment", "site"), ("tasks", "name")):
        assert set(column(table(client, name), heading)) == sites
    for address in ("/admin/", SESSIONS):
        page = client.get(address).text
        assert {name for name in ("north", "south", "west") if name in page} == sites


def test_those_who_never_calibrated_keep_the_share_down(world, owner):
    ended(world.north, recorded_s=60)
    ended(world.north, recorded_s=120)
    ended(world.north, state="not_calibrated", recorded_s=600)
    ended(world.north, state="stopped", recorded_s=10, accuracy=None)
    ended(world.north, state="running", started_at=timezone.now() - timedelta(days=1))
    ended(world.north, state="running")
    points = [(row["recorded_s"], row["share"]) for row in table(owner, "calibrated")]
    assert points == [("0", "0.0"), ("60", "0.2"), ("120", "0.4"), ("600", "0.4")]
    assert column(table(owner, "quality"), "given_up") == ["0.4"]
    wins = [(row["name"], row["wins"], row["tried"]) for row in table(owner, "pairs")]
    assert wins == [("a / b", "2", "5")]


def test_the_accuracy_interval_is_students_and_counts_failed_tests(world, owner):
    scores = [0.5, 0.6, 0.9, 0.8, 0.7]
    ended(world.south, protocol="exhaustive")
    for score in scores:
        ended(world.north, accuracy=score, state="calibrated" if score > 0.75 else "not_calibrated")
    row, alone = table(owner, "accuracy")[:2]
    assert (alone["low"], alone["high"]) == ("0.7", "1.0")
    expected = stats.ttest_1samp(scores, 0.5).confidence_interval()
    assert (float(row["low"]), float(row["high"])) == pytest.approx(expected, abs=1e-4)


def test_simulated_sessions_count_only_when_asked_for_and_excluded_ones_never(world, owner):
    ended(world.north)
    ended(world.north, source="simulator")
    ended(world.north, source="replay")
    ended(world.north, excluded="asleep")
    for source, sessions in (("real", "1"), ("all", "3"), ("stand_in", "2")):
        row = table(owner, "calibrated", source=source)[-1]
        assert (row["sessions"], "simulated" in row["data"]) == (sessions, source != "real")
    assert "nobody wore a headset" not in owner.get("/admin/").text
    assert "nobody wore a headset in 2 of 3" in owner.get("/admin/?source=all").text


def test_the_mean_accuracy_weighs_each_session_by_its_trials(world, owner):
    ended(world.north, accuracy=0, accuracy_low=0, test_trials=1)
    ended(world.north, accuracy=0.9, test_trials=20)
    row = table(owner, "accuracy")[0]
    assert (row["trials"], float(row["mean"])) == ("21", pytest.approx(18 / 21, abs=1e-4))


def test_enrolled_people_are_counted_as_on_the_studys_page_whatever_their_signal(world, owner):
    ended(world.north, source="simulator")
    ended(world.north, source="replay")
    with everywhere():
        withdraw(new_session(world.north, "GONE").subject, "a test")
    study = owner.get(f"/admin/studies/study/{world.study.pk}/change/").text
    assert re.findall(r">(\d+) enrolled<", study) == ["3", "1"]
    for source in ("real", "all", "stand_in"):
        page = owner.get("/admin/", {"source": source}).text
        assert "<dt>Enrolled</dt><dd>4</dd>" in page
        assert "north: 3, and 1 who withdrew" in page
        assert "only simulated or replayed sessions: 2" in page
    assert "simulated" in table(owner, "enrolment")[0]["data"]
    with everywhere():
        Enrolment.objects.create(subject=world.sessions["south"].subject, site=world.north)
    assert "<dt>Enrolled</dt><dd>4</dd>" in owner.get("/admin/").text


def test_filters_narrow_and_a_day_is_the_sites_own(world, owner):
    with everywhere():
        Site.objects.filter(pk=world.south.pk).update(time_zone="Pacific/Auckland")
    evening = datetime(2025, 3, 1, 20, tzinfo=UTC)
    ended(world.north, started_at=evening, protocol="exhaustive")
    south = ended(world.south, started_at=evening, created_at=evening)
    for filters, site in [
        ({"since": "2025-03-02"}, "south"),
        ({"until": "2025-03-01"}, "north"),
        ({"protocol": "exhaustive"}, "north"),
        ({"site": world.south.pk, "study": world.study.pk}, "south"),
    ]:
        assert column(table(owner, "quality", **filters), "site") == [site]
    for address in (SESSIONS, f"{SESSIONS}{south.pk}/change/"):
        assert "2 Mar 2025, 09:00 NZDT" in owner.get(address).text


def test_a_bad_filter_is_named(world, owner):
    for bad in ({"site": world.west.pk}, {"since": "soon"}, {"until": "9999-12-31"}):
        assert "errorlist" in owner.get("/admin/", bad).text
        answer = owner.get("/admin/dashboard/quality.csv", bad)
        assert (answer.status_code, answer.text.split()[1]) == (400, *bad)


def test_names_stay_text_and_downloads_are_audited(world, owner):
    ended(world.north, device="=1+1", tasks_tried=["<b>x"])
    assert column(table(owner, "quality"), "headset") == ["'=1+1"]
    assert "<b>x" not in owner.get("/admin/").text
    with everywhere():
        entry = AuditEntry.objects.get(action="exported")
    assert (entry.study_id, entry.detail) == (world.study.pk, "quality as CSV")


def test_the_page_makes_as_many_queries_for_many_sessions_and_reads_no_signal(world, owner):
    counts = []
    for more in (1, 8):
        for _ in range(more):
            ended(world.south)
        owner.get("/admin/")
        with CaptureQueriesContext(connection) as queries:
            owner.get("/admin/")
        counts.append(len(queries))
    assert counts[0] == counts[1]
    assert not [q for q in queries if "_chunk" in q["sql"] or "calibration_trial" in q["sql"]]


def test_a_station_is_sent_to_its_page_and_gets_no_table(world, client):
    with everywhere():
        Membership.objects.filter(user=world.colleague).update(role="station")
    client.force_login(world.colleague)
    assert client.get("/admin/").url == "/station/"
    assert {client.get(f"/admin/dashboard/{name}.csv").status_code for name in TABLES} == {404}


def test_an_empty_installation_says_what_to_do(admin_client):
    assert "Set up a study" in admin_client.get("/admin/").text


def test_a_new_session_can_be_at_a_participants_second_site(world, client):
    subject = world.sessions["south"].subject
    with everywhere():
        Enrolment.objects.create(subject=subject, site=world.north)
    for who, choice in (
        (world.colleague, subject.pk),
        (world.owner, f"{subject.pk}@{world.north.pk}"),
    ):
        client.force_login(who)
        made = client.post(f"{SESSIONS}add/", {"subject": choice}).context["original"]
        assert made.site_id == world.north.pk


@pytest.mark.one_setup
def test_the_demo_really_runs_its_sessions_once_and_its_bad_site_stands_out(
    db, client, monkeypatch
):
    study = demo.set_up("a password")
    monkeypatch.setattr(demo, "running", demo.Demo(study, 1))
    turns = iter(range(5))
    assert not fill.fill(study, lambda: next(turns, None) is not None, people=3)
    for _ in range(2):
        assert fill.fill(study, lambda: True, people=3)
    with everywhere():
        assert Session.objects.count() == Session.objects.exclude(finished_at=None).count() == 6
        assert Session.objects.filter(visit__name="Day 7").count() == 3
        report = Job.objects.get(kind="report", state="done")
        assert "counts simulated" in (report.folder / "report" / "report.html").read_text("utf-8")
        assert not endings.recording().exists()
        bad = Session.objects.get(site__slug="simulated-west", visit__day=0)
        assert (
            bad.trials_poor == Trial.objects.filter(session=bad, state="poor_contact").count() > 0
        )
        assert bad.gap_count == Gap.objects.filter(stream__feed=bad.feed).count()
        client.force_login(Membership.objects.get().user, "calibration.demo.study.Backend")
    rows = client.get("/admin/").context["rows"]
    assert {row.protocol for row in rows["calibrated"]} >= {"adaptive-2", "opportunistic"}
    assert [(row.gesture, row.drive) for row in rows["presses"]] == [("eyebrows", "muscle")]
    assert rows["presses"][0].hits > 0
    assert rows["quality"][0].site == "Simulated west"
    assert {"poor_contact", "set_aside"} <= set(rows["quality"][0].faults)
