"""Bytes a minute for one NeuroSky, sent and stored, as raw samples, full spectra and log bins."""

import sqlite3
from contextlib import closing
from dataclasses import replace

from benchmarks import rig
from calibration.science import compact
from calibration.science.decoders import PIPELINES
from devices import wire
from devices.simulator import population
from tests.servers import Server
from tests.sockets import code_for, sender_socket

MINUTES = 5


def run() -> dict[str, object]:
    signal = population.draw(1).perform(None, 60 * MINUTES, 0)
    raw = wire.Description(signal.layout, "int16", "simulator")
    paper = PIPELINES["paper"]
    pipelines = {
        "spectra": replace(paper, bins=1024),
        "bins": paper,
        "default": PIPELINES["default"],
    }
    with rig.server() as server:
        found = {"raw": _measure(server, raw, list(wire.frames_of(signal)))}
        for name, pipeline in pipelines.items():
            compactor = compact.Compactor(compact.settings_of(pipeline), raw)
            frames = [wire.Frame(compactor(frame.signal)) for frame in wire.frames_of(signal)]
            found[name] = _measure(server, compactor.description, frames)
    return {"kb_a_minute": found}


def _measure(server: Server, stream: wire.Description, frames: list[wire.Frame]) -> dict[str, int]:
    code, sent = code_for(server, server.new_session()), 0
    with sender_socket(server, code, code, **stream.to_json()) as sender:
        before = _database_bytes(server)
        for frame in frames:
            data = wire.encode(frame, stream.dtype)
            sent += len(data)
            sender.socket.send(data)
            sender.hear("ack")  # one at a time, as at a headset's pace
    stored = _database_bytes(server) - before
    return {"sent": round(sent / MINUTES / 1000), "stored": round(stored / MINUTES / 1000)}


def _database_bytes(server: Server) -> int:
    with closing(sqlite3.connect(server.folder / "data-folder" / "bciweb.sqlite3")) as database:
        query = "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()"
        return int(database.execute(query).fetchone()[0])
