"""The flow of participants, the report's figures against SciPy's, and sharing."""

import re
from collections import Counter

import pytest
from django.contrib.auth.models import User
from scipy import stats

from calibration.enrolment import amendments, stopping
from calibration.enrolment.flow import AT_A_VISIT, SPLITS, flow_of
from calibration.enrolment.subjects import enrol, enrol_again
from calibration.enrolment.withdrawal import withdraw
from calibration.jobs.reports import job as reports
from calibration.models import Job, Session, StudySettings
from calibration.science.analyses import statistics
from studies import consent
from studies.access import everywhere, study_scope
from studies.models import ConsentText, Membership, Site
from tests.calibration.sessions.test_carry_over import coming_back
from tests.conduct import ended, exported, name_visits, trail
from tests.driving import Driver
from tests.imports import cancel, finished, page_of, rows
from tests.world import new_session

FIRST, LATER = [0.9, 0.8, 0.6, 0.95], [0.85, 0.55, 0.7, 0.8]


@pytest.fixture
def study(world):
    """Someone at every stage. NORTH and SOUTH have not begun."""
    name_visits(world.study, (7, 2))
    with everywhere():
        StudySettings.objects.update(arms=["adaptive", "adaptive-2"])
        sites = iter([world.north, world.south] * 20)

        def person():
            return enrol(next(sites)).subject

        def outcome(accuracy):
            return {
                "accuracy": accuracy,
                "state": "calibrated" if accuracy > 0.75 else "not_calibrated",
            }

        for first, later in zip(FIRST, LATER, strict=True):
            ended(subject := person(), 20, **outcome(first))
            ended(subject, 12, **outcome(later))
        ended(tries_twice := person(), 1, **outcome(0.5))
        ended(tries_twice, 1)
        enrol_again(tries_twice, world.south)
        ended(person(), 20, drive="eyes")
        ended(drops_out := person(), 20)
        ended(person(), 1, state="stopped", accuracy=None)
        ended(person(), state="running", accuracy=None, finished_at=None)
        ended(person(), excluded="Asleep")
        ended(person(), state="stopped", started_at=None, press="passed", accuracy=None)
        ended(person(), source="simulator")
        ended(leaves := person(), 20)
        withdraw(leaves, "someone")
        for subject in (drops_out, person()):
            stopping.stop(subject, "someone")
        consent.decline(person(), consent.latest(world.study.pk))
    return world.study


def sections(study, **options):
    with study_scope(study):
        return {section.name: section for section in reports.document(study, **options).sections}


def test_the_flow_adds_up_in_every_arm_at_every_site(study, tmp_path):
    found = exported(study, tmp_path)["flow"]
    assert list(found[0])[:4] == ["stage", "arm", "site", "count"]
    counts = {(row["stage"], row["arm"], row["site"]): int(row["count"]) for row in found}
    splits = [*SPLITS.items(), ("analysed", [f"visit_2_{stage}" for stage in AT_A_VISIT])]
    for _, arm, site in counts:
        for whole, parts in splits:
            assert counts[whole, arm, site] == sum(counts[part, arm, site] for part in parts)
    totals = Counter()
    for (stage, _, _), count in counts.items():
        totals[stage] += count
    assert totals == {
        "enrolled": 17, "withdrawn": 1, "declined": 1, "stopped_early": 1, "no_tasks": 1,
        "not_begun": 3, "began": 10, "excluded": 1, "under_way": 1, "analysed": 8,
        "calibrated": 5, "not_calibrated": 2, "unfinished": 1, "stopped_later": 1,
        "visit_2_attended": 4, "visit_2_stopped": 1, "visit_2_missed": 1, "visit_2_pending": 2,
    }  # fmt: skip
    assert [arm for (stage, arm, _), n in counts.items() if stage == "withdrawn" and n] != [""]


def test_shares_and_changes_are_scipys(study):
    found = sections(study)
    everyone, *groups = found["calibrated"].rows
    wilson = stats.binomtest(5, 8).proportion_ci(method="wilson")
    assert everyone[2:] == pytest.approx((8, 5, 5 / 8, *wilson, 4))
    for column in (0, 1):
        margin = [row for row in groups if row[1 - column] == "All"]
        assert sum(row.analysed for row in margin) == 8
    test = stats.ttest_rel(LATER, FIRST)
    visit, arm, people, first, later, difference, low, high, _, p = found["accuracy"].rows[0]
    assert (visit, arm, people, first, later) == ("Day 7", "All", 4, 0.8125, pytest.approx(0.725))
    assert (difference, low, high, p) == pytest.approx(
        (-0.0875, *test.confidence_interval(), test.pvalue)
    )
    assert found["returns"].rows == [["Day 7", 4, 8, 0, 2, 1, 0, 1]]


def test_simulated_sessions_count_only_where_the_report_says_so(world, study):
    with study_scope(study):
        real, with_them = reports.document(study), reports.document(study, True)
        assert (real.notices, "left out: 1" in real.sections[0].notes[-1]) == ([], True)
        assert "simulated" in with_them.notices[0]
        Session.objects.update(source="simulator")
        assert flow_of(study).is_simulated


@pytest.mark.usefixtures("adaptive")
def test_a_carried_over_model_is_scored_by_its_own_first_test(world):
    _, week = name_visits(world.study, (7, 2))
    with everywhere():
        first = Driver(new_session(world.north, "P", seed=0)).finish()
        later = coming_back(first).finish()
        test = later.steps.last().request.tests[0]
        Session.objects.filter(pk=later.pk).update(visit=week, accuracy=0.51)
    # A first try that failed left no model, so the model is not compared with it.
    ended(first.subject, 1, "not_calibrated", 0.4, source=first.source, visit=first.visit)
    found = sections(world.study)
    assert found["carried-over"].rows[0][2:5] == [1, first.accuracy, test.accuracy]
    assert found["accuracy"].rows[0][3:5] == [0.4, 0.51]


def test_changes_that_are_all_the_same_have_no_p_value():
    assert statistics.paired([0.9, 0.7], [0.8, 0.6])["p"] is None


def test_stages_that_could_mislead(world):
    name_visits(world.study, (7, 2))
    with everywhere():
        connected, simulates, declines, early = (enrol(world.north).subject for _ in range(4))
        ended(connected, state="stopped", started_at=None, accuracy=None)
        ended(simulates, 7)
        ended(simulates, source="simulator")
        ended(declines, 7)
        consent.decline(declines, ConsentText.objects.create(study=world.study, version=2))
        ended(early, 1)

    def counts(*stages):
        with study_scope(world.study):
            found = flow_of(world.study).counts()
        return [sum(one.count for one in found if one.stage == stage) for stage in stages]

    assert counts("no_tasks", "not_begun", "stopped_later") == [0, 3, 1]
    at_the_visit = [f"visit_2_{stage}" for stage in ("attended", "stopped", "missed", "pending")]
    assert counts(*at_the_visit) == [0, 1, 0, 2]
    world.study.state = "closed"
    assert counts(*at_the_visit) == [0, 1, 2, 0]


def test_the_methods_name_every_threshold_that_judged_a_counted_session(world):
    subject = world.sessions["north"].subject
    ended(subject)
    ended(subject, source="simulator")
    with study_scope(world.study):
        StudySettings.objects.update(threshold=0.8)
        amendments.lock(world.study, "someone")
        assert "threshold was 0.75 in 1 session." in reports.document(world.study).methods
    assert "earlier settings: 1." in sections(world.study)["amendments"].notes[0]


def report_by(client, user, study):
    client.force_login(user)
    address = client.post(f"/admin/studies/study/{study.pk}/report/").url
    return finished(rows(Job)[-1]), client.get(address, follow=True)


def test_one_click_opens_a_page_that_needs_nothing_else_and_covers_its_makers_sites(
    world, study, client
):
    with everywhere():
        Site.objects.filter(pk=world.north.pk).update(name="<i>$North$")
        seed = StudySettings.objects.get(study=study).allocation_seed
    job, page = report_by(client, world.colleague, study)
    assert "covers only these sites: &lt;i&gt;$North$." in page.text
    words = re.sub(r'src="data:[^"]+', "", page.text)
    assert not any(text in words for text in ("south", "<i>", "://", "NORTH", str(seed)))
    assert all(name in page.text for name in ("Merrill, N.", "Wilson, E. B.", "Schulz, K. F."))
    assert page.text.count('src="data:image/svg+xml') == 3
    withdraw(world.sessions["north"].subject, "someone")
    assert rows(Job, pk=job.pk)[0].state == "erased"


def test_a_study_with_nobody_in_it_has_a_report(world, client):
    withdraw(world.sessions["west"].subject, "someone")
    assert "Nobody has finished" in report_by(client, world.stranger, world.other)[1].text


def test_a_shared_report_reaches_those_whose_access_covers_it_and_no_others(world, client):
    with everywhere():
        analyst = User.objects.create_user("analyst")
        Membership.objects.create(study=world.study, user=analyst, role="analyst")
    job, _ = report_by(client, analyst, world.study)
    share = f"/admin/calibration/job/{job.pk}/share/"
    assert client.get(page_of(job)).context["readers"] == ["owner"]

    def sees(user):
        client.force_login(user)
        listed = job in client.get("/admin/calibration/job/").context["cl"].result_list
        pages = (
            page_of(job),
            f"/admin/reports/{job.pk}/report.html",
            share.replace("share", "download"),
        )
        (found,) = {client.get(page).status_code == 200 for page in pages} | {listed}
        return found

    assert (sees(world.owner), sees(analyst)) == (False, True)
    client.post(share)
    assert [sees(u) for u in (world.colleague, world.stranger, world.owner)] == [False, False, True]
    assert [cancel(client, job).status_code, client.post(share, {"stop": ""}).status_code] == [
        404
    ] * 2
    client.force_login(analyst)
    client.post(share, {"stop": ""})
    assert not sees(world.owner)
    assert trail(action="changed") == ["shared", "no longer shared"]


def test_an_export_cannot_be_shared(world, client):
    with everywhere():
        job = Job.objects.create(study=world.study, user=world.owner, kind="export", state="done")
    client.force_login(world.owner)
    client.post(f"/admin/calibration/job/{job.pk}/share/")
    assert not rows(Job)[0].shared
