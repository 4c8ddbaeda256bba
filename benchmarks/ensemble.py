"""`ensemble` against `default` on real people, and what it costs in a step and in live use."""

import os
import secrets
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median, quantiles
from typing import Any

import numpy as np

from benchmarks import sessions
from benchmarks.timer import best_ms
from calibration.science.decoders import PIPELINES, evaluation
from calibration.science.decoders.model import Example, fit, of_pair
from calibration.science.features.log_bins import Pipeline
from calibration.science.people import Person, people_in
from calibration.science.switch.windows import LiveWindows, push_all
from devices.readers import ReadOptions, read_recordings
from devices.signal import NEUROSKY, Layout, Signal

COMPARED = ("default", "ensemble")
TRIAL_S, MAX_TRAINING = 4, 12
SETS = {
    "several_channels": dict.fromkeys(
        ("occipital-flicker", "muse-imagery", "muse-reading"), ReadOptions()
    ),
    "one_channel": {
        "mindwave-flicker": ReadOptions(),
        "mindwave-blinks": ReadOptions(),
        "mindwave-tasks": ReadOptions(tasks=("breath", "song", "hear", "face", "cube")),
        "forehead": ReadOptions(rate_hz=250),
    },
}
MUSE = Layout(256.0, ("TP9", "AF7", "AF8", "TP10"), "uV")
CAP = Layout(256.0, tuple(map(str, range(128))), "uV")
STEP_SESSIONS, LIVE_SESSIONS = 3, 200


def run() -> dict[str, object]:
    costs = {"step_ms": step_ms(), "search_ms": search_ms(), "live_ms": live_ms()}
    return {"ensemble": {"accuracy": accuracy()} | costs}


def accuracy() -> dict[str, object]:
    """The share of later trials that are decided correctly, as a mean over pairs, then people."""
    data = Path(os.environ.get("BCIWEB_TEST_DATA", "../shared/data"))
    found: dict[str, object] = {}
    for kind, sets in SETS.items():
        gains = []
        for name, options in sets.items():
            people = people_in(read_recordings(data / name, options), PIPELINES["default"])
            scores = np.array([[_later(one, PIPELINES[p]) for p in COMPARED] for one in people])
            own = scores[:, 1] - scores[:, 0]
            gains.append(own.mean())
            row = dict(zip(COMPARED, scores.mean(axis=0).round(3).tolist(), strict=True))
            error = round(own.std(ddof=1) / len(own) ** 0.5, 3) if len(own) > 1 else None
            found[name] = row | {"people": len(own), "standard_error": error}
        found[f"gain_{kind}"] = round(float(np.mean(gains)), 3)
    return found


def _later(person: Person, pipeline: Pipeline) -> float:
    examples = []
    for trial in person.trials:
        signal = trial.signal
        first = signal.cut(signal.start, signal.start + signal.layout.samples_in(TRIAL_S))
        if pipeline.can_use(first):
            examples.append(Example.of(trial.task, first, trial.group, pipeline))
    groups = {task: evaluation.groups_of(examples, task) for task in person.tasks}
    early = {g for own in groups.values() for g in own[: min(MAX_TRAINING, len(own) // 2)]}
    scores = []
    for pair in evaluation.all_pairs([task for task, own in groups.items() if len(own) > 1]):
        model = fit(pipeline, pair, [e for e in examples if e.group in early])
        later = [e for e in of_pair(examples, pair) if e.group not in early]
        scores.append(np.mean([model.margins(example).mean() > 0 for example in later]))
    return float(np.mean(scores))


def step_ms() -> dict[str, object]:
    """From a trial's end to the next step, in the database, at four channels with all 21 pairs."""
    found: dict[str, object] = {}
    with sessions.site("ensemble") as site:
        from calibration.models import StudySettings

        for name in COMPARED:
            StudySettings.objects.update(protocol="adaptive", pipeline=name)
            times = [ms for seed in range(STEP_SESSIONS) for ms in _steps(site, seed)]
            found[name] = {
                "steps": len(times),
                "median": round(median(times)),
                "p95": round(quantiles(times, n=20, method="inclusive")[-1]),
                "worst": round(max(times)),
            }
    return found


def _steps(site: Any, seed: int) -> Iterator[float]:
    """Noise has no pair to find, so its session tries every task."""
    from tests.made_up_headset import MadeUpHeadset
    from tests.world import new_session

    rng, new = np.random.default_rng(seed), new_session(site, secrets.token_hex(4), seed=seed)
    driver = MadeUpHeadset(new, MUSE, lambda task, samples: rng.normal(0, 10, (samples, 4)))
    while (session := driver.session).state == "running":
        driver.send(driver.begin())
        began = time.process_time()
        driver.end()
        elapsed_ms = 1000 * (time.process_time() - began)
        if len(set(session.trials.values_list("task", flat=True))) == len(session.plan.tasks):
            yield elapsed_ms


def search_ms() -> dict[str, object]:
    """Cross-validating all 21 pairs at once from their rows, with 12 trials of each task."""
    return {
        f"{len(layout.channels)}_channels": {
            name: round(_search_ms(PIPELINES[name], layout)) for name in COMPARED
        }
        for layout in (MUSE, CAP)
    }


def _search_ms(pipeline: Pipeline, layout: Layout) -> float:
    rng, tasks = np.random.default_rng(0), list("abcdefg")
    shape = layout.samples_in(TRIAL_S), len(layout.channels)
    examples = [
        Example.of(task, Signal.clean(layout, rng.normal(size=shape)), str(number), pipeline)
        for number, task in enumerate(tasks * MAX_TRAINING)
    ]
    pairs = evaluation.all_pairs(tasks)
    return best_ms(lambda: evaluation.by_trial_all(pipeline, pairs, examples), 2)


def live_ms() -> dict[str, object]:
    """One hop of many sessions together, from their new samples to their rows."""
    cases = {
        "200_of_1_channel": (NEUROSKY, LIVE_SESSIONS),
        "200_of_4_channels": (MUSE, LIVE_SESSIONS),
        "1_of_4_channels": (MUSE, 1),
        "1_of_128_channels": (CAP, 1),
    }
    return {
        case: {name: round(_hop_ms(PIPELINES[name], *size), 2) for name in COMPARED}
        for case, size in cases.items()
    }


def _hop_ms(pipeline: Pipeline, layout: Layout, count: int) -> float:
    shape = layout.samples_in(8), len(layout.channels)
    noise = Signal.clean(layout, np.random.default_rng(0).normal(0, 20, shape).astype(np.float32))
    live, hop = [LiveWindows(pipeline) for _ in range(count)], pipeline.hop(layout)
    hops = (noise.cut(at, at + hop) for at in range(0, len(noise), hop))

    def push() -> None:
        new = next(hops)
        push_all([(windows, new) for windows in live])

    for _ in range(pipeline.window(layout) // hop):
        push()
    return best_ms(push, 15)
