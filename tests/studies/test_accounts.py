import asyncio
import re

import pytest
from asgiref.sync import async_to_sync, sync_to_async
from channels.layers import get_channel_layer
from django.contrib.auth.models import User
from django.db import connection
from django.test.utils import CaptureQueriesContext

from studies.access import Reach, everywhere, find
from studies.accounts import links
from studies.accounts.sockets import user_group
from studies.models import Invitation, Membership
from studies.secrets import digest
from tests.accounts import (
    MEMBERS,
    PASSWORD,
    Client,
    as_user,
    let_pass,
    log_in,
    member,
    shown_link,
    trail,
)

NEW = {"username": "new", "password1": PASSWORD, "password2": PASSWORD}
RESET = {"new_password1": "a different heron", "new_password2": "a different heron"}


def invite(world, by=None, **fields):
    form = {"name": "new", "study": world.study.pk, "role": "analyst", "sites": [world.north.pk]}
    return as_user(by or world.owner).post(f"{MEMBERS}add/", form | fields)


def test_an_invitation_gives_its_role_and_sites_once_and_is_stored_hashed(world):
    link = shown_link(invite(world))
    assert find(Invitation).token_hash == digest(link.split("/")[-2])
    assert Client().post(link, NEW).url == "/admin/"
    roles = Reach.of(User.objects.get(username="new")).roles
    assert roles == {world.study.pk: ("analyst", {world.north.pk})}
    assert Client().post(link, NEW | {"username": "again"}).status_code == 404
    assert log_in("new").status_code == 302


def test_someone_with_a_login_accepts_with_it_but_a_member_cannot(world):
    link = shown_link(invite(world))
    assert as_user(world.owner).post(link, {"join": ""}).status_code == 200
    as_user(world.stranger).post(link, {"join": ""})
    assert set(Reach.of(world.stranger).roles) == {world.study.pk, world.other.pk}


@pytest.mark.parametrize("end", ["time", "revoked", "issuer removed"])
def test_an_invitation_lapses(world, monkeypatch, end):
    link = shown_link(invite(world))
    assert Client().get(link).status_code == 200
    revoke = f"{MEMBERS}invitation/{find(Invitation).pk}/revoke/"
    assert as_user(world.stranger).post(revoke).status_code == 404
    if end == "time":
        let_pass(monkeypatch, days=8)
    elif end == "revoked":
        as_user(world.owner).post(revoke)
    else:
        with everywhere():
            Membership.objects.filter(user=world.owner).delete()
    assert Client().get(link).status_code == 404


def test_sites_must_suit_the_role_and_the_study(world):
    root = User.objects.create_superuser("root")
    for fields in (
        {"role": "station", "sites": [world.north.pk, world.south.pk]},
        {"role": "station", "sites": [], "all_sites": "on"},
        {"sites": []},
        {"sites": [world.west.pk]},
    ):
        assert set(invite(world, root, **fields).context["form"].errors) == {"sites"}
    assert "study" in invite(world, study=world.other.pk).context["form"].errors
    assert find(Invitation) is None


def test_links_go_by_mail_where_it_is_set_up(world, settings, mailoutbox):
    settings.SENDS_MAIL = True
    assert invite(world, name="new@example.org").url == MEMBERS
    Client().post(re.search(r"/account/\S+", mailoutbox[0].body)[0], NEW | {"email": "n@x.org"})
    answers = [Client().post("/account/forgot/", {"name": n}) for n in ("new", "new", "nobody")]
    assert len({answer.content for answer in answers}) == 1
    assert [mail.to for mail in mailoutbox] == [["new@example.org"], ["n@x.org"]]
    Client().post(re.search(r"/account/\S+", mailoutbox[1].body)[0], RESET)
    assert log_in("new", RESET["new_password1"]).status_code == 302


def test_the_last_owner_stays(world):
    client, url = as_user(world.owner), f"{MEMBERS}{find(Membership, user=world.owner).pk}"
    client.post(f"{url}/delete/")
    client.post(f"{url}/change/", {"role": "analyst", "all_sites": "on"})
    assert find(Membership, user=world.owner).role == "owner"
    member(world.study, "second", "owner")
    client.post(f"{url}/delete/")
    assert find(Membership, user=world.owner) is None


def test_a_password_link_works_once_and_expires(world, monkeypatch):
    url = f"{MEMBERS}{member(world.study, 'a', 'analyst').pk}/reset/"
    link = shown_link(as_user(world.owner).post(url))
    assert [Client().post(link, RESET).status_code for _ in range(2)] == [302, 404]
    link = shown_link(as_user(world.owner).post(url))
    let_pass(monkeypatch, hours=25)
    assert Client().get(link).status_code == 404


@pytest.mark.parametrize("gain", ["another study", "superuser"])
def test_an_owner_cannot_take_over_a_login_with_rights_elsewhere(world, gain):
    row = member(world.study, "a", "analyst")
    earlier = shown_link(as_user(world.owner).post(f"{MEMBERS}{row.pk}/reset/"))
    if gain == "superuser":
        User.objects.filter(pk=row.user_id).update(is_superuser=True)
    else:
        with everywhere():
            Membership.objects.create(study=world.other, user=row.user, role="station")
    assert Client().post(earlier, RESET).status_code == 404
    assert as_user(world.owner).post(f"{MEMBERS}{row.pk}/reset/").url == MEMBERS


def test_only_the_printed_link_creates_the_first_owner(db):
    stale, link = links.first_owner_path(), links.first_owner_path()
    for wrong in (stale, "/account/first/guess/"):
        assert Client().post(wrong, NEW).status_code == 404
    assert Client().post(link, NEW).url == "/admin/studies/study/add/"
    assert User.objects.get().is_superuser
    assert Client().get(link).status_code == 404
    assert links.first_owner_path() is None


@pytest.mark.parametrize("change", ["role", "removal", "deactivation", "logout"])
def test_a_change_of_rights_reaches_open_sockets(world, django_capture_on_commit_callbacks, change):
    row, owner = member(world.study, "a", "coordinator"), as_user(world.owner)

    def act():
        with django_capture_on_commit_callbacks(execute=True):
            if change == "role":
                owner.post(f"{MEMBERS}{row.pk}/change/", {"role": "analyst", "all_sites": "on"})
            elif change == "removal":
                owner.post(f"{MEMBERS}{row.pk}/delete/")
            elif change == "logout":
                as_user(row.user).post("/admin/logout/")
            else:
                row.user.is_active = False
                row.user.save()

    async def listen():
        layer = get_channel_layer()
        channel = await layer.new_channel()
        await layer.group_add(user_group(row.user_id), channel)
        await sync_to_async(act)()
        return await asyncio.wait_for(layer.receive(channel), 10)

    assert async_to_sync(listen)() == {"type": "access.changed"}


def test_a_change_of_role_is_in_the_audit_trail(world):
    row = member(world.study, "a", "coordinator", world.north)
    as_user(world.owner).post(f"{MEMBERS}{row.pk}/change/", {"role": "owner"})
    change = "From coordinator at north to owner at all sites"
    assert ("owner", "membership: a in Ours", change) in trail(world.study)


def test_the_list_of_members_makes_no_more_queries_for_more_rows(world):
    client, counts = as_user(world.owner), []
    for batch in (["a"], ["b", "c", "d"]):
        for name in batch:
            member(world.study, name, "analyst", world.north)
            invite(world, name=name)
        with CaptureQueriesContext(connection) as queries:
            assert b"Revoke" in client.get(MEMBERS).content
        counts.append(len(queries))
    assert counts[0] == counts[1]
