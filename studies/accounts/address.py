"""Where a request really comes from."""

from ipaddress import ip_address, ip_network

from django.conf import settings
from django.http import HttpRequest


def client_address(request: HttpRequest) -> str:
    """Anyone can send X-Forwarded-For, so only what a trusted proxy appended to it counts."""
    address: str = request.META.get("REMOTE_ADDR", "")
    forwarded = request.headers.get("X-Forwarded-For", "").split(",")
    while forwarded and is_proxy(address):
        try:
            address = str(ip_address(forwarded.pop().strip()))
        except ValueError:
            break
    return address


def is_proxy(address: str) -> bool:
    try:
        return any(ip_address(address) in ip_network(net) for net in settings.TRUSTED_PROXIES)
    except ValueError:
        return False
