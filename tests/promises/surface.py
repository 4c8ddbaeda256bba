"""The public surface, one fact a line. Running this module adds new ones to the snapshot."""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import os
import tempfile
from importlib import import_module
from pathlib import Path
from unittest import mock

import numpy as np

from bciweb import cli, notebook
from devices import wire
from devices.bridge import decisions
from devices.signal import NEUROSKY, Kind, Signal

SNAPSHOT = Path(__file__).with_name("surface.txt")
ANALYSES = {
    "pairs": [],
    "calibration": [],
    "drift": [],
    "resolution": ["--bins", "4,8"],
    "duration": ["--bins", "4"],
    "classifiers": ["--repeats", "1"],
    "channels": [],
    "press": ["--gesture", "hold"],
}


def commands():
    for name in cli.COMMANDS:
        parser = argparse.ArgumentParser()
        import_module(f"bciweb.commands.{name}").configure(parser)
        needed = [(a.option_strings or [a.dest])[0] for a in parser._actions if a.required]
        yield f"command {name} needs {needed}"
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"command {name} {flag} takes {action.nargs}"
                yield from (f"command {name} {flag} {choice}" for choice in action.choices or ())


def routes():
    from django.urls import URLResolver, get_resolver

    from bciweb.asgi import sockets

    def below(prefix, patterns):
        for pattern in patterns:
            path = prefix + str(pattern.pattern)
            if isinstance(pattern, URLResolver):
                yield from below(path, pattern.url_patterns)
            else:
                yield f"route /{path}"

    yield from below("", get_resolver().url_patterns)
    yield from (f"socket /{route.pattern}" for route in sockets.routes)


def _facts(value, path):
    """What is required counts as one fact, since adding to it breaks callers too."""
    if isinstance(value, dict):
        for key, part in value.items():
            if key == "required" and isinstance(part, list):
                yield from (f"{path} has {name}" for name in part)
                if " schemas New" in path:
                    yield f"{path} needs {sorted(part)}"
            elif key == "parameters":
                yield f"{path} needs {sorted(p['name'] for p in part if p.get('required'))}"
                yield from _facts({p["name"]: p["schema"] for p in part}, path)
            elif not (isinstance(part, str) and key in ("description", "summary", "title")):
                yield from _facts(part, f"{path} {key}")
    elif isinstance(value, list):
        for part in value:
            yield from _facts(part, path)
    else:
        yield f"{path} = {value}"


def api():
    from calibration.api.v1 import api

    schema = json.loads(json.dumps(api.get_openapi_schema(path_prefix="/api/v1/")))
    yield from _facts(schema["paths"], "api")
    yield from _facts(schema["components"], "api")


def wire_format():
    signal = Signal.clean(NEUROSKY, np.array([[1], [-2]])).moved_to(512)
    frame = wire.Frame(signal, wire.GapKind.LOST_PACKETS, 3, 1e12)
    yield from (f"wire frame {kind} {wire.encode(frame, kind).hex()}" for kind in wire.DTYPES)
    yield from (f"wire gap {kind.name} {kind.value}" for kind in wire.GapKind)
    yield from (f"wire source {name}" for name in wire.SOURCES)
    yield from (f"wire kind {kind}" for kind in Kind)
    yield from (f"wire stream {key}" for key in wire.Description(NEUROSKY, "int16").to_json())
    yield from (f"wire press {name}" for name in decisions.PRESS_FIELDS)
    yield from (f"wire decision {name}" for name in decisions.FIELDS)


def tables():
    from calibration.jobs.exports.dictionary import TABLES

    yield from (f"table {name} {column}" for name, columns in TABLES.items() for column in columns)


def celery_tasks():
    """Queued work outlives an upgrade, so a task keeps its name, arguments and queue."""
    from bciweb.celery import ROUTES, app

    app.loader.import_default_modules()
    for name, task in app.tasks.items():
        if not name.startswith("celery."):
            queue = ROUTES.get(name, {"queue": "live"})["queue"]
            yield f"task {name} takes {list(inspect.signature(task.run).parameters)} on {queue}"


def python():
    for name in notebook.__all__:
        thing = getattr(notebook, name)
        yield f"python {name}"
        if inspect.isclass(thing) and not dataclasses.is_dataclass(thing):
            continue
        for place, given in enumerate(inspect.signature(thing).parameters.values()):
            at = "by name" if given.kind is given.KEYWORD_ONLY else f"at {place}"
            yield f"python {name} {at} {given.replace(annotation=given.empty)}"
        yield from (f"python {name}.{member}" for member in vars(thing) if member[0] != "_")


def _keys(value, path):
    if isinstance(value, dict):
        for key, part in value.items():
            yield f"{path}.{key}"
            yield from _keys(part, f"{path}.{key}")
    elif isinstance(value, list):
        for part in value:
            yield from _keys(part, f"{path}[]")


def _printed(*arguments):
    out = io.StringIO()
    with contextlib.redirect_stdout(out), mock.patch.dict(os.environ, LOKY_MAX_CPU_COUNT="1"):
        cli.main([*map(str, arguments), "--rate", "100", "--json"])
    return json.loads(out.getvalue())


def json_keys():
    rng = np.random.default_rng(0)
    rows = ["subject,task,trial,C3,C4"]
    for person in "PQ":
        for trial in range(24):
            loud = np.array([1 + 9 * (trial % 2), 1]) * np.sin(np.arange(500) * 0.6)[:, None]
            samples = (20 * (loud + rng.normal(size=(500, 2)))).astype(int).tolist()
            rows += [f"{person},{'ab'[trial % 2]},{trial},{c3},{c4}" for c3, c4 in samples]
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "table.csv")
        table.write_text("\n".join(rows) + "\n")
        yield from _keys(_printed("inspect", table), "json inspect")
        for name, options in ANALYSES.items():
            yield from _keys(_printed("analyze", name, table, *options), f"json {name}")


def current():
    parts = (commands, routes, api, wire_format, tables, celery_tasks, python, json_keys)
    return {fact for part in parts for fact in part()}


def promised():
    return set(SNAPSHOT.read_text().splitlines()) if SNAPSHOT.exists() else set()


if __name__ == "__main__":
    import django

    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    SNAPSHOT.write_text("".join(f"{fact}\n" for fact in sorted(promised() | current())))
