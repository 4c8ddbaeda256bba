"""Consent on paper, refusals, and stopping without erasure."""

import pytest
from django.utils import translation

from calibration.enrolment.links import create_session, issue_personal_link
from calibration.enrolment.withdrawal import withdraw
from calibration.models import Pool, Session, StudySettings, bar_to
from calibration.sessions import pooling
from studies import consent
from studies.access import everywhere
from studies.errors import InputError
from studies.models import ConsentRefusal, ConsentText, Correction, Subject
from tests.calibration.admin.test_setup import edit
from tests.calibration.sessions.test_pooling import others  # noqa: F401
from tests.conduct import PEOPLE, ended, exported, trail
from tests.imports import rows
from tests.world import new_session


@pytest.fixture
def unasked(world, client):
    client.force_login(world.colleague)
    with everywhere():
        return new_session(world.north, "NEW", consented=False)


def on_paper(client, session, **typed):
    sent = {"decision": "agreed", "text": consent.latest(session.study_id).pk}
    sent |= {"day": "2024-03-01", "taken_by": "=Ward nurse"} | typed
    return client.post(f"{PEOPLE}{session.subject_id}/consent/", sent, follow=True)


def standing(client, session):
    return client.get(f"{PEOPLE}{session.subject_id}/change/").context["consent"]


def test_consent_on_paper_opens_the_session_and_is_exported_with_its_date(
    world, client, unasked, tmp_path
):
    assert "in the future" in on_paper(client, unasked, day="2999-01-01").text
    assert bar_to(unasked).code == "no_consent"
    assert on_paper(client, unasked).context["consent"] == "Given"
    assert bar_to(unasked) is None
    assert "already agreed" in on_paper(client, unasked, decision="declined").text
    row = exported(world.study, tmp_path)["consents"][0]
    names = ("subject", "version", "decision", "date", "method", "taken_by")
    assert [row[name] for name in names] == [
        "NEW",
        "1",
        "agreed",
        "2024-03-01",
        "paper",
        "'=Ward nurse",
    ]


def test_an_older_paper_does_not_overrule_a_refusal(client, unasked):
    on_paper(client, unasked, decision="declined", day="2024-03-05")
    assert "declined version 1 on 2024-03-05" in on_paper(client, unasked, day="2024-03-04").text
    assert standing(client, unasked) == "Declined"
    assert on_paper(client, unasked, day="2024-03-05").context["consent"] == "Given"


def test_a_record_that_is_wrong_is_removed_with_a_reason(client, unasked):
    given = on_paper(client, unasked).context["consents"][0]
    sent = {"answer": f"agreed-{given.pk}", "reason": "Another person's form"}
    client.post(f"{PEOPLE}{unasked.subject_id}/consent/remove/", sent)
    assert (standing(client, unasked), bar_to(unasked).code) == ("Not yet given", "no_consent")
    assert rows(Correction)[0].old == "agreed on 2024-03-01, on paper"


def test_a_refusal_shows_as_one_until_they_agree(world, client, unasked, tmp_path):
    client.post(unasked.link, {"answer": "decline", "version": 1})
    assert standing(client, unasked) == "Declined"
    assert "Declined" in client.get(PEOPLE).text
    assert exported(world.study, tmp_path)["subjects"][0]["status"] == "declined"
    client.post(unasked.link, {"answer": "agree", "version": 1})
    assert standing(client, unasked) == "Given"
    with everywhere():
        ConsentText.objects.create(study=world.study, version=2, text="New words")
    on_paper(client, unasked, decision="declined")
    assert standing(client, unasked) == "Declined"
    withdraw(unasked.subject, "someone")
    assert rows(ConsentRefusal) == []


def test_someone_who_stops_keeps_their_data_in_and_can_come_back_or_erase_it(
    world, client, tmp_path
):
    subject = world.sessions["north"].subject
    ended(subject)
    with everywhere():
        home = issue_personal_link(subject.enrolments.get())
    page = client.post(f"{home}stop/", {"do": "stop", "reason": "Headaches"}, follow=True)
    assert "You have stopped taking part" in page.text
    assert [s.state for s in rows(Session, subject=subject)] == ["stopped", "calibrated"]
    assert client.post(home).url == f"{home}stop/"
    with everywhere(), pytest.raises(InputError, match="stopped taking part"):
        create_session(subject)
    tables = exported(world.study, tmp_path)
    assert [tables["subjects"][0][n] for n in ("status", "stop_reason", "sessions")] == [
        "stopped",
        "Headaches",
        "2",
    ]
    assert not any("Headaches" in detail for detail in trail())
    client.post(f"{home}stop/", {"do": "resume"})
    assert client.post(home).url.startswith("/s/")
    client.post(f"{home}stop/", {"do": "stop", "reason": "Headaches"})
    client.post(f"{home}withdraw/", {"sure": "on"})
    left = rows(Subject, pk=subject.pk)[0]
    assert (left.stopped_at, left.stop_reason, rows(Session, subject=subject)) == (None, "", [])


def test_only_staff_take_back_a_stop_that_staff_recorded(world, client):
    session = world.sessions["north"]
    client.force_login(world.colleague)
    address = f"{PEOPLE}{session.subject_id}/stop/"
    assert "Stopped taking part on" in client.post(address, {"reason": ""}, follow=True).text
    assert "ask your researcher" in client.post(f"{session.link}stop/", {"do": "resume"}).text
    assert (
        client.post(address, {"do": "resume"}, follow=True).context["original"].stopped_at is None
    )


def test_the_default_text_mentions_pooling_once_a_study_pools_and_own_words_stay(world, client):
    client.force_login(world.owner)
    for _ in range(2):
        edit(client, world.study, {"settings-0-pooling": "on"})
    assert [text.version for text in rows(ConsentText, study=world.study)] == [1, 2]
    assert "pooled model" in client.get(world.sessions["north"].link).text
    with translation.override("de"):
        assert "gemeinsamen Modell" in consent.wording(consent.latest(world.study.pk))
    with everywhere():
        ConsentText.objects.create(study=world.other, version=2, text="Our own")
        settings = StudySettings.objects.get(study=world.other)
        settings.pooling = True
        settings.save()
    assert consent.latest(world.other.pk).text == "Our own"


@pytest.mark.usefixtures("unscoped")
def test_under_the_default_text_only_those_told_of_pooling_are_pooled(world, others):  # noqa: F811
    Pool.objects.all().delete()
    consent.mention_pooling(world.study.pk)
    pooling.refresh(world.study)
    assert not Pool.objects.exists()
    for session in others:
        consent.give(session.subject)
    pooling.refresh(world.study)
    assert Pool.objects.get().contributors.count() == 3
