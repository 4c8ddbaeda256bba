"""The bridge on a computer whose environment names a proxy. Every address is on loopback."""

import socket
import sys
import threading

import pytest
from websockets.exceptions import WebSocketException
from websockets.sync.server import serve

from devices.bridge.connecting import open_socket, unreachable
from studies.errors import InputError

# Only the proxy would look this name up, and the proxy is the test's own socket.
FAR = "bci.invalid"


@pytest.fixture
def proxy(monkeypatch):
    """A port that refuses connections."""
    for kind in ("ws", "wss", "http", "https", "socks", "all", "no"):
        for name in (f"{kind}_proxy", f"{kind}_proxy".upper()):
            monkeypatch.delenv(name, raising=False)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{unheard.getsockname()[1]}"


@pytest.mark.parametrize("scheme", ["http", "socks5"])
@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_this_computer_is_reached_directly(monkeypatch, proxy, scheme, host):
    monkeypatch.setenv("http_proxy", f"{scheme}://{proxy}")
    with serve(lambda line: line.send("here"), "127.0.0.1", 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with open_socket(f"ws://{host}:{server.socket.getsockname()[1]}/") as line:
            assert line.recv(10) == "here"


@pytest.mark.parametrize(
    ("scheme", "cause"), [("http", "the proxy does not answer"), ("ftp", "not the address of")]
)
def test_a_failing_proxy_is_named_without_its_password(monkeypatch, proxy, scheme, cause):
    monkeypatch.setenv("http_proxy", f"{scheme}://me:secret@{proxy}")
    with pytest.raises((OSError, WebSocketException)) as failed, open_socket(f"ws://{FAR}/"):
        pass
    said = str(unreachable(f"http://{FAR}", failed.value))
    assert f"through the proxy {proxy}: " in said
    assert cause in said
    assert "secret" not in said


def test_a_socks_proxy_says_what_it_needs(monkeypatch, proxy):
    monkeypatch.setenv("https_proxy", f"socks5h://{proxy}")
    monkeypatch.setitem(sys.modules, "python_socks", None)
    with pytest.raises(InputError, match="pip install python-socks"), open_socket(f"wss://{FAR}/"):
        pass
