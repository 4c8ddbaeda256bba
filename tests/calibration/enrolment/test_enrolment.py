import io
import re
from types import SimpleNamespace

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from calibration.enrolment import roster
from calibration.enrolment.links import create_session
from calibration.enrolment.subjects import enrol_again
from calibration.participant import join
from studies.access import everywhere
from studies.errors import InputError
from studies.models import AuditEntry, Enrolment, JoinLink, Membership, Subject

PEOPLE = "/admin/studies/subject/"
LIST = "code,site,Händigkeit\n007,north,Left\nMü2,South,right\n12,,"


def links_in(response):
    return re.findall(r'id="link-\d+" href="http://testserver([^"]+)', response.text)


def upload(client, site, data):
    form = {"site": site.pk, "file": SimpleUploadedFile("people.csv", data)}
    return client.post(f"{PEOPLE}import/", form)


def workbook():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    rows = [["Spring list"], [], ["Code", "Site", "Händigkeit"], [7, "north", "Left"]]
    for row in (*rows, ["Mü2", "South", "right"], [12.0]):
        book.active.append(row)
    book.active["A4"].number_format = "000"
    book.save(saved)
    return saved.getvalue()


SAVED = {
    "plain": LIST.encode(),
    "marked": LIST.replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode text": LIST.replace(",", "\t").encode("utf-16"),
    "windows": LIST.replace(",", ";").encode("cp1252"),
    "title": f"Spring list, 2 sites\n\n{LIST}".replace("code", "Participant ID").encode(),
    "joined": LIST.replace("\n12", "\n,,\nCODE,SITE,HÄNDIGKEIT\n12.0").encode(),
    "xlsx": workbook(),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_list_reads_alike_however_it_was_saved(way):
    assert roster.read(SAVED[way]).encoding_guessed == (way == "windows")
    assert [row[1:] for row in roster.read(SAVED[way]).rows] == [
        ("007", "north", {"händigkeit": "left"}),
        ("Mü2", "South", {"händigkeit": "right"}),
        ("12", "", {}),
    ]


BAD = {
    "is empty": b"",
    "No column is headed": b"P1\nP2",
    "limit of 1 MB": b"code\n" + b"P" * 10**6,
    "lists 501 people": b"code\n" + b"P\n" * 501,
    "Line 3: it has 2 cells": b"code\nP1\nP2,x\n",
    "workbook cannot be read": workbook()[:200],
}


@pytest.mark.parametrize("message", BAD)
def test_a_file_that_is_no_list_is_refused_with_its_cause(message):
    with pytest.raises(InputError, match=message):
        roster.read(BAD[message])


def test_only_ticked_columns_are_kept_and_never_names_or_mail(world, client):
    client.force_login(world.owner)
    data = b"code,site,First name,notes,Gender,age\nA,south,Xyz,x@example.org,F,30\nB,,Xyz,,,31"
    preview = upload(client, world.north, data)
    assert "xyz" not in str(preview.context["people"]).lower()
    form = {"roster": preview.context["signed"], "keep": ["gender", "first name", "notes"]}
    client.post(f"{PEOPLE}import/", form)
    assert "already has a participant" in client.post(f"{PEOPLE}import/", form).text
    with everywhere():
        made = Subject.objects.filter(code__in="AB").values_list("site__slug", "attributes")
        assert list(made) == [("south", {"gender": "f"}), ("north", {})]


def test_every_bad_line_is_named_and_nobody_is_enrolled(world, client):
    client.force_login(world.colleague)
    page = upload(client, world.north, b"code,site\nA,\na,\nsouth,\nB,south\n=1+1,\n,north\n")
    assert [problem[:7] for problem in page.context["problems"]] == [
        f"Line {n}:" for n in range(3, 8)
    ]
    with everywhere():
        assert Subject.objects.count() == 3


def test_a_card_opens_the_personal_page_until_it_is_replaced_or_revoked(world, client):
    client.force_login(world.colleague)
    subject = client.post(f"{PEOPLE}add/", {"site": world.north.pk}, follow=True).context[
        "original"
    ]
    assert re.fullmatch(r"P-\w{5}", subject.code)
    address, form = f"{PEOPLE}{subject.pk}/at-site/", {"site": world.north.pk, "do": "card"}
    [first], [second] = (links_in(client.post(address, form)) for _ in range(2))
    assert [Client().get(link).status_code for link in (first, second)] == [404, 200]
    with everywhere():
        assert second[3:-1] not in str([*Enrolment.objects.values(), *AuditEntry.objects.values()])
    client.post(address, form | {"do": "revoke"})
    assert Client().get(second).status_code == 404


def test_cards_are_printed_only_where_one_may_enrol(world, client):
    with everywhere():
        Membership.objects.create(study=world.other, user=world.colleague, role="analyst")
    client.force_login(world.colleague)
    form = {
        "action": "first_cards",
        "_selected_action": [s.subject_id for s in world.sessions.values()],
    }
    assert [card["code"] for card in client.post(PEOPLE, form).context["cards"]] == ["NORTH"]
    assert client.post(PEOPLE, form).status_code == 302


def test_a_person_at_two_sites_shows_each_site_only_its_own_part(world, client):
    subject = world.sessions["south"].subject
    address, form = f"{PEOPLE}{subject.pk}/", {"site": world.north.pk, "do": "enrol"}
    client.force_login(world.colleague)
    assert client.post(f"{address}at-site/", form).status_code == 404
    with everywhere():
        enrol_again(subject, world.north)
    client.post(f"{address}at-site/", form | {"do": "session"})
    page, listed = client.get(f"{address}change/"), client.get(PEOPLE)
    assert [row["session"].site for row in page.context["sessions"]] == [world.north]
    assert "south" not in page.text + listed.text
    assert [row.sessions_seen for row in listed.context["cl"].result_list] == [1, 1]
    assert not client.get(f"{PEOPLE}?at={world.south.pk}").context["cl"].result_list
    assert client.get(f"{PEOPLE}?site={world.south.pk}").status_code == 400


def test_withdrawal_needs_the_code_and_bars_new_sessions(world, client):
    subject = world.sessions["north"].subject
    client.force_login(world.colleague)
    assert (
        "Nothing was erased" in client.post(f"{PEOPLE}{subject.pk}/withdraw/", {"code": "x"}).text
    )
    client.post(f"{PEOPLE}{subject.pk}/withdraw/", {"code": "north"})
    assert "Withdrawn" in client.get(f"{PEOPLE}{subject.pk}/change/").text
    with everywhere(), pytest.raises(InputError, match="withdrawn"):
        create_session(subject)


def test_self_enrolment_keeps_to_its_rate_and_cap_and_can_be_revoked(world, client, monkeypatch):
    monkeypatch.setattr(join, "time", SimpleNamespace(time=lambda: 0))
    client.force_login(world.colleague)
    address = f"/admin/studies/study/join/{world.north.pk}/"
    [link] = links_in(client.post(address, {"do": "issue", "cap": 4, "per_hour": 2}))
    visitor = Client()
    assert visitor.get(link).status_code == 200
    assert visitor.get(visitor.post(link).url).status_code == 200
    assert [visitor.post(link).status_code for _ in range(2)] == [302, 429]
    assert visitor.post(link, REMOTE_ADDR="192.0.2.1").status_code == 302
    monkeypatch.setattr(join, "time", SimpleNamespace(time=lambda: 3600))
    assert [visitor.post(link).status_code for _ in range(2)] == [302, 403]
    with everywhere():
        assert Enrolment.objects.filter(site=world.north).count() == 1 + 4
        assert "127.0.0.1" not in str(JoinLink.objects.values().get())
    client.post(address, {"do": "revoke"})
    assert visitor.post(link).status_code == 404
    assert client.get(f"/admin/studies/study/join/{world.south.pk}/").status_code == 404
