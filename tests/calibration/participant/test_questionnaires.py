import json

import pytest
from django.utils import translation
from hypothesis import given
from hypothesis import strategies as st

from calibration.enrolment.links import create_session
from calibration.enrolment.questionnaires import Question, publish
from calibration.enrolment.subjects import enrol_again
from calibration.enrolment.withdrawal import withdraw
from calibration.models import Questionnaire, Response, Session
from studies.access import everywhere
from studies.errors import InputError
from tests.calibration.participant.test_participant import downloaded
from tests.conduct import PEOPLE, exported
from tests.imports import rows
from tests.world import new_session

HAND = {
    "wording": "Your <b>hand</b>?",
    "kind": "choice",
    "labels": "Left\r\nRight",
    "required": "on",
}
SLEEP = {"wording": "Hours of sleep", "kind": "number", "lowest": 0, "highest": 24}
MOOD = {"wording": "Mood", "kind": "scale", "lowest": 0, "highest": 4, "labels": "Low\nHigh"}
NOTE = {"wording": "Anything else?", "kind": "text"}


def write(client, study, *questions, name="", **typed):
    sent = {"title": "About you", "moment": "enrolment"} | typed
    sent |= {"form-TOTAL_FORMS": len(questions), "form-INITIAL_FORMS": 0}
    for number, question in enumerate(questions):
        sent |= {f"form-{number}-{field}": value for field, value in question.items()}
    return client.post(f"/admin/studies/study/{study.pk}/questionnaire/?name={name}", sent)


def answer(client, link, **answers):
    asked = client.get(f"{link}questionnaire/").context["asked"]
    sent = {f"answer-{name}": value for name, value in answers.items()}
    return client.post(f"{link}questionnaire/", sent | {"questionnaire": asked.pk})


def test_answers_keep_the_wording_that_was_asked(world, client, tmp_path):
    client.force_login(world.owner)
    for _ in range(2):  # a double click
        write(client, world.study, HAND | {"name": "hand"}, SLEEP, MOOD, NOTE)
    with everywhere():
        early = new_session(world.north, "EARLY")
    for _ in range(2):
        write(client, world.study, HAND | {"name": "hand", "wording": "Hand?"}, name="about_you")
    assert [one.version for one in rows(Questionnaire)] == [1, 2]
    page = client.get(early.link, follow=True).text
    assert "Your &lt;b&gt;hand&lt;/b&gt;?" in page
    assert page.count("No answer") == 1  # to take back a click on the optional scale
    refused = answer(client, early.link, hours_of_sleep="25", anything_else="Kept")
    assert (refused.status_code, rows(Response)) == (400, [])
    assert all(
        text in refused.text for text in ("Please answer this", "highest answer is 24", "Kept")
    )
    answer(client, early.link, hand="1", hours_of_sleep="7,5", mood="0", anything_else="=1+1")
    assert client.get(early.link).status_code == 200
    found = exported(world.study, tmp_path)["responses"]
    assert [(row["version"], row["wording"], row["answer"]) for row in found] == [
        ("1", HAND["wording"], "Right"),
        ("1", "Hours of sleep", "7.5"),
        ("1", "Mood", "0"),
        ("1", "Anything else?", "'=1+1"),
    ]
    assert "Hours of sleep" in client.get(f"{PEOPLE}{early.subject_id}/change/").text
    own = json.loads(downloaded(client, early.link).read("questionnaires.json"))
    assert own[0]["answers"][1] == {"question": "Hours of sleep", "answer": 7.5}
    withdraw(early.subject, "someone")
    assert rows(Response) == []


def test_enrolment_is_asked_once_at_any_site_and_the_others_at_each_session(world, client):
    with everywhere():
        for moment in ("after", "before", "enrolment"):
            publish(world.study.pk, "", moment, moment, [Question("note", "A note", "text")])
        first = new_session(world.north, "P", consented=False)
    assert client.get(f"{first.link}questionnaire/").url == first.link
    client.post(first.link, {"answer": "agree", "version": 1})
    sent = {"questionnaire": client.get(first.link, follow=True).context["asked"].pk}
    for _ in range(2):  # the back button
        client.post(f"{first.link}questionnaire/", sent | {"answer-note": "once"})
    answer(client, first.link)
    with everywhere():
        Session.objects.filter(pk=first.pk).update(
            state="calibrated", started_at=first.created_at, finished_at=first.created_at
        )
        enrol_again(first.subject, world.south)
        second, link = create_session(first.subject, site=world.south)
    assert client.get(first.link).context["questions"] == f"{first.link}questionnaire/"
    answer(client, first.link, note="later")
    assert "Thank you for your answers" in client.get(first.link).text
    answer(client, link, note="again")
    with everywhere():
        assert [(r.questionnaire.moment, r.session, r.answers) for r in Response.objects.all()] == [
            ("enrolment", None, {"note": "once"}),
            ("before", first, {}),
            ("after", first, {"note": "later"}),
            ("before", second, {"note": "again"}),
        ]


def test_answers_that_hold_a_name_are_removed_at_their_own_site_and_asked_again(world, client):
    with everywhere():
        publish(world.study.pk, "", "About you", "enrolment", [Question("note", "A note", "text")])
        session = new_session(world.south, "P")
        enrol_again(session.subject, world.north)
    answer(client, session.link, note="I am Ada")
    address = f"{PEOPLE}{session.subject_id}/answers/remove/"
    sent = {"response": rows(Response)[0].pk, "reason": "It held a name"}
    client.force_login(world.colleague)
    assert "Select a valid choice" in client.post(address, sent).text
    client.force_login(world.owner)
    assert address in client.get(f"{PEOPLE}{session.subject_id}/change/").text
    page = client.post(address, sent, follow=True).text
    assert ("It held a name" in page, "I am Ada" in page, rows(Response)) == (True, False, [])
    assert client.get(session.link).url == f"{session.link}questionnaire/"


@pytest.mark.parametrize(
    ("questions", "message"),
    [
        ([HAND | {"labels": "Only"}], "2 to 20 different options"),
        ([MOOD | {"highest": 100}], "11 points at most"),
        ([MOOD | {"lowest": ""}], "two whole numbers"),
        ([SLEEP | {"lowest": 30}], "below the highest"),
        ([NOTE | {"name": "a"}, SLEEP | {"name": "a"}], "the same name"),
        ([{"wording": "", "kind": "choice"}], "at least one question"),
        ([NOTE] * 31, "at most 30"),
    ],
)
def test_a_questionnaire_that_cannot_be_asked_is_refused(world, client, questions, message):
    client.force_login(world.owner)
    assert message in write(client, world.study, *questions).text
    assert rows(Questionnaire) == []


def test_adding_a_question_keeps_what_was_typed_and_saves_nothing(world, client):
    client.force_login(world.owner)
    page = write(client, world.study, HAND, MOOD | {"lowest": ""}, more="", title="Draft")
    assert [row["wording"].value() for row in page.context["rows"]] == [
        HAND["wording"],
        "Mood",
        None,
    ]
    assert ('value="Draft"' in page.text, "errorlist" in page.text, rows(Questionnaire)) == (
        True,
        False,
        [],
    )


@pytest.mark.parametrize(
    "typed", ["1,000", "1.000", "1e3", "nan", "1 000", "\N{ARABIC-INDIC DIGIT ONE}"]
)
def test_a_number_that_could_be_misread_is_asked_again(typed):
    with pytest.raises(InputError, match="plain number"):
        Question("n", "", "number").answer(typed)


@given(st.decimals(-999, 999, places=2), st.sampled_from(".,"))
def test_a_number_reads_the_same_with_either_decimal_mark(value, mark):
    assert Question("n", "", "number").answer(f" {value:f} ".replace(".", mark)) == float(value)


@pytest.mark.parametrize(("language", "decimal", "other"), [("en", ".", ","), ("de", ",", ".")])
def test_the_pages_language_says_which_mark_groups_thousands(language, decimal, other):
    question = Question("n", "", "number", lowest=0.5, highest=2e6)
    with translation.override(language):
        assert question.answer(f"1{decimal}234") == 1.234
        for typed, message in [
            (f"1{other}500", "1200"),
            ("0", f"0{decimal}5"),
            ("9" * 7, "2000000"),
        ]:
            with pytest.raises(InputError) as refusal:
                question.answer(typed)
            assert message in str(refusal.value)
