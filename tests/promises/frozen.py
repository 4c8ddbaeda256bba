"""What each released protocol and pipeline does with a few fixed people.

Running this module adds new cases to frozen.json, and never changes one that is there.
"""

import json
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration.science.decoders import PIPELINES
from calibration.science.decoders.adaptation import relearned
from calibration.science.decoders.model import Example
from calibration.science.protocols import PROTOCOLS, steps
from calibration.science.protocols.engine import calibrate
from calibration.science.protocols.plan import Plan
from calibration.science.switch.choice import LEVELS, Attempt
from devices.signal import Layout, Signal

SNAPSHOT = Path(__file__).with_name("frozen.json")
LAYOUT = Layout(128.0, ("C3", "C4"), "uV")
RHYTHMS_HZ = {"a": 10, "b": 10, "c": 21, "d": 14}
# The size of each task's rhythm against the noise. The simulator is free to change, so it is
# not used here.
PEOPLE = {"clear": 1.0, "faint": 0.2, "blank": 0.0}


def perform(person, task, seconds, number):
    rng = np.random.default_rng([zlib.crc32(person.encode()), number])
    time_s = np.arange(LAYOUT.samples_in(seconds))[:, None] / LAYOUT.rate_hz
    rhythm = np.sin(2 * np.pi * RHYTHMS_HZ[task] * time_s + rng.uniform(0, 7)) * [1, 0.5]
    return Signal.clean(LAYOUT, 10 * (PEOPLE[person] * rhythm + rng.normal(size=rhythm.shape)))


def cases():
    for protocol in PROTOCOLS:
        for pipeline in PIPELINES:
            people = PEOPLE if pipeline in ("paper", "default") else ["faint"]
            yield from (f"{protocol} {pipeline} {person} new" for person in people)
        yield from (f"{protocol} default faint {how}" for how in ("declining", "back", "pooled"))


def run(case):
    protocol, pipeline, person, how = case.split()
    short = {"first_s": 20, "next_s": 20, "test_s": 15, "exhaustive_trials": 4}
    plan = Plan(dict.fromkeys(RHYTHMS_HZ, 5.0), protocol, PIPELINES[pipeline], 1, **short)

    def supply(request, log, person=person):
        if how == "declining" and request.task == "b":
            return steps.Unavailable("declined")
        return perform(person, request.task, request.seconds, len(log))

    if how in ("back", "pooled"):
        first = calibrate(plan, lambda request, log: supply(request, log, "clear"))
        model = first.models[first.finish.model].to_json()
        plan = replace(plan, **{"earlier" if how == "back" else "pooled": model})
    done = calibrate(plan, supply)
    found = [[*_values(request), *_values(answer)] for request, answer in done.log]
    found.append(_values(done.finish))
    if done.finish.model is not None:
        found += _in_use(done.models[done.finish.model], person)
    return found


def _in_use(model, person):
    """Selections with the model, and its values after it has learnt from more trials."""
    trials = [(task, perform(person, task, 10, 1000 + n)) for n, task in enumerate(model.pair * 2)]
    verdicts = [Attempt(model, LEVELS["quick"], 0).push(trial) for _, trial in trials]
    cued = [Example.of(task, x, str(n), model.pipeline) for n, (task, x) in enumerate(trials)]
    values = [float(relearned(model, cued).margins(example).mean()) for example in cued]
    return [_flat([[v.side, v.reason, v.sample] for v in verdicts]), _flat(values)]


def _values(step):
    """Its wording may be improved, so that is left out."""
    return _flat({key: value for key, value in steps.to_json(step).items() if key != "reason"})


def _flat(value):
    if isinstance(value, dict | list | tuple):
        parts = value.values() if isinstance(value, dict) else value
        return [leaf for part in parts for leaf in _flat(part)]
    return [round(value, 5) if isinstance(value, float) else value]


def pinned():
    return json.loads(SNAPSHOT.read_text()) if SNAPSHOT.exists() else {}


if __name__ == "__main__":
    old = pinned()
    whole = old | {case: run(case) for case in cases() if case not in old}
    lines = (f"{json.dumps(k)}:{json.dumps(v, separators=',:')}" for k, v in whole.items())
    SNAPSHOT.write_text("{\n" + ",\n".join(lines) + "\n}\n")
