"""Time on the clock: the pauses before a trial, and the longest that a calibration can last."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from calibration.science.protocols import steps
from calibration.science.protocols.engine import Walk
from calibration.science.protocols.plan import Plan


class Pauses(NamedTuple):
    """What comes before a trial, in seconds."""

    rest_s: float
    countdown_s: float


# A new study's, and what is left of them once a task is familiar. People blink in the rest.
USUAL, BRISK = Pauses(2.0, 3.0), Pauses(1.0, 2.0)
FAMILIAR_AFTER = 2


def pauses_before(plan: Plan, request: steps.Record, done: int, study: Pauses = USUAL) -> Pauses:
    """For a trial whose task has been recorded `done` times.

    All of a test's trials get the same. A pause that depended on the task could show in the signal.
    """
    familiar = request.role == "test" or done >= FAMILIAR_AFTER
    return _shortened(study) if plan.traits.paced and familiar else study


def clock_seconds(plan: Plan, log: steps.Log, study: Pauses = USUAL) -> float:
    """The trials that were recorded, each with the pauses before it."""
    done: Counter[str] = Counter()
    total = 0.0
    for request, answer in log:
        if isinstance(request, steps.Record) and isinstance(answer, steps.Recorded):
            total += answer.seconds + sum(pauses_before(plan, request, done[request.task], study))
            done[request.task] += 1
    return total


def longest_remaining_s(
    plan: Plan, trials: Sequence[tuple[str, float]], study: Pauses = USUAL
) -> float:
    """The most that `clock_seconds` can still gain after these (task, seconds). It never grows.

    At worst, short trials fill the rest of the plan's limit, and every task comes in. A protocol
    with no such limit is longest when every test fails.
    """
    if not plan.traits.sequential:
        longest_s = clock_seconds(plan, _if_every_test_fails(plan), study)
        return max(0.0, longest_s - sum(seconds + sum(study) for _, seconds in trials))
    left_s = max(0.0, plan.limit_s - sum(seconds for _, seconds in trials))
    count, done = int(left_s / plan.short_s + 1e-9), Counter(task for task, _ in trials)
    unfamiliar = min(count, sum(max(0, FAMILIAR_AFTER - done[task]) for task in plan.tasks))
    later = _shortened(study) if plan.traits.paced else study
    return left_s + unfamiliar * sum(study) + (count - unfamiliar) * sum(later)


def _if_every_test_fails(plan: Plan) -> steps.Log:
    walk = Walk(plan)
    log: steps.Log = []
    while not isinstance(request := walk.step, steps.Finish):
        answer: steps.Answer = steps.Fitted()
        if isinstance(request, steps.Record):
            answer = steps.Recorded(request.seconds)
        elif isinstance(request, steps.Score):
            answer = steps.Scored((0.5,) * len(request.pairs))
        elif isinstance(request, steps.Check):
            count = len(request.trials)
            answer = steps.Checked((0,) * count, (1,) * count, (-1.0,) * count)
        log.append((request, answer))
        walk.answer(answer)
    return log


def _shortened(study: Pauses) -> Pauses:
    """A study that asks for more than the usual has its reasons, and keeps it."""
    parts = zip(study, USUAL, BRISK, strict=True)
    return Pauses(*(own if own > usual else min(own, brisk) for own, usual, brisk in parts))
