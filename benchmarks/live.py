"""200 headsets at once: a third calibrate, a third choose and a third press.

A bare consumer then gets as many frames. BENCH_HEADSETS and BENCH_SECONDS change the load.
"""

import asyncio
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import rig
from benchmarks.headsets import Headset
from benchmarks.line import Line
from benchmarks.wearers import Calibrating, Choosing, Pressing, Wearer
from devices.simulator import population
from tests.conftest import ROOT
from tests.servers import Process

HEADSETS = min(max(int(os.environ.get("BENCH_HEADSETS", "200")), 3), 2000)
SECONDS = min(max(int(os.environ.get("BENCH_SECONDS", "60")), 15), 600)
# By then everyone has ended a trial, and the server has read the earlier ones of each session.
WARM_UP_S = 20
BARE_S = 15
WEARERS = {"calibrating": Calibrating, "choosing": Choosing, "pressing": Pressing}
# Twice the longest trial with its pauses, and twice the longest selection.
MOST_S_A_STEP, MOST_S_A_SELECTION = 26, 46
LEAST_HIT_SHARE = 0.5


def run() -> dict[str, object]:
    os.environ["BCIWEB_MAX_HEADSETS"] = "10000"
    with rig.server() as server:
        found = measure([server.port], {"server": server.running.process.pid}, server.inside)
    bare_ms = asyncio.run(_bare())
    return found | {
        "bare_cpu_ms_a_frame": round(bare_ms, 2),
        "cpu_vs_bare": round(found["cpu_ms_a_frame"] / bare_ms, 2),
    }


def measure(ports: list[int], pids: dict[str, int], inside: Callable[..., Any]) -> dict[str, Any]:
    """With several servers, a session's page and its sender go to different ones."""

    def prepared(name: str, **arguments: Any) -> Any:
        return inside("call", module="benchmarks.prepared", name=name, arguments=arguments)

    thirds = {doing: len(range(n, HEADSETS, 3)) for n, doing in enumerate(WEARERS)}
    newcomers = thirds["calibrating"] * (1 + SECONDS // 100)
    load = _Load(ports, prepared("sessions", newcomers=newcomers, **thirds))
    span = asyncio.run(load.run(pids))
    counts = {
        name: len(span.within(load.events(name)))
        for name in ("steps", "selections", "presses", "gestures")
    }
    delays_ms = 1000 * np.array(span.within([d for one in load.wearers for d in one.delays]))
    stored = prepared("stored_samples", links=[one.link for one in load.wearers])
    found = {
        "headsets": HEADSETS,
        "seconds": SECONDS,
        "p50_ms": round(np.median(delays_ms)),
        "p99_ms": round(np.quantile(delays_ms, 0.99)),
        "lost_samples": sum(one.sent for one in load.wearers) - stored,
        **counts,
    }
    _require_work(found, thirds)
    waits_ms = 1000 * np.array(span.within(load.events("steps")))
    return found | {
        "next_cue_p50_ms": round(np.median(waits_ms)),
        "next_cue_p99_ms": round(np.quantile(waits_ms, 0.99)),
        "memory_mb": round(span.memory_mb),
        "cpu_ms_a_frame": round(span.server_cpu_ms / len(delays_ms), 2),
        "cores": {name: round(cpu_s / SECONDS, 2) for name, cpu_s in span.cpu_s.items()},
    }


def _require_work(found: dict[str, Any], thirds: dict[str, int]) -> None:
    """A load that does less than it claims would flatter the server."""
    least = {
        "steps": thirds["calibrating"] * SECONDS / MOST_S_A_STEP,
        "selections": thirds["choosing"] * SECONDS / MOST_S_A_SELECTION,
        "presses": max(1, LEAST_HIT_SHARE * found["gestures"]),
    }
    if idle := [name for name, count in least.items() if found[name] < count]:
        sys.exit(f"The load made too few {' and '.join(idle)}, so it measures nothing: {found}")


class _Span:
    """The time that counts, and what the processes used in it."""

    def __init__(self, after_s: float, seconds: float) -> None:
        self.start = time.monotonic() + after_s
        self.stop = self.start + seconds

    async def watch(self, pids: dict[str, int]) -> None:
        def used() -> dict[str, float]:
            own = {
                name: sum(map(rig.cpu_s, rig.with_children([pid]))) for name, pid in pids.items()
            }
            return own | {"generator": time.process_time()}

        await asyncio.sleep(self.start - time.monotonic())
        before = await asyncio.to_thread(used)
        await asyncio.sleep(self.stop - time.monotonic())
        self.cpu_s = {name: s - before[name] for name, s in (await asyncio.to_thread(used)).items()}
        self.server_cpu_ms = 1000 * sum(self.cpu_s[name] for name in pids)
        self.memory_mb = sum(map(rig.resident_mb, rig.with_children(list(pids.values()))))

    def within(self, timed: Sequence[tuple[float, float]]) -> list[float]:
        return [seconds for began, seconds in timed if self.start <= began < self.stop]


class _Load:
    def __init__(self, ports: list[int], sessions: dict[str, list[dict[str, Any]]]) -> None:
        self.wearers: list[Wearer] = []
        self._ports, self._sessions = ports, sessions
        self._newcomers: Iterator[dict[str, Any]] = iter(sessions["newcomers"])

    def events(self, name: str) -> list[tuple[float, float]]:
        return [event for one in self.wearers for event in one.events[name]]

    async def run(self, pids: dict[str, int]) -> _Span:
        first = [
            await self._seat(kind, session)
            for doing, kind in WEARERS.items()
            for session in self._sessions[doing]
        ]
        span = _Span(WARM_UP_S, SECONDS)
        await asyncio.gather(span.watch(pids), *(self._use(one, span.stop) for one in first))
        return span

    async def _seat(self, kind: type[Wearer], session: dict[str, Any]) -> Wearer:
        number, ports = len(self.wearers), self._ports
        self.wearers.append(wearer := kind(session, seed=number))
        await wearer.join(ports[number % len(ports)], ports[(number + 1) % len(ports)])
        return wearer

    async def _use(self, wearer: Wearer, until: float) -> None:
        """Whoever ends a calibration hands the headset to a newcomer, so the thirds stay thirds."""
        await wearer.take_part(until)
        while time.monotonic() < until - 1:
            wearer = await self._seat(Calibrating, next(self._newcomers))
            await wearer.take_part(until, is_new=True)


async def _bare() -> float:
    """CPU milliseconds for each frame. It has one socket for each headset, and gets no pings."""
    command = [sys.executable, "-m", "daphne", "-p", "0", "benchmarks.bare:application"]
    with (
        tempfile.TemporaryDirectory() as folder,
        Process(command, Path(folder), PYTHONPATH=str(ROOT)) as daphne,
    ):
        port = int(daphne.expect(r"Listening on TCP address 127.0.0.1:(\d+)")[1])
        person = population.draw(0)
        joined = [Headset(person, seed) for seed in range(HEADSETS)]
        for one in joined:
            one.page = one.sender = await Line.open(port, "/")
            one.page.heard = one.hear
        span = _Span(2, BARE_S)
        watching = span.watch({"bare": daphne.process.pid})
        await asyncio.gather(watching, *(one.play(span.stop) for one in joined))
        return span.server_cpu_ms / len(span.within([d for one in joined for d in one.delays]))
