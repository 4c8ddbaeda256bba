from calibration.enrolment.questionnaires import Question, publish
from calibration.models import Amendment, Questionnaire, Session, StudySettings, Visit
from calibration.science.analyses.report import content
from calibration.sessions import inclusion
from studies.access import everywhere
from tests.calibration.admin.test_setup import STUDIES, edit
from tests.calibration.participant.test_questionnaires import NOTE, write
from tests.calibration.sessions.test_visits import plan
from tests.conduct import SESSIONS, content_of, ended, exported, name_visits, table_in, trail
from tests.imports import rows

HIGHER = {"settings-0-threshold": 0.8}


def lock(client, world, **sent):
    client.force_login(world.owner)
    return client.post(f"{STUDIES}{world.study.pk}/lock/", sent, follow=True)


def test_the_trail_keeps_each_settings_old_and_new_value_and_can_be_downloaded(world, client):
    client.force_login(world.owner)
    edit(client, world.study, {})
    assert trail(action="changed") == []
    long = "=" + "a" * 9000
    changes = {"authors": long, "site_set-0-mains_hz": 50, "mentaltask_set-0-seconds": 12}
    edit(client, world.study, HIGHER | changes | {"mentaltask_set-6-DELETE": "on"})
    *changed, removed = trail(action="changed")
    assert changed == [
        f"Authors: from “not set” to “{long}”",
        "Site north, mains frequency: from “not set” to “50 Hz”",
        "Threshold: from “0.75” to “0.8”",
        "Task color, seconds: from “10” to “12”",
    ]
    assert removed.startswith("Task audio: from “Name: audio; Title: ")
    assert rows(Amendment) == []
    address = "/admin/studies/auditentry/trail.csv"
    found = table_in(content_of(client.get(address, {"action__exact": "changed"})))
    assert [(row["who"], row["detail"]) for row in found] == [
        ("owner", d) for d in [*changed, removed]
    ]
    assert {row["study"] for row in table_in(content_of(client.get(address)))} == {"ours"}


def test_a_locked_protocol_changes_only_by_a_numbered_amendment(world, client, tmp_path):
    lock(client, world)
    refused = edit(client, world.study, HIGHER | {"name": "Renamed"})
    assert "Threshold: from “0.75” to “0.8”" in refused.text
    assert "Saved" not in refused.text
    assert (rows(StudySettings)[0].threshold, trail(action="changed")) == (
        0.75,
        ["locked the protocol"],
    )
    assert edit(client, world.study, {"name": "Renamed"}).status_code == 302
    seed = {"settings-0-allocation_seed": 424242, "amendment": "Too many pass"}
    edit(client, world.study, HIGHER | seed)
    assert "Give its reason" in plan(client, world.study, ("Start", 0, 0)).text
    assert "Give its reason" in write(client, world.study, NOTE).text
    assert (rows(Visit), rows(Questionnaire)) == ([], [])
    plan(client, world.study, ("Start", 0, 0), amendment="Visits")
    write(client, world.study, NOTE, amendment="Questions")
    assert [(a.number, a.reason) for a in rows(Amendment)] == [
        (0, ""),
        (1, "Too many pass"),
        (2, "Visits"),
        (3, "Questions"),
    ]
    client.force_login(world.colleague)
    page = client.get(f"{STUDIES}{world.study.pk}/protocol/").text
    assert ("Too many pass" in page, "424242" in page) == (True, False)
    found = exported(world.study, tmp_path)["amendments"]
    assert [(r["setting"], r["old"], r["new"]) for r in found if r["amendment"] == "1"] == [
        ("Allocation seed", "hidden", "another"),
        ("Threshold", "0.75", "0.8"),
    ]


def test_a_lock_comes_off_only_until_something_rests_on_it(world, client):
    lock(client, world)
    assert "is not locked" in lock(client, world, do="unlock").text
    lock(client, world)
    ended(world.sessions["north"].subject)
    assert "rests on the lock" in lock(client, world, do="unlock").text
    assert len(rows(Amendment)) == 1


def test_sessions_show_their_amendment_and_a_mix_of_them_is_pointed_out(world, client):
    subject = world.sessions["north"].subject
    ended(subject)
    lock(client, world)
    assert client.get("/admin/").context["chosen"].mixed == []
    edit(client, world.study, HIGHER | {"amendment": "Too many pass"})
    later = ended(subject)
    assert "Amendment 1" in client.get(f"{SESSIONS}{later.pk}/change/").text
    warning = "2 versions of the protocol (before the lock: 1; amendment 1: 1)"
    assert warning in client.get("/admin/").text
    alone = client.get("/admin/", {"amendment": "1"}).context["chosen"]
    assert (len(alone.sessions), alone.mixed) == (1, [])
    assert list(client.get(SESSIONS, {"amendment": "1"}).context["cl"].result_list) == [later]
    with everywhere():
        mixed = inclusion.choose(Session.objects.filter(study=world.study), False, False).amendments
    report = {"settings": {"shuffle_labels": None, "simulate": 0}, "subjects": []}
    assert warning in content.notices(report | {"source": {"amendments": mixed}})[0]


def test_a_clone_has_the_visits_and_questionnaires_and_is_not_locked(world, client):
    name_visits(world.study, (7, 2))
    with everywhere():
        for wording in ("First", "Second"):
            publish(world.study.pk, "notes", "Notes", "after", [Question("a", wording, "text")])
    lock(client, world)
    client.post(f"{STUDIES}{world.study.pk}/clone/", {"name": "Copy", "slug": "copy"})
    assert [visit.day for visit in rows(Visit, study__slug="copy")] == [0, 7]
    (copied,) = rows(Questionnaire, study__slug="copy")
    assert (copied.version, copied.questions[0]["wording"]) == (1, "Second")
    assert rows(Amendment, study__slug="copy") == []
