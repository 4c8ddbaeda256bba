from datetime import timedelta

import pytest
from django.core.cache import cache
from django.utils import timezone

from bciweb import services
from bciweb.celery import app
from calibration import tasks, upkeep
from calibration.models import Session
from studies.accounts.links import reset_path
from studies.errors import InputError
from studies.models import PasswordLink

POSTGRES, REDIS = "postgres://u:secret@localhost/bciweb", "redis://localhost/0"


def test_owed_work_is_queued_once_until_a_worker_has_taken_it(world, unscoped, monkeypatch):
    session = world.sessions["north"]
    Session.objects.filter(pk=session.pk).update(state=Session.State.RUNNING)
    queued = []

    def queue(pk):
        queued.append(pk)
        tasks.advance_session.apply_async([pk], queue="upkeep-test")

    monkeypatch.setattr(tasks.advance_session, "delay", queue)
    monkeypatch.setattr(tasks, "chores", list)
    cache.clear()
    try:
        upkeep.one_round()
        upkeep.one_round()
        assert queued == [session.pk]
        upkeep._begun(task=app.tasks[tasks.advance_session.name], args=[session.pk])
        upkeep.one_round()
        assert queued == [session.pk] * 2
    finally:
        cache.clear()


def test_tidying_removes_expired_links_only(world, unscoped):
    reset_path(world.owner)
    reset_path(world.colleague)
    PasswordLink.objects.filter(user=world.owner).update(expires_at=timezone.now() - timedelta(1))
    tasks.tidy_up()
    assert PasswordLink.objects.get().user == world.colleague


@pytest.mark.parametrize(
    ("database", "redis", "hint"),
    [
        (POSTGRES, "", "REDIS_URL is missing"),
        ("", REDIS, "DATABASE_URL is missing"),
        (POSTGRES.replace("postgres", "mysql"), REDIS, "DATABASE_URL should look like"),
        (POSTGRES, "redis://:secret@localhost:port", "REDIS_URL should look like"),
    ],
)
def test_a_wrong_address_gets_a_hint_that_hides_its_password(database, redis, hint):
    with pytest.raises(InputError, match=hint) as raised:
        services.multi_site(database, redis)
    assert "secret" not in str(raised.value)
