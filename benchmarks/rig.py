"""A server, a browser and a headset's bytes, from the tests' own helpers."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from playwright.sync_api import Page, expect, sync_playwright

from devices.simulator import population
from tests.browser.conftest import QUIET
from tests.servers import Server


@contextmanager
def server() -> Iterator[Server]:
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder)) as running:
        yield running


@contextmanager
def page() -> Iterator[Page]:
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=QUIET
        ).new_page()


def simulated_bytes(seconds: int) -> bytes:
    """A simulated person at rest."""
    return as_bytes(population.draw(1).perform(None, seconds, 0).values)


def as_bytes(values: NDArray[Any], off_head_s: int = 0) -> bytes:
    """As a NeuroSky would send them: 4132 bytes a second, with no contact at first."""

    def packet(payload: bytes) -> bytes:
        return bytes([0xAA, 0xAA, len(payload), *payload, ~sum(payload) & 0xFF])

    def summary(poor_signal: int) -> bytes:
        return packet(bytes([0x02, poor_signal, 0x83, 24, *[1] * 24, 0x04, 50, 0x05, 50]))

    return b"".join(
        b"".join(packet(b"\x80\x02" + v.to_bytes(2, "big", signed=True)) for v in second)
        + summary(200 if number < off_head_s else 0)
        for number, second in enumerate(values.reshape(-1, 512).tolist())
    )


def resident_mb(pid: int) -> float:
    status = Path(f"/proc/{pid}/status").read_text()
    return round(int(status.split("VmRSS:")[1].split()[0]) / 1024, 1)


def cpu_s(pid: int) -> float:
    """With that of the children that it has waited for. 0 once it has ended."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return 0.0
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")


def with_children(pids: list[int]) -> list[int]:
    listing = ["pgrep", "-P", ",".join(map(str, pids))]
    found = subprocess.run(listing, capture_output=True, check=False).stdout
    return [*pids, *map(int, found.split())]
