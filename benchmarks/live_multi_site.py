"""The `live` load on PostgreSQL, Redis, two servers and two workers, all on this computer."""

import tempfile
from pathlib import Path

from benchmarks import live
from tests.cluster import Cluster


def run() -> dict[str, object]:
    with (
        tempfile.TemporaryDirectory() as folder,
        Cluster(Path(folder), fsync=True, BCIWEB_MAX_HEADSETS="10000") as cluster,
    ):
        return {"multi_site": live.measure(cluster.ports, cluster.pids, cluster.inside)}
