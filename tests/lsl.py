"""Real Lab Streaming Layer outlets, whose discovery never leaves this machine."""

import atexit
import os
import secrets
import shutil
import socket
import sys
import tempfile
import threading
import time
from functools import cache
from pathlib import Path

import numpy as np

_CONFIG = """\
[ports]
IPv6 = disable
MulticastPort = {port}
BasePort = {base}
PortRange = {count}
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {session}
[log]
level = -3
"""
_PORTS = 16


def _free_ports(count):
    """The first of `count` unused ports, so that queries reach our own outlets only."""
    while True:
        first = 20000 + secrets.randbelow(10000)
        try:
            for port in range(first, first + count):
                with socket.socket(type=socket.SOCK_DGRAM) as probe:
                    probe.bind(("127.0.0.1", port))
        except OSError:
            continue
        return first


@cache
def loopback_pylsl():
    """pylsl, kept to loopback in this process and in every one that it starts from now on."""
    assert "pylsl" not in sys.modules, "liblsl reads its settings only once"
    folder = Path(tempfile.mkdtemp(prefix="lsl-"))
    atexit.register(shutil.rmtree, folder)
    port = _free_ports(_PORTS + 1)
    config = _CONFIG.format(port=port, base=port + 1, count=_PORTS, session=secrets.token_hex(8))
    (folder / "lsl_api.cfg").write_text(config)
    os.environ["LSLAPICFG"] = str(folder / "lsl_api.cfg")
    import pylsl

    return pylsl


class Outlet:
    """Plays `values` (samples, channels) at `speed` times the rate, from when someone listens."""

    def __init__(
        self,
        values,
        rate_hz=256,
        labels=(),
        unit="microvolts",
        kind="float32",
        stamps=None,
        speed=1.0,
        name=None,
        source="",
        content="EEG",
    ):
        pylsl = loopback_pylsl()
        self.name = name or f"Test {secrets.token_hex(4)}"
        self._values = np.asarray(values)
        info = pylsl.StreamInfo(self.name, content, self._values.shape[1], rate_hz, kind, source)
        channels = info.desc().append_child("channels")
        for label in labels:
            channel = channels.append_child("channel")
            channel.append_child_value("label", label)
            channel.append_child_value("unit", unit)
        self._pace_hz = (rate_hz or 100) * speed
        if stamps is None:
            stamps = np.arange(len(values)) / (rate_hz or 100)
        self._stamps = pylsl.local_clock() + np.asarray(stamps)
        self._outlet = pylsl.StreamOutlet(info)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._play, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        del self._outlet

    def _play(self):
        while not self._outlet.have_consumers():
            if self._stop.wait(0.01):
                return
        start, played = time.monotonic(), 0
        while not self._stop.wait(0.02):
            due = min(len(self._values), int((time.monotonic() - start) * self._pace_hz))
            for at in range(played, due):
                self._outlet.push_sample(self._values[at].tolist(), self._stamps[at])
            played = due
