import json
import ssl
from contextlib import closing
from http.client import HTTPConnection, HTTPSConnection

import pytest
from playwright.sync_api import expect

from bciweb import bundle
from bciweb.operating.limits import MAX_BODY_BYTES, MAX_IMPORT_BYTES
from tests.bciweb.operating import compose
from tests.browser.steps import click, heading
from tests.conftest import ROOT

PATIENCE_MS = compose.PATIENCE_S * 1000


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    bundle.refresh(ROOT)
    with compose.up(tmp_path_factory.mktemp("compose")) as running:
        yield running


def ask(site, path, method="GET", body=None, **headers):
    trust = ssl.create_default_context(cafile=site.certificate)
    to = HTTPSConnection("127.0.0.1", site.ports[443], timeout=compose.PATIENCE_S, context=trust)
    with closing(to):
        to.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        answer = to.getresponse()
        return answer.status, answer.read().decode()


def test_a_whole_calibration_runs_through_the_proxy_two_servers_and_two_workers(site, browser):
    site.inside.call("set_up_study", {})
    link = site.url + site.inside.call("new_session", {})
    site.inside.call("simulate", {"link": link})
    with closing(browser.new_context(ignore_https_errors=True)) as context:
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.goto(link)
        assert page.evaluate("isSecureContext")
        for button in ("Get started", "A simulated person", "Start the tasks"):
            click(page, button)
        expect(heading(page, "Your switch is ready")).to_be_visible(timeout=PATIENCE_MS)
    record, replayed = (site.inside.call(name, {"link": link}) for name in ("record", "replayed"))
    assert record["state"] == "calibrated"
    assert record["steps"] == replayed["steps"]

    token = f"Bearer {site.values['BCIWEB_METRICS_TOKEN']}"
    for web in compose.WEB:
        assert f'"server":"127.0.0.1:{site.ports[web]}"' in site.running["proxy"].output
        assert ask(site, f"/metrics/{web}")[0] == 404
        metrics = ask(site, f"/metrics/{web}", Authorization=token)[1]
        assert 'bciweb_sessions{state="calibrated"} 1.0' in metrics
        assert 'bciweb_queue_depth{queue="live"}' in metrics
    logs = "".join(process.output for process in site.running.values())
    for unwanted in (link.split("/")[-2], site.values["BCIWEB_METRICS_TOKEN"], "Traceback"):
        assert unwanted not in logs


def test_the_health_checks_pass_and_plain_http_leads_to_https(site):
    assert all(map(site.is_healthy, (*compose.WEB, *compose.WORKERS)))
    assert json.loads(ask(site, "/readyz")[1])["checks"]["redis"] is True
    for path, expected in (("/healthz", (200, None)), ("/a", (301, "https://127.0.0.1/a"))):
        with closing(HTTPConnection("127.0.0.1", site.ports[80], compose.PATIENCE_S)) as plain:
            plain.request("GET", path)
            answer = plain.getresponse()
            assert (answer.status, answer.getheader("Location")) == expected


def test_the_proxy_refuses_a_large_body_before_it_is_sent(site):
    for path, limit in (("/admin/login/", MAX_BODY_BYTES), ("/admin/import/", MAX_IMPORT_BYTES)):
        assert ask(site, path, "POST", Content_Length=str(limit + 1))[0] == 413
    # It reaches a server, which refuses a stranger without waiting for the body.
    status, cause = ask(site, "/admin/import/", "POST", Content_Length=str(MAX_BODY_BYTES + 1))
    assert (status, "log in" in cause) == (413, True)
