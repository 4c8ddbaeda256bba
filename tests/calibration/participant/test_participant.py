import csv
import io
import json
import zipfile

import pytest
from asgiref.sync import async_to_sync, sync_to_async
from channels.testing import WebsocketCommunicator

from calibration.enrolment.links import create_session, issue_personal_link
from calibration.enrolment.withdrawal import withdraw, withdrawing
from calibration.live.consumer import PageConsumer
from calibration.models import Answer, Note, Session, StudySettings, Trial
from calibration.sessions import controls, recordings
from calibration.sessions.notify import announce
from devices import wire
from devices.models import Chunk, Stream
from devices.signal import NEUROSKY
from devices.streams import feeds, store
from studies import consent
from studies.access import row_scope
from studies.models import AuditEntry, Consent, ConsentText, Enrolment, Study
from tests.driving import Driver
from tests.world import new_session

pytestmark = pytest.mark.usefixtures("unscoped")

HEADSET = wire.Description(NEUROSKY, "int16", "headset")
TEXTS = "/admin/studies/consenttext/"


def new_version(study, text="Other words."):
    return ConsentText.objects.create(study=study, version=2, text=text)


def personal(session):
    return issue_personal_link(session.subject.enrolments.get(site=session.site))


def recorded(session):
    driver = Driver(session)
    driver.trial()
    driver.do(controls.stop)
    return driver


def downloaded(client, home):
    async def pieces(response):
        return [piece async for piece in response.streaming_content]

    response = client.get(home + "data/")
    return zipfile.ZipFile(io.BytesIO(b"".join(async_to_sync(pieces)(response))))


@pytest.fixture
def twice(world):
    """One person with a trial at each of two sites."""
    first = world.sessions["north"]
    Enrolment.objects.create(subject=first.subject, site=world.south)
    second, second.link = create_session(first.subject, site=world.south, seed=0)
    recorded(first), recorded(second)
    return first, second


def test_a_link_shows_the_text_as_text_until_it_is_agreed_to(client, world):
    new_version(world.study, "<script>x</script>\n\nSecond.")
    link = world.sessions["north"].link
    page = client.get(link).text
    assert "<p>&lt;script&gt;x&lt;/script&gt;</p>" in page
    assert "session.js" not in page
    assert "Nothing will be recorded" in client.post(link, {"answer": "decline"}).text
    assert "has changed" in client.post(link, {"answer": "agree", "version": 1}).text
    assert not consent.has_consented(world.sessions["north"].subject)
    assert "session.js" in client.post(link, {"answer": "agree", "version": 2}, follow=True).text


def test_no_code_and_no_sender_before_consent(world):
    session = new_session(world.north, "NEW", consented=False)
    for attempt in (feeds.issue_code, lambda feed: feeds.take_over(feed, "s" * 22, HEADSET)):
        with pytest.raises(wire.Refusal, match="Consent"):
            attempt(session.feed)
    assert not Stream.objects.exists()


def test_a_new_version_stops_a_waiting_sender_but_not_a_session_that_has_begun(client, world):
    waiting, begun = world.sessions["south"], world.sessions["north"]
    seat, code = feeds.take_over(waiting.feed, "w" * 22, HEADSET), feeds.issue_code(waiting.feed)
    driver = Driver(begun)
    new_version(world.study)
    with pytest.raises(wire.Refusal, match="Consent"):
        store.append(seat, [])
    with pytest.raises(wire.Refusal, match="Consent"):
        feeds.admit("x" * 22, code, HEADSET, "127.0.0.1")
    driver.trial()
    assert driver.state["trials_done"] == 1
    assert "session.js" in client.get(begun.link).text


def test_only_an_owner_adds_a_version_and_nobody_edits_one(client, world):
    form = {"study": world.study.pk, "text": "New words."}
    for user in (world.colleague, world.stranger):
        client.force_login(user)
        client.post(TEXTS + "add/", form)
    assert consent.latest(world.study.pk).version == 1
    client.force_login(world.owner)
    assert client.post(TEXTS + "add/", form).status_code == 302
    assert "same as version 2" in client.post(TEXTS + "add/", form).text
    assert "New words." in client.get(f"{TEXTS}add/?study={world.study.pk}").text
    change = f"{TEXTS}{consent.latest(world.study.pk).pk}/change/"
    assert client.post(change, form | {"text": "Edited."}).status_code == 403
    assert "<p>New words.</p>" in client.get(change).text
    assert client.get(TEXTS).status_code == 200


def test_the_personal_link_carries_on_and_starts_anew_only_in_an_open_study(client, world):
    session = world.sessions["north"]
    home, driver = personal(session), Driver(session)
    assert "Carry on" in client.get(home).text
    assert client.post(home, follow=True).status_code == 200
    assert (session.subject.sessions.count(), client.get(session.link).status_code) == (1, 404)
    driver.do(controls.stop)
    Study.objects.update(state="paused")
    assert client.post(home).status_code == 409
    Study.objects.update(state="open")
    assert "Session stopped" in client.get(home).text
    client.post(home)
    assert session.subject.sessions.count() == 2


def test_the_download_holds_every_sample_at_the_links_site_and_no_other(client, world, twice):
    recorded(world.sessions["south"])
    archive = downloaded(client, personal(twice[0]))
    tables = [name for name in archive.namelist() if "stream" in name and name.endswith(".csv")]
    for session, name in zip(twice[:1], tables, strict=True):
        stream = session.feed.streams.get()
        rows = list(csv.reader(io.StringIO(archive.read(name).decode())))[1:]
        samples = store.read(stream, 0, stream.samples).values[:, 0]
        assert [int(row[1]) for row in rows] == samples.tolist()
    assert json.loads(archive.read("consent.json"))[0]["text"] == consent.DEFAULT_TEXT
    assert AuditEntry.objects.filter(action="exported").count() == 1


def test_a_compact_session_downloads_as_bins(client, world):
    StudySettings.objects.update(compact=True)
    session = new_session(world.north, "BINS")
    stream = recorded(session).session.feed.stream
    table = downloaded(client, session.link).read(f"session-1/stream-{stream.pk}.csv").decode()
    last = store.read(stream, 0, stream.samples).values[-1, 0]
    assert list(map(float, table.splitlines()[-1].split(",")[2:])) == last.tolist()


def test_withdrawal_erases_one_person_at_every_site(
    client, world, twice, django_capture_on_commit_callbacks
):
    other, (first, second), told = world.sessions["south"], twice, []
    recorded(other)
    subject, home = first.subject, personal(second)
    subject.attributes = {"age": "31"}
    subject.save()
    Note.objects.create(session=second, text="Sleepy", **second.place)

    def hear(subject, **_):
        told.append(subject.sessions.count())

    withdrawing.connect(hear)
    client.post(first.link + "withdraw/")  # without the tick
    assert not told
    with django_capture_on_commit_callbacks(execute=True):
        assert "have withdrawn" in client.post(first.link + "withdraw/", {"sure": "on"}).text
    withdraw(subject, "again")
    assert told == [2]
    assert (subject.attributes, bool(subject.withdrawn_at)) == ({}, True)
    assert set(Trial.objects.values_list("session", flat=True)) == {other.pk}
    assert set(Chunk.objects.values_list("stream__feed", flat=True)) == {other.feed_id}
    assert not Note.objects.exists()
    assert not Consent.objects.filter(subject=subject).exists()
    assert recordings._example.cache_info().currsize == 0
    assert {client.get(link).status_code for link in (home, first.link, second.link)} == {404}
    assert AuditEntry.objects.get(action="erased").detail == "withdrawal"


@pytest.mark.django_db(transaction=True)
def test_the_page_needs_consent_follows_a_coordinator_and_ends_with_a_withdrawal(world):
    session, new = world.sessions["north"], new_session(world.north, "NEW", consented=False)
    driver = Driver(session)

    def pause():
        with row_scope(session):
            driver.do(controls.pause)
        announce(session.pk)

    async def opened(link):
        page = WebsocketCommunicator(PageConsumer.as_asgi(), "/ws/session/")
        await page.connect()
        await page.send_json_to({"type": "hello", "token": link.split("/")[-2], "page": "a"})
        return page

    async def story():
        page = await opened(new.link)
        assert (await page.receive_json_from(20))["code"] == "no_consent"
        await page.disconnect()
        page = await opened(session.link)
        await page.receive_json_from(20)
        await sync_to_async(pause)()
        while (await page.receive_json_from(20))["state"] != "paused":
            pass
        await sync_to_async(withdraw)(session.subject, "a coordinator")
        while (message := await page.receive_json_from(20))["type"] != "error":
            pass
        assert message["code"] == "bad_link"
        await page.disconnect()

    async_to_sync(story)()
    with pytest.raises(wire.Refusal, match="has ended"):
        store.append(driver.seat, [])


def test_a_stations_link_opens_nothing_beyond_its_session(client, world):
    session = world.sessions["north"]
    session.presentation["station"] = True
    session.save()
    page = client.get(session.link).text
    assert ("Next participant" in page, "Download my data" in page) == (True, False)
    assert client.get(session.link + "data/").status_code == 404
    assert client.post(session.link + "withdraw/", {"sure": "on"}).status_code == 404


def test_questions_cover_the_tasks_done_and_each_can_be_skipped(client, world):
    StudySettings.objects.update(ask_questions=True)
    session = new_session(world.north, "ASKED")
    address = session.link + "questions/"
    assert client.get(address).status_code == 404
    recorded(session)
    assert client.get(address).text.count("<fieldset") == 2
    assert client.post(address, {"fatigue": "6"}).status_code == 400
    task = Session.objects.get(pk=session.pk).trials.get().task
    client.post(address, {f"ease-{task}": "4", "ease-other": "1"})
    assert list(Answer.objects.values_list("question", "task", "rating")) == [("ease", task, 4)]
