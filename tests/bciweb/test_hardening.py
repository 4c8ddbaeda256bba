import io
import logging
import subprocess

import pytest
from django.core.handlers.asgi import ASGIRequest

from bciweb.logs import Formatter
from studies.accounts.address import client_address
from tests.accounts import as_user
from tests.conftest import command_environment
from tests.servers import MANAGE


def test_djangos_deployment_check_is_clean_with_an_https_address(tmp_path):
    environment = command_environment(tmp_path) | {"BCIWEB_URL": "https://bci.example.org"}
    check = [*MANAGE, "check", "--deploy"]
    done = subprocess.run(check, env=environment, capture_output=True, text=True, check=True)
    assert "no issues (0 silenced)" in done.stdout


def test_every_page_has_a_policy_and_only_the_admins_is_loosened(world):
    client = as_user(world.owner)
    strict = ["/", "/nothing/", "/station/", "/account/forgot/", world.sessions["north"].link]
    for path in [*strict, "/account/", "/admin/studies/membership/"]:
        response = client.get(path)
        policy = dict(p.split(" ", 1) for p in response["Content-Security-Policy"].split("; "))
        assert policy["default-src"] == "'self'"
        assert policy["script-src"] == ("'self'" if path in strict else "'self' 'unsafe-eval'")
        assert response["Referrer-Policy"] == "strict-origin"


@pytest.mark.parametrize(
    ("peer", "forwarded", "client"),
    [
        ("192.0.2.9", "192.0.2.1", "192.0.2.9"),
        ("10.0.0.1", "192.0.2.66, 192.0.2.1", "192.0.2.1"),
        ("10.0.0.1", "192.0.2.1, 10.0.0.2", "192.0.2.1"),
        ("10.0.0.1", "nonsense", "10.0.0.1"),
    ],
)
def test_only_a_trusted_proxy_is_believed(rf, settings, peer, forwarded, client):
    settings.TRUSTED_PROXIES = ["10.0.0.0/24"]
    assert client_address(rf.get("/", REMOTE_ADDR=peer, HTTP_X_FORWARDED_FOR=forwarded)) == client


def test_a_header_with_underscores_cannot_pass_for_the_proxys(settings):
    settings.TRUSTED_PROXIES = ["10.0.0.0/24"]
    headers = [(b"x-forwarded-for", b"192.0.2.1"), (b"x_forwarded_for", b"192.0.2.66")]
    scope = {"method": "GET", "path": "/", "headers": headers, "client": ("10.0.0.1", 1)}
    assert client_address(ASGIRequest(scope, io.BytesIO())) == "192.0.2.1"


def test_sqlite_waits_for_the_drive_itself(tmp_path):
    ask = (
        "from django.db import connection; ask = connection.cursor().execute; "
        "print([ask(f'PRAGMA {name}').fetchone()[0] for name in ('synchronous', 'fullfsync')])"
    )
    shell = [*MANAGE, "shell", "--verbosity=0", "-c", ask]
    assert (
        subprocess.check_output(shell, env=command_environment(tmp_path), text=True) == "[2, 1]\n"
    )


@pytest.mark.parametrize(
    "start", ["s", "p", "join", "account/invitation", "account/reset", "account/first"]
)
def test_tokens_stay_out_of_the_log(start):
    record = logging.makeLogRecord({"msg": f"Forbidden: /{start}/to-k_en/"})
    assert Formatter().format(record).endswith(f"/{start}/[hidden]/")


def test_any_process_that_loads_django_queues_work_on_our_own_broker(bciweb):
    program = "from calibration.tasks import tidy_up; print(tidy_up.app.conf.broker_url)"
    assert "memory://" in bciweb("shell", "-c", program).stdout
