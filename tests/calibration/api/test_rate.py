from types import SimpleNamespace

import pytest
from django.core.cache import cache

from calibration.api import guard
from calibration.api.tokens import issue


@pytest.fixture
def clock(monkeypatch):
    now = SimpleNamespace(s=6045)
    monkeypatch.setattr(guard, "time", SimpleNamespace(time=lambda: now.s))
    monkeypatch.setattr(guard, "REQUESTS_A_MINUTE", 3)
    yield now
    cache.clear()


def ask(client, token, **options):
    return client.get("/api/v1/studies", headers={"Authorization": f"Bearer {token}"}, **options)


def test_a_persons_tokens_share_one_limit_until_the_next_minute(client, world, clock):
    first, second = (issue(world.owner, name, read_only=True) for name in "ab")
    answers = [ask(client, token) for token in (first, second, first, second)]
    assert [answer.status_code for answer in answers] == [200, 200, 200, 429]
    assert answers[-1]["Retry-After"] == "15"
    assert "3 requests a minute" in answers[-1].json()["detail"]
    assert ask(client, issue(world.colleague, "c", read_only=True)).status_code == 200
    clock.s += 15
    assert ask(client, first).status_code == 200


def test_unknown_tokens_count_by_address_and_lock_nobody_out(client, world, clock):
    assert [ask(client, f"wrong{n}").status_code for n in range(4)] == [401, 401, 401, 429]
    assert ask(client, "wrong", REMOTE_ADDR="192.0.2.1").status_code == 401
    assert ask(client, issue(world.owner, "a", read_only=True)).status_code == 200
