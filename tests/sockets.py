"""Clients of the server's sockets, written from docs/developer/websockets.md alone."""

import json
import secrets
import struct
from contextlib import contextmanager

from websockets.sync.client import connect

STREAM = {
    "rate_hz": 512,
    "channels": ["EEG"],
    "unit": "counts",
    "dtype": "int16",
    "source": "headset",
}


def frame(first, values, contact=0):
    header = struct.pack("<2sBBIQdHHB3x", b"BW", 1, 0, 0, first, 0, len(values), 0, contact)
    return header + struct.pack(f"<{len(values)}h", *values)


class Client:
    def __init__(self, socket):
        self.socket = socket

    def say(self, kind, **fields):
        self.socket.send(json.dumps({"type": kind, **fields}))

    def hear(self, *kinds):
        while (message := json.loads(self.socket.recv(60)))["type"] not in (*kinds, "error"):
            pass
        return message

    def code(self):
        self.say("code")
        return self.hear("code")["code"]


@contextmanager
def opened(server, path, **options):
    with connect(f"ws://127.0.0.1:{server.port}{path}", max_queue=None, **options) as socket:
        yield Client(socket)


@contextmanager
def page_socket(server, link):
    with opened(server, "/ws/session/") as client:
        client.say("hello", token=link.split("/")[-2], page=secrets.token_hex(8))
        yield client


@contextmanager
def sender_socket(server, secret, code="", **stream):
    with opened(server, "/ws/stream/") as client:
        client.say(
            "hello", version=1, sender=secret.ljust(22, "."), code=code, stream=STREAM | stream
        )
        client.welcome = client.hear("welcome")
        yield client


def code_for(server, link):
    with page_socket(server, link) as page:
        return page.code()


def stop(server, link):
    with page_socket(server, link) as page:
        page.say("stop")
        while page.hear("state")["state"] != "stopped":
            pass
