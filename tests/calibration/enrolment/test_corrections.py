"""Mending a participant, moving a session and undoing an import."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from calibration.enrolment import corrections, roster
from calibration.enrolment.links import create_session
from calibration.enrolment.subjects import enrol, enrol_again
from calibration.enrolment.withdrawal import withdraw
from calibration.jobs.exports import model_file
from calibration.models import Job, Pool, Session, TrainedModel
from calibration.sessions import controls, presses
from devices.models import Chunk
from studies.access import everywhere
from studies.errors import InputError
from studies.models import Correction, Enrolment, Subject
from tests import imports
from tests.calibration.live.test_press_loop import Wearer
from tests.calibration.sessions.test_carry_over import coming_back
from tests.calibration.sessions.test_pooling import others  # noqa: F401
from tests.conduct import PEOPLE, SESSIONS, ended, exported, trail
from tests.driving import Driver
from tests.imports import rows
from tests.world import new_session

GROUNDS = corrections.Grounds("someone", "A mix-up")


@pytest.fixture
def north(world, client):
    client.force_login(world.colleague)
    return world.sessions["north"].subject


def correct(client, subject, **typed):
    address = f"{PEOPLE}{subject.pk}/correct/"
    form = client.get(address).context["form"]
    shown = {field.html_name: field.value() or "" for field in form}
    hidden = {f.html_initial_name: f.value() or "" for f in form if f.field.show_hidden_initial}
    sent = shown | hidden | {"reason": "Typed wrongly"} | typed
    return lambda: client.post(address, sent, follow=True)


def test_a_code_and_an_age_are_corrected_and_only_the_erasable_record_has_them(
    world, client, north, tmp_path
):
    page = correct(client, north, code="N-01", new_name="Age", new_value="34")()
    assert (page.context["original"].code, page.context["attributes"]) == ("N-01", [("age", "34")])
    assert "Typed wrongly" in page.text
    mended = exported(world.study, tmp_path)["corrections"]
    assert [(r["subject"], r["what"], r["old"], r["new"], r["author"]) for r in mended] == [
        ("N-01", "code", "NORTH", "N-01", "colleague"),
        ("N-01", "age", "", "34", "colleague"),
    ]
    assert trail(action="changed") == ["corrected attributes and the code, which was NORTH"]
    assert correct(client, north, **{"attribute-age": ""})().context["attributes"] == []
    withdraw(north, "someone")
    assert rows(Correction) == []


def test_a_page_left_open_does_not_undo_a_colleagues_correction(client, north):
    correct(client, north, new_name="age", new_value="34")()
    stale = correct(client, north, new_name="hand", new_value="left")
    correct(client, north, code="N-01", **{"attribute-age": "43"})()
    now = stale().context["original"]
    assert (now.code, now.attributes) == ("N-01", {"age": "43", "hand": "left"})


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"code": "south"}, "has, or would get, the code south"),
        ({"code": "a b"}, "no valid code"),
        ({"code": "N1", "reason": " "}, "This field is required"),
        ({"code": "N1", "new_name": "MRN", "new_value": "12"}, "cannot be kept"),
        ({"new_name": "note", "new_value": "me@example.org"}, "cannot be kept"),
        ({"new_value": "34"}, "needs a name"),
        ({}, "Nothing differs"),
    ],
)
def test_a_correction_that_cannot_be_changes_nothing(client, north, typed, message):
    assert message in correct(client, north, **typed)().text
    assert (rows(Subject, pk=north.pk)[0].code, rows(Correction)) == ("NORTH", [])


def upload(client, world, text):
    file = SimpleUploadedFile("mend.csv", text.encode())
    return client.post(f"{PEOPLE}correct/", {"file": file, "study": world.study.pk})


def test_a_spreadsheet_swaps_two_codes_once_and_keeps_only_ticked_columns(world, client, north):
    with everywhere():
        other = enrol(world.north, "B", {"age": "20", "hand": "left"}).subject
    text = "Record ID;New code;Age;Hand;Town;MRN\nnorth;B;34;;Oslo;11\nB;NORTH;21;;Rome;12\n"
    preview = upload(client, world, text).context
    assert preview["columns"] == [("age", True), ("town", False)]
    assert ("B", "age", "20", "21") in preview["changes"]
    for _ in range(2):
        sent = {"roster": preview["signed"], "keep": ["age"], "reason": "Cards were swapped"}
        assert client.post(f"{PEOPLE}correct/", sent).status_code == 302
    assert [(s.code, s.attributes) for s in rows(Subject, pk__in=[north.pk, other.pk])] == [
        ("B", {"age": "34"}),
        ("NORTH", {"age": "21", "hand": "left"}),
    ]
    assert len(rows(Correction)) == 4


def test_a_spreadsheet_with_a_mistake_names_each_line(world, client, north):
    problems = upload(client, world, "code,age\nNORTH,1\nSOUTH,2\nnorth,3\n").context["problems"]
    assert problems == [
        "Line 3: Nobody at your sites has the code “SOUTH”.",
        "Line 4: The code north is also on line 2.",
    ]


@pytest.mark.parametrize(
    "heading",
    [
        "MRN",
        "mrn_no",
        "PatientID",
        "patient",
        "ssn",
        "NHS number",
        "Case No.",
        "Postcode",
        "D.O.B.",
    ],
)
def test_a_record_number_is_not_offered(heading):
    people = roster.read(
        f"record_id,{heading},patient group,falls,rt\n1,77,a,2,0.12345678\n".encode()
    )
    assert (people.rows[0][1], people.refused) == ("1", [heading.lower()])
    assert people.columns == ["patient group", "falls", "rt"]


def test_a_long_number_is_not_offered_under_any_heading():
    assert roster.read(b"code,ref,age\nA,20481632,30\n").refused == ["ref"]


def imported(client, world, files, **answers):
    job = imports.previewed(client, world.north, files)
    answer = client.post(f"/admin/import/{job.pk}/confirm/", answers)
    return answer, imports.finished(job)


def test_a_file_joins_a_participant_only_after_a_yes(world, client, north):
    files = {"a.csv": imports.table("NORTH", trials=1)}
    answer, job = imported(client, world, files)
    assert (job.state, rows(Session, kind="imported")) == ("asking", [])
    assert "Is this the same person?" in answer.text
    assert (
        "already has a participant with the code"
        in imported(client, world, files, **{"instead-NORTH": "south"})[0].text
    )
    imported(client, world, files, **{"instead-NORTH": "LAB2-7"})
    imported(client, world, {"b.csv": imports.table("NORTH", trials=1, seed=1)}, same="on")
    assert [s.subject.code for s in rows(Session, kind="imported")] == ["LAB2-7", "NORTH"]


def test_a_code_that_is_corrected_during_the_preview_is_no_longer_asked_about(world, client, north):
    job = imports.previewed(client, world.north, {"a.csv": imports.table("NORTH", trials=1)})
    correct(client, north, code="N-01")()
    client.post(f"/admin/import/{job.pk}/confirm/")
    assert imports.finished(job).message == "1 file stored."
    assert rows(Session, kind="imported")[0].subject != north


def test_someone_enrolled_after_the_preview_is_not_joined_unasked(world, client, north):
    job = imports.previewed(client, world.north, {"a.csv": imports.table("007", trials=1)})
    with everywhere():
        enrol(world.north, "007")
    imports.confirm(client, job)
    assert "may be someone else" in imports.finished(job).message
    assert rows(Session, kind="imported") == []


def test_an_import_is_undone_by_file_or_whole_and_can_then_be_done_again(world, client, north):
    names = {"a.csv": "NEW", "b.csv": "NORTH", "c.csv": "THIRD"}
    files = {file: imports.table(code, trials=1) for file, code in names.items()}
    _, job = imported(client, world, files, same="on")
    first, second, _ = rows(Session, kind="imported")
    with everywhere():
        export = Job.objects.create(
            study=world.study, user=world.owner, kind="export", state="done"
        )
        export.subjects.add(north)
    assert "undo-import/" in client.get(imports.page_of(job)).text
    client.post(f"{SESSIONS}{first.pk}/undo-import/", {"extent": "file", "reason": "Other lab's"})
    assert [s.code for s in rows(Subject, study=world.study)] == ["NORTH", "SOUTH", "THIRD"]
    assert "undid an import of 1 session: Other lab's" in trail()
    client.post(f"{SESSIONS}{second.pk}/undo-import/", {"extent": "whole", "reason": "Wrong study"})
    assert [s.code for s in rows(Subject, study=world.study)] == ["NORTH", "SOUTH"]
    assert (rows(Session, kind="imported"), rows(Chunk)) == ([], [])
    assert [(c.subject, c.reason) for c in rows(Correction)] == [(north, "Wrong study")]
    assert not any("Wrong study" in detail for detail in trail())
    assert rows(Job, pk=export.pk)[0].state == "erased"
    assert imported(client, world, files, same="on")[1].message == "3 files stored."


def test_undoing_takes_back_an_enrolment_at_a_second_site(world, client):
    client.force_login(world.owner)
    imported(client, world, {"a.csv": imports.table("SOUTH", trials=1)}, same="on")
    with everywhere():
        corrections.undo_import(Session.objects.get(kind="imported"), True, GROUNDS)
    assert [e.site for e in rows(Enrolment, subject__code="SOUTH")] == [world.south]


def test_a_session_moves_only_once_it_is_over_and_only_within_reach(world, client, north):
    waiting = world.sessions["north"]
    with everywhere():
        right = enrol(world.north, "RIGHT").subject

    def move(session, code):
        sent = {"code": code, "reason": "Wrong card"}
        return client.post(f"{SESSIONS}{session.pk}/correct/", sent, follow=True).text

    assert "is not over" in move(waiting, "right")
    with everywhere(), controls.changing(waiting.pk) as session:
        controls.stop(session)
    assert "Nobody at your sites" in move(waiting, "SOUTH")
    assert "RIGHT has no consent on record" in move(waiting, "right")
    assert client.get(waiting.link + "data/").status_code == 404
    assert "moved from NORTH to RIGHT" in trail()
    withdraw(north, "someone")
    assert [s.subject for s in rows(Session, site=world.north)] == [right]


def test_a_correction_of_a_session_is_seen_only_at_its_site(world, client, north):
    with everywhere():
        enrol_again(north, world.south)
        corrections.move(ended(north, site=world.south), world.sessions["south"].subject, GROUNDS)
    assert not client.get(f"{PEOPLE}{north.pk}/change/").context["corrections"]
    client.force_login(world.owner)
    assert "A mix-up" in client.get(f"{PEOPLE}{north.pk}/change/").text


@pytest.mark.usefixtures("unscoped", "adaptive")
def test_a_move_retires_the_models_that_mix_two_people_and_no_others(world):
    first = Driver(new_session(world.north, "P", seed=0)).finish()
    second = coming_back(first).finish()
    third = coming_back(second).finish()
    assert (second.earlier, third.earlier) == (first.model, second.model)
    corrections.move(second, world.sessions["north"].subject, GROUNDS)
    first, second, third = (Session.objects.get(pk=s.pk) for s in (first, second, third))
    assert not any(model.erased for model in first.trained_models.all())
    for session in (second, third):
        assert (session.model, session.state) == (None, "calibrated")
        assert all(model.erased for model in session.trained_models.all())
        assert set(session.settings["earlier"]) == {"pair", "erased"}
    assert coming_back(first).session.earlier == first.model


@pytest.mark.usefixtures("unscoped")
def test_a_move_retires_a_press_that_was_carried_over_from_it(world):
    first = Wearer(world.sessions["north"])
    first.calibrate("eyebrows")
    second = Wearer(create_session(first.session.subject)[0])
    assert second.calibrate("eyebrows") == "passed"
    first.do(controls.stop)
    corrections.move(first.session, world.sessions["south"].subject, GROUNDS)
    assert (presses.in_use(first.session).count(), presses.in_use(second.session).count()) == (1, 0)
    file = model_file.of(TrainedModel.objects.get(session=second.session))
    assert (file["erased"], "press" in file) == (True, False)


@pytest.mark.usefixtures("unscoped")
def test_a_move_retires_the_pool_that_used_the_session(world, others):  # noqa: F811
    pool = Pool.objects.get()
    corrections.move(others[0], others[1].subject, GROUNDS)
    pool.refresh_from_db()
    assert (pool.data, pool.retired_at is None) == (None, False)


def test_nothing_moves_to_another_study_or_to_someone_who_withdrew(world, unscoped):
    session, gone = ended(world.sessions["north"].subject), world.sessions["south"].subject
    withdraw(gone, "someone")
    for to in (gone, world.sessions["west"].subject):
        with pytest.raises(InputError):
            corrections.move(session, to, GROUNDS)
    assert Session.objects.get(pk=session.pk).subject.code == "NORTH"
