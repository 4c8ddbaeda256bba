import os
import re
import socket
import stat
import subprocess
import sys
import sysconfig
import urllib.request

import pytest

from tests.conftest import ROOT
from tests.servers import MANAGE, Process, Server


def fetch(url):
    with urllib.request.urlopen(url, timeout=30) as response:
        return response.read().decode()


def test_a_wheel_serves_its_pages_and_scripts_from_any_folder(tmp_path):
    def run(*command):
        subprocess.run([sys.executable, "-m", *map(str, command)], check=True, capture_output=True)

    run("build", "--no-isolation", "--outdir", tmp_path / "dist", ROOT)
    run("venv", "--without-pip", tmp_path / "env")
    python, (wheel,) = tmp_path / "env/bin/python", (tmp_path / "dist").glob("*.whl")
    run("pip", "--python", python, "install", "--no-deps", "--no-index", wheel)
    # The libraries are borrowed. Their folder's .pth files are not read, so the checkout is not.
    (packages,) = (tmp_path / "env").glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    with Server(tmp_path, command=[tmp_path / "env/bin/bciweb"], fresh=True) as server:
        server.inside("agree", link=server.link)
        pages = fetch(server.link) + fetch(f"{server.url}/admin/")
        assets = set(re.findall(r'"(/static/[^"]+\.(?:js|css))"', pages))
        assert {"/static/bundle/session.js", "/static/bundle/admin.css"} <= assets
        assert all(fetch(server.url + asset) for asset in assets)


def test_secrets_are_made_on_first_start_kept_private_and_kept(tmp_path):
    with Server(tmp_path, fresh=True) as first, Server(tmp_path) as second:
        assert first.password == second.password
        assert first.link.split("/")[-2] != second.link.split("/")[-2]
    for name in ("secret-key", "demo-password"):
        assert stat.S_IMODE((tmp_path / "data-folder" / name).stat().st_mode) == 0o600


def test_serve_starts_on_an_empty_folder_and_offers_no_demo(tmp_path):
    serving = Process([*MANAGE, "serve", "--port", 0], tmp_path)
    try:
        welcome = fetch(serving.expect(r"Serving at (\S+)")[1])
    finally:
        serving.process.terminate()
    assert "personal link" in welcome
    assert serving.wait() == 0


def test_a_port_in_use_is_named(bciweb):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = bciweb("demo", "--no-browser", "--port", taken.getsockname()[1])
    assert (done.returncode, "already in use" in done.stderr) == (1, True)


@pytest.mark.parametrize("content", [b"", os.linesep.encode() * 3, b"dear diary"])
def test_an_unreadable_replay_is_named_and_nothing_is_created(bciweb, tmp_path, content):
    (tmp_path / "odd.csv").write_bytes(content)
    done = bciweb("demo", "--no-browser", "--replay", "odd.csv")
    assert (done.returncode, "odd.csv" in done.stderr) == (1, True)
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "data-folder").exists()
