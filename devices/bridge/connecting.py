"""Opening a WebSocket to the server, directly or through the proxy that the system names."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

from websockets.exceptions import InvalidHandshake, InvalidProxy, ProxyError
from websockets.sync.client import ClientConnection, connect

from studies.errors import InputError

SILENCE_S = 10
RETRY_S = (0.25, 0.5, 1, 2)


def socket_address(server: str, path: str) -> str:
    try:
        parts = urlsplit(server)
        scheme = {"http": "ws", "https": "wss", "ws": "ws", "wss": "wss"}[parts.scheme]
        if parts.hostname and parts.port != 0:
            return f"{scheme}://{parts.netloc}{path}"
    except (KeyError, ValueError):
        pass
    raise InputError(f"--server takes an address such as https://bci.example.org, not {server}.")


@contextmanager
def open_socket(address: str, **options: Any) -> Iterator[ClientConnection]:
    proxy = _proxy_for(address)
    try:
        with connect(address, proxy=proxy, open_timeout=5, close_timeout=1, **options) as socket:
            yield socket
    except ImportError as error:
        raise InputError(
            f"The system names a SOCKS proxy, {_shown(proxy)}. To use it, run "
            f"`pip install python-socks`. To go round it, add {_host(address)} to no_proxy."
        ) from error


def unreachable(server: str, error: Exception) -> InputError:
    proxy = _proxy_for(socket_address(server, ""))
    route = f" through the proxy {_shown(proxy)}" if proxy else ""
    way_round = f" To go round the proxy, add {_host(server)} to no_proxy." if proxy else ""
    return InputError(f"Cannot reach {server}{route}: {_cause(error, bool(proxy))}{way_round}")


def _proxy_for(address: str) -> str | None:
    """This computer is never reached through a proxy, which would take the name for its own."""
    parts = urlsplit(address)
    if _is_loopback(_host(address)) or proxy_bypass(parts.netloc):
        return None
    named = getproxies()
    order = (parts.scheme, "socks", "https", *(["http"] if parts.scheme == "ws" else []))
    if (kind := next((kind for kind in order if named.get(kind)), None)) is None:
        return None
    proxy = named[kind] if "://" in named[kind] else f"http://{named[kind]}"
    # macOS and Windows give a SOCKS proxy's address as if it were one for HTTP.
    return proxy.replace("http://", "socks5h://", 1) if kind == "socks" else proxy


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")


def _host(address: str) -> str:
    return urlsplit(address).hostname or ""


def _shown(proxy: str | None) -> str:
    """Without its password."""
    return (proxy or "").rpartition("@")[2]


def _cause(error: Exception, is_proxied: bool) -> str:
    if isinstance(error, InvalidProxy):
        return "that is not the address of an HTTP or SOCKS proxy."
    if isinstance(error, ProxyError):
        return "the proxy did not let the connection through."
    if isinstance(error, ssl.SSLError):
        return "its HTTPS certificate is not trusted, or it does not speak HTTPS."
    if isinstance(error, InvalidHandshake):
        return "it answers, but not as bciweb does. Check the address, and any proxy's WebSockets."
    if is_proxied:
        return "the proxy does not answer."
    return "nothing answers there. Check the address, and that the server is running."
