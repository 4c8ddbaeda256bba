"""What drives a switch, and the press as a result of its own, wherever they are shown."""

import csv
import io
import json
import zipfile
from dataclasses import asdict
from importlib import import_module

import pytest
from django.apps import apps
from django.utils import timezone, translation

from bciweb.commands.export_study import write
from calibration.admin.monitor import snapshot
from calibration.api.tokens import issue
from calibration.enrolment.links import issue_personal_link
from calibration.enrolment.withdrawal import withdraw
from calibration.models import MentalTask, PressRound, Session, TrainedModel, Trial
from calibration.participant import archive
from calibration.science.features import artefacts
from calibration.sessions import controls, model_versions, summary
from devices import wire
from devices.readers import read_recordings
from devices.signal import NEUROSKY
from devices.streams import feeds, life_cycle
from studies import consent
from studies.access import everywhere
from studies.models import ConsentText
from tests.driving import Driver
from tests.press_rows import CUES, TEST, add_press
from tests.world import new_session

SESSIONS = "/admin/calibration/session/"


def connected(session, source="headset"):
    feeds.take_over(session.feed, "s" * 22, wire.Description(NEUROSKY, "int16", source))
    return Session.objects.get(pk=session.pk)


def stop(session):
    with controls.changing(session.pk) as changed:
        controls.stop(changed)


def rows_of(text, **options):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff")), **options))


def table(client, name, **filters):
    return rows_of(client.get(f"/admin/dashboard/{name}.csv", filters).text)


@pytest.fixture
def both(world, client):
    """A session whose pair is open against closed eyes, and which has a press too."""
    client.force_login(world.owner)
    with everywhere():
        MentalTask.objects.exclude(name__in=["color", "breathing"]).delete()
        session = Driver(new_session(world.north, "BOTH", seed=0)).finish()
        assert session.state == "calibrated"
        session.round = add_press(session)
        session.home = issue_personal_link(session.subject.enrolments.get())
    return session


def test_every_page_labels_the_pair_and_shows_the_press_apart(both, client):
    person = f"/admin/studies/subject/{both.subject_id}/change/"
    for address in ("/admin/", SESSIONS, person):
        page = client.get(address).text
        assert "Calibrated (eyes)" in page, address
        assert "jaw (muscle): passed" in page, address
    page = client.get(f"{SESSIONS}{both.pk}/change/").text
    for words in ("closed eyes", "It is not a brain switch.", "4 of 5", "1.2 s", "1 in 42 s idle"):
        assert words in page
    page = client.get("/admin/").text
    assert "<dt>Of those, brain switches</dt><dd>0</dd>" in page
    assert "<dt>Press passed</dt><dd>1 of 1</dd>" in page
    assert [(row["wins"], row["eyes"]) for row in table(client, "pairs")] == [("1", "1")]
    page = client.get(both.home).text
    for words in ("so this is not a brain switch", "Clench your jaw", "4 of 5", "1 in 42 s"):
        assert words in page
    assert "kein Gehirnschalter" in client.get(both.home, headers={"Accept-Language": "de"}).text


def test_exports_and_downloads_keep_presses_apart_from_pairs(both, world, client, tmp_path):
    with everywhere():
        write(world.study, "csv", tmp_path / "csv")
        write(world.study, "bids", tmp_path / "bids")
        packed = zipfile.ZipFile(io.BytesIO(b"".join(archive.zipped(both.subject, ""))))

    def exported(name):
        return rows_of((tmp_path / "csv" / f"{name}.csv").read_text())

    (row,) = (row for row in exported("sessions") if row["subject"] == "BOTH")
    assert (row["state"], row["drive"], row["press"]) == ("calibrated", "eyes", "passed")
    assert {row["drive"] for row in exported("models")} == {"eyes"}
    (press,) = exported("presses")
    assert {name: float(press[name]) for name in TEST} == TEST
    assert (press["task"], press["drive"], press["outcome"]) == ("jaw", "muscle", "passed")
    cues = [
        [c["activity"], c["role"], int(c["start"]), int(c["stop"])] for c in exported("press_cues")
    ]
    assert cues == CUES
    tsv = (tmp_path / "bids" / "sourcedata" / "presses.tsv").read_text()
    assert rows_of(tsv, delimiter="\t") == [press]
    file = client.get(f"/admin/models/{press['model']}.json").json()
    assert (file["format"], file["press"]["task"]) == ("bciweb-press", "jaw")
    assert file["test"] == TEST | {"outcome": "passed"}
    for folder in (tmp_path / "csv", tmp_path / "bids" / "derivatives"):
        assert json.loads((folder / "presses" / f"{press['model']}.json").read_text()) == file
        pairs = [json.loads(path.read_text()) for path in (folder / "models").glob("[0-9]*.json")]
        assert {(one["format"], one["drive"]) for one in pairs} == {("bciweb-model", "eyes")}
    own = json.loads(packed.read("session-1/session.json"))
    assert (own["drive"], own["press"]) == ("eyes", "passed")
    assert own["presses"][0].items() >= (TEST | {"drive": "muscle"}).items()
    assert json.loads(packed.read("session-1/models.json"))[-1]["kind"] == "press"


def test_the_api_hands_a_press_only_to_a_client_that_asks(both, world, client):
    with everywhere():
        token = issue(world.owner, "script", read_only=True)

    def get(path):
        return client.get(f"/api/v1/{path}", headers={"Authorization": f"Bearer {token}"}).json()

    assert get(f"sessions/{both.pk}").items() >= {"drive": "eyes", "press": "passed"}.items()
    untried = get(f"sessions/{world.sessions['north'].pk}")
    assert (untried["drive"], untried["press"]) == (None, None)
    assert {(len(m["pair"]), m["drive"]) for m in get("models")["items"]} == {(2, "eyes")}
    (press,) = get(f"presses?session={both.pk}")["items"]
    assert press.items() >= (TEST | {"drive": "muscle", "source": "headset"}).items()
    model = get(f"models/{press['model']}")
    assert get("models?kind=press")["items"] == [model]
    assert (model["kind"], model["pair"], model["calibrated"]) == ("press", [], False)
    assert get(f"models/{press['model']}/file")["format"] == "bciweb-press"


def test_a_version_made_in_use_keeps_its_drive_and_a_missing_one_is_derived(both, unscoped):
    with controls.changing(both.pk) as session:
        model_versions.recentre(session, [session.model.decoder.weights] * 8)
    assert (session.model.origin, session.model.drive) == ("recentred", "eyes")
    session.drive = ""
    assert summary.drive_of(session) == ("eyes", "eye_state")


def test_sessions_stored_before_there_were_labels_get_theirs(both, world, unscoped):
    MentalTask.objects.update(eyes_closed=False)
    Driver(new_session(world.north, "OPEN", seed=0)).finish()
    tables = (Session.objects.all(), TrainedModel.objects.filter(kind="choice"))
    labelled = [dict(rows.values_list("pk", "drive")) for rows in tables]
    assert set(labelled[0].values()) == {"", "eyes", "mental"}
    for rows in tables:
        rows.update(drive="")
    import_module("calibration.migrations.0006_label_stored_pairs").label_stored_pairs(apps, None)
    assert [dict(rows.values_list("pk", "drive")) for rows in tables] == labelled


def test_real_blinks_label_a_session_and_its_model_keeps_that_at_the_next_visit(
    world, unscoped, data
):
    (recording,) = read_recordings(data / "mindwave-blinks" / "p04.edf")
    first, second = (connected(new_session(world.north, code)) for code in "AB")
    for cue, span in enumerate(recording.trials):
        marks = asdict(artefacts.marks_of(recording.trial_signal(span), first.plan.pipeline))
        shown = {"task": span.task, "start": span.start, "stop": span.stop, "marks": marks}
        Trial.objects.create(
            session=first,
            stream=first.feed.stream,
            cue=cue,
            step=cue,
            state="kept",
            **shown,
            **first.place,
        )
    assert summary.drive_of(first) == ("", "")
    pair = ["blink", "rest"]
    second.earlier = TrainedModel.objects.create(session=first, data={"pair": pair}, **first.place)
    for session in (first, second):
        session.pair, session.finished_at = pair, timezone.now()
        summary.summarise(session)
        assert summary.drive_of(session) == ("eyes", "blinks")
    second.pair = ["flicker", "rest"]
    summary.summarise(second)
    assert summary.drive_of(second) == ("mental", "")


def test_leaving_with_only_a_press_is_neither_calibrated_nor_given_up(world, client):
    client.force_login(world.owner)
    with everywhere():
        session = connected(world.sessions["north"])
        add_press(session, "failed", hits=1)
        add_press(session)
        life_cycle.watch(session.feed_id)
        (watched,) = map(snapshot.shown, snapshot.read())
        stop(session)
        home = issue_personal_link(session.subject.enrolments.get())
    assert watched["step"] == "The tasks have not begun"
    assert watched["press"] == (
        "Press by jaw (muscle): passed, 4 of 5 hits, delay 1.2 s, false presses 1 in 42 s idle"
    )
    assert "A press was set up" in client.get(home).text
    assert table(client, "calibrated") == table(client, "quality") == []
    (row,) = table(client, "presses")
    assert [row[name] for name in ("sessions", "passed", "hits", "idle_s")] == [
        "1",
        "1",
        "4",
        "42.0",
    ]
    with everywhere():
        for code, press in (("LEFT", "passed"), ("QUIT", "failed")):
            started = Driver(new_session(world.north, code)).session
            add_press(started, press)
            stop(started)
    assert [row["given_up"] for row in table(client, "quality")] == ["0.5"]


def test_the_dashboard_counts_only_the_presses_that_its_filters_and_the_role_reach(world, client):
    with everywhere():
        add_press(connected(world.sessions["north"], "simulator"))
        add_press(connected(world.sessions["south"]))
        add_press(connected(new_session(world.north, "OUT")))
        Session.objects.filter(subject__code="OUT").update(excluded="A test")
    client.force_login(world.colleague)
    assert table(client, "presses") == []
    (row,) = table(client, "presses", source="all")
    assert (row["sessions"], row["data"]) == ("1", "includes simulated or replayed")
    client.force_login(world.owner)
    assert [(row["sessions"], row["data"]) for row in table(client, "presses")] == [
        ("1", "headsets")
    ]


def test_withdrawal_erases_a_persons_presses_and_nobody_elses(world, unscoped):
    leaves, stays = (add_press(connected(world.sessions[site])) for site in ("north", "south"))
    withdraw(leaves.session.subject, "owner")
    assert list(PressRound.objects.all()) == [stays]
    assert list(TrainedModel.objects.all()) == [stays.model]


def test_the_consent_text_that_older_studies_began_with_is_still_translated(world):
    released = (
        "This study records the electrical activity of your brain (EEG) with a headset, to find "
        "out whether two of your thoughts can be told apart. It is not a medical test.\n\n"
    ) + consent.DEFAULT_TEXT.split("\n\n", 1)[1]
    assert consent.wording(ConsentText(text=released)) == released
    with translation.override("de"):
        assert "zwei Ihrer Gedanken" in consent.wording(ConsentText(text=released))
        assert "Schalter" in consent.wording(consent.latest(world.study.pk))
    assert "thought" not in consent.DEFAULT_TEXT
