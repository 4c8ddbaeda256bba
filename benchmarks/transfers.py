"""What large uploads and a slow download cost a server's memory and the live sessions on it."""

import asyncio
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks import rig
from benchmarks.headsets import Headset
from devices.simulator import population
from tests.cluster import Cluster
from tests.transfers import Transfers

EXPORT_MB, SLOW_S = 800, 5
# Between them they send a frame about every 25 ms, so a long stall is seen.
HEADSETS = 10
SETTLE_S, LONGEST_S = 2, 240


def run() -> dict[str, object]:
    with rig.server() as server:
        embedded = _measure(server)
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        return {"transfers": {"embedded": embedded, "multi_site": _measure(cluster)}}


def _measure(installation: Any) -> dict[str, object]:
    client = Transfers(installation, EXPORT_MB)
    # Each with the answer that it must get.
    cases: dict[str, tuple[Callable[[], object], object]] = {
        "nothing": (lambda: time.sleep(SLOW_S), None),
        "refused_300_mb": (lambda: client.upload("stranger", 300)[0], 413),
        "unstated_300_mb": (lambda: client.upload("owner", 300, stated=False)[0], 413),
        "download_800_mb": (lambda: client.download(SLOW_S), EXPORT_MB),
        "upload_200_mb": (lambda: client.upload("owner", 200)[0], 302),
    }
    links = installation.inside("calibrated_sessions", count=HEADSETS)

    async def beside_live_sessions() -> dict[str, object]:
        joined = [Headset(population.draw(1), seed, link) for seed, link in enumerate(links)]
        for one in joined:
            await one.join(client.port, client.port)
        playing = [asyncio.create_task(one.play(time.monotonic() + LONGEST_S)) for one in joined]
        await asyncio.sleep(2 * SETTLE_S)
        found = {name: await _cost(client, joined, *case) for name, case in cases.items()}
        for one, task in zip(joined, playing, strict=True):
            one.page.require_unharmed()
            if not task.cancel():
                raise RuntimeError("The sessions ended before the transfers.") from task.exception()
        return found

    return asyncio.run(beside_live_sessions())


async def _cost(
    client: Transfers,
    joined: list[Headset],
    transfer: Callable[[], object],
    expected: object,
) -> dict[str, float]:
    for one in joined:
        one.delays.clear()
    with client.added_memory() as added:
        began = time.monotonic()
        if (answer := await asyncio.to_thread(transfer)) != expected:
            raise RuntimeError(f"The transfer gave {answer}, not {expected}.")
        seconds = time.monotonic() - began
        await asyncio.sleep(SETTLE_S)  # for the server's tidying up
    delays_s = [delay for one in joined for _, delay in one.delays]
    delays_s += [time.monotonic() - due for one in joined for _, due in one.unanswered]
    return {
        "seconds": round(seconds, 1),
        "added_mb": round(added.mb),
        "worst_delay_ms": round(1000 * max(delays_s)),
    }
