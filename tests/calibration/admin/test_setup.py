from collections import Counter

import pytest
from django import forms

from calibration.enrolment.allocation import arm_at
from calibration.enrolment.links import create_session
from calibration.enrolment.subjects import enrol, enrol_again
from calibration.models import MentalTask, Session, StudySettings
from studies.access import Right, everywhere, user_scope
from studies.errors import InputError
from studies.models import ConsentText, Membership, Site, Study, Subject

STUDIES = "/admin/studies/study/"
ARMS = ["adaptive", "exhaustive", "opportunistic"]


def new_study_form(slug, *sites):
    form = {"name": "New", "slug": slug, "site_set-INITIAL_FORMS": 0, "site_set-TOTAL_FORMS": 3}
    for number in range(3):
        form[f"site_set-{number}-time_zone"] = "Asia/Tokyo" if number < len(sites) else "UTC"
    for number, site in enumerate(sites):
        form |= {f"site_set-{number}-name": site, f"site_set-{number}-slug": site}
    return form


def edit(client, study, changes):
    """Posts the study's form as a browser would, with `changes` typed in."""
    address = f"{STUDIES}{study.pk}/change/"
    context = client.get(address).context
    parts = [context["adminform"].form]
    for inline in context["inline_admin_formsets"]:
        parts += [inline.formset.management_form, *inline.formset.forms]
    values = {field.html_name: field.value() for part in parts for field in part}
    filled = {name: v for name, v in values.items() if v is not None and v is not False}
    return client.post(address, filled | changes)


def test_an_owner_creates_a_study_with_three_sites_and_owns_it(world, client):
    client.force_login(world.owner)
    page = client.post(f"{STUDIES}add/", new_study_form("new", "a", "b", "c"), follow=True)
    study = page.context["original"]
    assert f"/admin/studies/consenttext/add/?study={study.pk}" in page.text
    with user_scope(world.owner, Right.MANAGE):
        assert [site.time_zone for site in Site.objects.filter(study=study)] == ["Asia/Tokyo"] * 3
        assert ConsentText.objects.get(study=study).version == 1


@pytest.mark.parametrize(
    ("form", "message"),
    [
        (new_study_form("theirs", "a"), "Another study has this short name"),
        (new_study_form("new", "a", "A"), "a short name of its own"),
        (new_study_form("new"), "This field is required"),
    ],
)
def test_a_study_that_cannot_be_is_refused(world, client, form, message):
    client.force_login(world.owner)
    assert message in client.post(f"{STUDIES}add/", form).text


def test_new_settings_reach_new_sessions_only(world, client):
    client.force_login(world.owner)
    changes = {"settings-0-threshold": 0.9, "settings-0-ask_questions": "on"}
    changes |= {"mentaltask_set-0-position": 99, "mentaltask_set-1-DELETE": "on"}
    own = {"name": "sums", "title": "Sums", "instructions": "Add.", "stimulus": "cross"}
    own |= {"seconds": 10, "position": 50}
    changes |= {f"mentaltask_set-7-{name}": value for name, value in own.items()}
    assert edit(client, world.study, changes | {"mentaltask_set-TOTAL_FORMS": 8}).status_code == 302
    with everywhere():
        old = Session.objects.get(pk=world.sessions["north"].pk)
        new, _ = create_session(old.subject)
    assert (old.plan.threshold, new.plan.threshold) == (0.75, 0.9)
    assert old.plan.tasks[:2] == ["color", "breathing"]
    assert new.plan.tasks == ["pass", "sport", "finger", "song", "audio", "sums", "color"]
    assert (old.presentation["questions"], new.presentation["questions"]) == (False, True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"settings-0-arms": ARMS[:1]}, "Tick two protocols"),
        ({"settings-0-arms": ARMS, "mentaltask_set-0-seconds": 1}, "shorter than the 2 s window"),
        ({"site_set-0-time_zone": "Mars/Olympus"}, "Select a valid choice"),
        ({"site_set-0-mains_hz": 55}, "Select a valid choice"),
        ({"authors": "x" * 10_001}, "at most 10000 characters"),
    ],
)
@pytest.mark.one_setup
def test_settings_that_cannot_run_are_refused(world, client, changes, message):
    client.force_login(world.owner)
    assert message in edit(client, world.study, changes).text


def test_a_coordinator_only_reads_the_study_even_if_they_own_another(world, client):
    with everywhere():
        Membership.objects.create(study=world.other, user=world.colleague, role="owner")
        seed = StudySettings.objects.get(study=world.study).allocation_seed
    client.force_login(world.colleague)
    address = f"{STUDIES}{world.study.pk}/"
    page = client.get(f"{address}change/").text
    assert "north" in page
    assert "south" not in page
    assert str(seed) not in page
    assert client.post(f"{address}change/", {"name": "Mine"}).status_code == 403
    assert client.post(f"{address}state/", {"state": "closed"}).status_code == 404
    assert client.get(f"{address}clone/").status_code == 404


def test_every_setting_is_in_the_form_with_help_and_without_json(world, client):
    client.force_login(world.owner)
    inlines = client.get(f"{STUDIES}{world.study.pk}/change/").context["inline_admin_formsets"]
    fields = inlines[1].formset.forms[0].fields
    assert set(fields) == {field.name for field in StudySettings._meta.fields}
    assert {name for name, field in fields.items() if not field.help_text} == {"id", "study"}
    assert not any(isinstance(field, forms.JSONField) for field in fields.values())


@pytest.mark.parametrize("state", ["paused", "closed"])
def test_a_study_that_is_not_open_takes_nobody_until_it_is_reopened(world, client, state):
    client.force_login(world.owner)
    subject = world.sessions["north"].subject
    client.post(f"{STUDIES}{world.study.pk}/state/", {"state": state})
    assert (
        f"is {state}" in client.post("/admin/studies/subject/add/", {"site": world.north.pk}).text
    )
    with everywhere(), pytest.raises(InputError, match=state):
        create_session(subject)
    client.post(f"{STUDIES}{world.study.pk}/state/", {"state": "open"})
    with everywhere():
        assert create_session(subject)[0].subject == subject


def test_a_clone_has_the_set_up_and_none_of_the_people(world, client):
    with everywhere():
        StudySettings.objects.update(threshold=0.8)
    client.force_login(world.owner)
    client.post(f"{STUDIES}{world.study.pk}/clone/", {"name": "Copy", "slug": "copy"})
    with user_scope(world.owner, Right.MANAGE):
        copy = Study.objects.get(slug="copy")
        assert copy.settings.threshold == 0.8
        for model, count in ((Site, 2), (MentalTask, 7), (ConsentText, 1)):
            assert [model.objects.filter(study=s).count() for s in (copy, world.study)] == [
                count
            ] * 2
        assert Membership.objects.get(study=copy).user == world.owner
        assert not Subject.objects.filter(study=copy).exists()


def test_details_for_publishing_are_saved_and_cloned(world, client):
    client.force_login(world.owner)
    details = {name: f"<b>{name}</b>" for name in Study.DETAILS}
    assert edit(client, world.study, details | {"site_set-0-mains_hz": 60}).status_code == 302
    client.post(f"{STUDIES}{world.study.pk}/clone/", {"name": "Copy", "slug": "copy"})
    with everywhere():
        for slug in ("ours", "copy"):
            assert Study.objects.values(*details).get(slug=slug) == details
            assert [s.mains_hz for s in Site.objects.filter(study__slug=slug)] == [60, None]
    client.force_login(world.colleague)
    assert "&lt;b&gt;authors" in client.get(f"{STUDIES}{world.study.pk}/change/").text


def test_blocks_are_balanced_and_differ_by_seed_and_site():
    def sequence(seed, site):
        return [arm_at(position, ARMS, seed, site) for position in range(600)]

    blocks = [tuple(sequence(1, "a")[start : start + 6]) for start in range(0, 60, 6)]
    assert all(Counter(block) == dict.fromkeys(ARMS, 2) for block in blocks)
    assert len(set(blocks)) > 5
    assert sequence(2, "a") != sequence(1, "a") != sequence(1, "b")


def test_allocation_is_balanced_in_each_site_and_never_changes(world):
    with everywhere():
        StudySettings.objects.update(arms=ARMS, allocation_seed=1)
        people = [enrol(site).subject for _ in range(6) for site in (world.south, world.north)]
        given = [create_session(subject)[0].plan.protocol for subject in people]
        assert Counter(given[::2]) == Counter(given[1::2]) == dict.fromkeys(ARMS, 2)
        StudySettings.objects.update(arms=[], allocation_seed=2)
        for subject in people:
            enrol_again(subject, world.north)
    with user_scope(world.colleague, Right.RUN):
        again = [create_session(subject)[0] for subject in people]
    assert [(s.plan.protocol, s.site_id) for s in again] == [(arm, world.north.pk) for arm in given]
