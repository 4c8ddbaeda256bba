"""Headsets that play captured bytes."""

import fcntl
import json
import os
import pty
import random
import select
import socket
import struct
import termios
import threading
import time
import tty
from contextlib import suppress

from devices import thinkgear

BYTES_A_SECOND = 4132


def packet(*payload):
    return bytes([0xAA, 0xAA, len(payload), *payload, ~sum(payload) & 0xFF])


def samples(values):
    return b"".join(packet(0x80, 2, *value.to_bytes(2, "big", signed=True)) for value in values)


def summary(poor_signal=0):
    return packet(0x02, poor_signal)


def raw_values(data):
    return [event for event in thinkgear.Parser().feed(data) if isinstance(event, int)]


def worn(data):
    """The capture of a worn headset, from its first whole second of good contact on."""
    capture = (data / "thinkgear" / "baseline.bytes").read_bytes()
    return capture[capture.index(bytes.fromhex("aaaa200200")) :]


class Terminal:
    """A pseudo-terminal that plays `data` at a headset's pace, or `speed` times that."""

    def __init__(self, data, speed=1.0):
        self._master, self._slave = pty.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._slave)
        self.played = 0
        self._data, self._speed = data, speed
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._play, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        os.close(self._master)
        os.close(self._slave)

    def _play(self):
        last = time.monotonic()
        while not self._stop.wait(0.02) and self.played < len(self._data):
            elapsed, last = time.monotonic() - last, time.monotonic()
            if select.select([], [self._master], [], 0)[1]:
                due = round(elapsed * BYTES_A_SECOND * self._speed)
                self.played += os.write(self._master, self._data[self.played : self.played + due])


class Module(Terminal):
    """A serial device with a baud rate, which starts the next of `plays` each time it is opened.

    A host at another rate gets noise, and is not understood. `replies` gives, for a command
    byte, the rate to change to and what to play then. `received` has all that the host wrote.
    """

    def __init__(self, *plays, baud=57600, replies=None, speed=1.0):
        super().__init__(b"", speed)
        # Packet mode reports the flush that ends an opening, after which no byte is thrown away.
        fcntl.ioctl(self._master, termios.TIOCPKT, struct.pack("i", 1))
        self.received = b""
        self._plays, self._baud, self._replies = list(plays), baud, replies or {}
        self._opened = False

    def _in_tune(self):
        return termios.tcgetattr(self._slave)[4] == getattr(termios, f"B{self._baud}", None)

    def _play(self):
        noise, last = random.Random(0), time.monotonic()
        while not self._stop.wait(0.01):
            elapsed, last = time.monotonic() - last, time.monotonic()
            due = round(elapsed * BYTES_A_SECOND * self._speed)
            with suppress(BlockingIOError):
                while True:
                    self._hear(os.read(self._master, 256))
            with suppress(BlockingIOError):
                if self._in_tune():
                    part = self._data[self.played : self.played + due]
                    self.played += os.write(self._master, part)
                elif self._opened:
                    os.write(self._master, noise.randbytes(due))

    def _hear(self, message):
        self.received += message[1:]
        if message[0] & termios.TIOCPKT_FLUSHREAD:
            self._opened = True
            if self._in_tune() and self._plays:
                self._data, self.played = self._plays.pop(0), 0
        for command in message[1:]:
            if command in self._replies and self._in_tune():
                (self._baud, self._data), self.played = self._replies[command], 0


def connector_json(capture):
    """A capture as the ThinkGear Connector would pass it on."""
    messages = [
        {"rawEeg": event} if isinstance(event, int) else {"poorSignalLevel": event.poor_signal}
        for event in thinkgear.Parser().feed(capture)
        if isinstance(event, int | thinkgear.Summary)
    ]
    return "".join(json.dumps(message) + "\r" for message in messages).encode()


class Connector:
    """A loopback stand-in for the ThinkGear Connector. Each connection gets the next of `plays`.

    It sends `before` at once, and the rest in parts of `size` bytes once it has had a request.
    """

    def __init__(self, *plays, before=b"", size=1001, hang_up=False):
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.settimeout(0.02)
        self.address = f"127.0.0.1:{self._server.getsockname()[1]}"
        self.requests = []
        self._plays, self._before, self._size, self._hang_up = list(plays), before, size, hang_up
        self._clients = []
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        for each in (self._server, *self._clients):
            each.close()

    def _serve(self):
        while self._plays and not self._stop.is_set():
            with suppress(OSError):
                client = self._server.accept()[0]
                self._clients.append(client)
                client.settimeout(30)
                client.sendall(self._before)
                self.requests.append(json.loads(client.recv(4096)))
                data = self._plays.pop(0)
                for at in range(0, len(data), self._size):
                    client.sendall(data[at : at + self._size])
                    time.sleep(0.002)
                if self._hang_up:
                    client.close()


def athena_counts(microvolts):
    """A Muse S Athena's samples as the 14-bit counts that it sent."""
    return (microvolts * 16383 / 1450).round().astype(int) + 8192
