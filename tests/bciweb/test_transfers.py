"""Large bodies on a real server of either setup. benchmarks/transfers.py measures their cost."""

import os
import time

import pytest

from bciweb.operating.limits import MAX_BODY_BYTES, MAX_IMPORT_BYTES
from tests.cluster import Cluster
from tests.servers import Server
from tests.transfers import MB, Transfers

EXPORT_MB = 40
pytestmark = pytest.mark.both_setups


@pytest.fixture(scope="module")
def transfers(tmp_path_factory):
    multi_site = os.environ.get("BCIWEB_TEST_SETUP") == "multisite"
    with (Cluster if multi_site else Server)(tmp_path_factory.mktemp("transfers")) as running:
        yield Transfers(running, EXPORT_MB)
        assert "Traceback" not in (running if multi_site else running.running).output


@pytest.mark.parametrize(
    ("role", "path", "limit", "cause"),
    [
        ("stranger", "/admin/import/", MAX_BODY_BYTES, "4 MB. To send more, log in"),
        ("analyst", "/admin/import/", MAX_BODY_BYTES, "a role that may import"),
        ("owner", "/admin/import/", MAX_IMPORT_BYTES, "201 MB"),
        ("owner", "/admin/import/1/confirm/", MAX_BODY_BYTES, "4 MB"),
    ],
)
def test_a_stated_length_is_refused_before_any_body_is_sent(transfers, role, path, limit, cause):
    with transfers.connect() as connection:
        headers = transfers.login(role) | {"Content-Length": limit + 1}
        connection.request("POST", path, headers=headers)
        answer = connection.getresponse()
        assert answer.status == 413
        assert cause in answer.read().decode()


@pytest.mark.parametrize("stated", [True, False])
def test_a_client_that_reads_only_after_sending_still_gets_the_cause(transfers, stated):
    status, cause = transfers.upload("stranger", 30, stated)
    assert (status, "over the limit of 4 MB" in cause) == (413, True)


def test_a_body_that_goes_on_after_its_refusal_is_cut_off(transfers):
    def slow_body():
        yield bytes(MAX_BODY_BYTES + 1)
        for _ in range(300):
            time.sleep(0.1)
            yield b"more"

    with transfers.connect() as connection, pytest.raises(ConnectionError):
        connection.request("POST", "/admin/login/", slow_body())


def test_a_permitted_upload_is_kept_whole(transfers):
    status, address = transfers.upload("owner", 30)
    assert (status, address.startswith("/admin/calibration/job/")) == (302, True)
    kept = transfers.data / "jobs" / address.split("/")[4] / "uploads" / "large.edf"
    assert kept.stat().st_size == 30 * MB


def test_a_slow_client_gets_its_whole_download(transfers):
    assert transfers.download(slow_s=1) == EXPORT_MB
