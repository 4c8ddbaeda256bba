import base64
import hmac
import time

from django.contrib.auth.models import User

from tests.accounts import MEMBERS, PASSWORD, as_user, let_pass, log_in, member, trail


def app_code(key, ahead=0):
    """RFC 6238, as a phone would compute it."""
    step = int(time.time()) // 30 + ahead
    mac = hmac.digest(base64.b32decode(key), step.to_bytes(8), "sha1")
    return f"{(int.from_bytes(mac[mac[-1] & 15 :][:4]) & 0x7FFFFFFF) % 10**6:06}"


def turn_on(user):
    client = as_user(user)
    key = client.get("/account/two-step/").context["key"]
    form = {"turn_on": "", "password": PASSWORD, "code": app_code(key)}
    return key, client.post("/account/two-step/", form).context["codes"]


def test_five_failures_lock_a_login_at_that_address_until_an_owner_unlocks_it(world):
    row = member(world.study, "a", "analyst")
    assert [log_in("a", "wrong").status_code for _ in range(5)] == [200] * 4 + [429]
    assert log_in("a").status_code == 429
    assert log_in("a", address="192.0.2.1").status_code == 302
    as_user(world.owner).post(f"{MEMBERS}{row.pk}/unlock/")
    assert log_in("a").status_code == 302
    details = {detail for _, what, detail in trail(world.study) if what == "login: a"}
    assert {"Failed login from 127.0.0.1", "Unlocked", "Logged in from 192.0.2.1"} <= details
    assert "login: a" not in {what for _, what, _ in trail(world.other)}


def test_two_step_login_takes_each_code_once(world):
    key, recovery = turn_on(member(world.study, "a", "analyst").user)
    assert log_in("a").status_code == 200
    for code in (app_code(key, ahead=1), recovery[0]):
        assert [log_in("a", code=code).status_code for _ in range(2)] == [302, 200]


def test_guessing_codes_locks_the_login(world):
    _, recovery = turn_on(member(world.study, "a", "analyst").user)
    for _ in range(5):
        log_in("a", code="no code")
    assert log_in("a", code=recovery[0]).status_code == 429


def test_turning_two_step_login_off_takes_the_password_or_a_superuser(world):
    user = member(world.study, "a", "analyst").user
    turn_on(user)
    as_user(user).post("/account/two-step/", {"password": "wrong"})
    assert log_in("a").status_code == 200
    as_user(user).post("/account/two-step/", {"password": PASSWORD})
    assert log_in("a").status_code == 302
    turn_on(user)
    form = {"action": "turn_off_two_step_login", "_selected_action": user.pk}
    as_user(User.objects.create_superuser("root")).post("/admin/auth/user/", form)
    assert log_in("a").status_code == 302


def test_a_login_ends_when_idle_and_a_participants_page_does_not_keep_it(world, monkeypatch):
    client = as_user(world.owner)
    for _ in range(2):
        let_pass(monkeypatch, minutes=40)
        assert client.get("/account/").status_code == 200
    for _ in range(2):
        let_pass(monkeypatch, minutes=40)
        assert client.get(world.sessions["north"].link).status_code == 200
    assert client.get("/account/").url.startswith("/admin/login/")
