"""100 headsets stored and decoded at once, beside a bare consumer under the same load.

BENCH_HEADSETS and BENCH_SECONDS in the environment change the load.
"""

import asyncio
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import headsets, rig
from tests.conftest import ROOT
from tests.servers import Process

HEADSETS = min(int(os.environ.get("BENCH_HEADSETS", "100")), 2000)
SECONDS = min(int(os.environ.get("BENCH_SECONDS", "60")), 600)


def run() -> dict[str, object]:
    os.environ["BCIWEB_MAX_HEADSETS"] = "10000"
    with rig.server() as server:
        found = measure([server.port], [server.running.process.pid], server.inside)
    bare_ms = asyncio.run(_bare())
    return found | {
        "bare_cpu_ms_a_frame": bare_ms,
        "cpu_vs_bare": round(found["cpu_ms_a_frame"] / bare_ms, 2),
    }


def measure(ports: list[int], pids: list[int], inside: Callable[..., Any]) -> dict[str, Any]:
    """With several servers, a session's page and its sender go to different ones."""
    links = inside("calibrated_sessions", count=HEADSETS)

    async def load() -> tuple[list[headsets.Headset], float]:
        joined = [
            await headsets.join(ports[i % len(ports)], ports[(i + 1) % len(ports)], link)
            for i, link in enumerate(links)
        ]
        return joined, await _cpu_ms_a_frame(joined, pids, SECONDS)

    joined, cpu_ms = asyncio.run(load())
    delays_ms = 1000 * np.concatenate([one.delays_s for one in joined])
    return {
        "headsets": HEADSETS,
        "seconds": SECONDS,
        "p50_ms": round(np.median(delays_ms)),
        "p99_ms": round(np.quantile(delays_ms, 0.99)),
        "lost_samples": sum(one.sent for one in joined)
        - sum(inside("stored_samples", links=links)),
        "decisions": sum(one.decisions for one in joined),
        "memory_mb": round(sum(map(rig.resident_mb, rig.with_children(pids)))),
        "cpu_ms_a_frame": cpu_ms,
    }


async def _cpu_ms_a_frame(joined: list[headsets.Headset], pids: list[int], seconds: int) -> float:
    pids = rig.with_children(pids)
    before = sum(map(rig.cpu_s, pids))
    await headsets.play_all(joined, seconds)
    frames = sum(one.sent for one in joined) / headsets.FRAME_SAMPLES
    return round(1000 * (sum(map(rig.cpu_s, pids)) - before) / frames, 2)


async def _bare() -> float:
    command = [sys.executable, "-m", "daphne", "-p", "0", "benchmarks.bare:application"]
    with (
        tempfile.TemporaryDirectory() as folder,
        Process(command, Path(folder), PYTHONPATH=str(ROOT)) as daphne,
    ):
        port = daphne.expect(r"Listening on TCP address 127.0.0.1:(\d+)")[1]
        sockets = [await headsets.opened(f"ws://127.0.0.1:{port}/") for _ in range(HEADSETS)]
        joined = [headsets.Headset(socket, socket) for socket in sockets]
        return await _cpu_ms_a_frame(joined, [daphne.process.pid], min(SECONDS, 15))
