"""The two protocols of Merrill, Maillart, Johnson and Chuang (PhyCS 2015)."""

import math
from collections.abc import Sequence

import numpy as np

from calibration.science.decoders.evaluation import all_pairs, wilson_interval
from calibration.science.decoders.model import Pair
from calibration.science.protocols.plan import Plan, Protocol
from calibration.science.protocols.state import Asking, ProtocolState
from calibration.science.protocols.steps import Check, Finish, Fit, FreshTest, Record, Role, Score

# How Merrill et al. (2015) count the time of an exhaustive search.
PAPER_SECONDS_A_PAIR = 120
# What it reports: the people calibrated, their mean seconds and their mean accuracy.
PUBLISHED = {"opportunistic": ("15 of 15", 225, 0.883), "exhaustive": (None, 2520, 0.925)}
# And the share of people that it had calibrated after so many seconds.
PUBLISHED_SHARES = {"opportunistic": {300: 13 / 15, 900: 1.0}}


def exhaustive(plan: Plan) -> Asking[Finish]:
    """Record every task, and give the best of all pairs one fresh test."""
    run = _Run(plan)
    wanted = dict.fromkeys(plan.tasks, plan.exhaustive_trials)
    yield from run.record_block(wanted, "train", "Every task is recorded before any is chosen.")
    yield from run.test_best(all_pairs(run.usable(plan.tasks)))
    return run.finish()


def opportunistic(plan: Plan) -> Asking[Finish]:
    """Begin with the likeliest tasks, and bring in another only after a failed test."""
    run = _Run(plan)
    tasks, waiting = plan.tasks[: plan.first_tasks], plan.tasks[plan.first_tasks :]
    reason = f"The first {len(tasks)} tasks get {plan.first_s:g} s each."
    yield from run.record_block(run.trials_for(tasks, plan.first_s), "train", reason)
    yield from run.test_best(all_pairs(run.usable(tasks)))
    for task in waiting:
        if run.passed:
            break
        tasks.append(task)
        reason = f"No pair has reached {plan.threshold:.0%}, so {task} gets {plan.next_s:g} s."
        yield from run.record_block(run.trials_for([task], plan.next_s), "train", reason)
        yield from run.test_best([pair for pair in all_pairs(run.usable(tasks)) if task in pair])
    return run.finish()


OPPORTUNISTIC = Protocol(
    opportunistic, "adds tasks until a pair passes, as in Merrill et al. (2015)", "paper"
)
EXHAUSTIVE = Protocol(
    exhaustive,
    "records every task in full",
    "paper",
    paper_seconds=lambda plan: PAPER_SECONDS_A_PAIR * len(all_pairs(plan.tasks)),
)


class _Run(ProtocolState):
    def __init__(self, plan: Plan) -> None:
        super().__init__()
        self.plan = plan
        self.rng = np.random.default_rng(plan.seed)

    @property
    def passed(self) -> bool:
        return bool(self.tests) and self.tests[-1].accuracy >= self.plan.threshold

    def trials_for(self, tasks: Sequence[str], seconds: float) -> dict[str, int]:
        # Two at the least, or there would be nothing to cross-validate.
        return {task: max(2, math.ceil(seconds / self.plan.trial_s[task])) for task in tasks}

    def usable(self, tasks: Sequence[str]) -> list[str]:
        willing = [task for task in tasks if task not in self.declined]
        return [task for task in willing if len(self.numbers([task], "train")) >= 2]

    def record_block(self, wanted: dict[str, int], role: Role, reason: str) -> Asking[list[int]]:
        """Take turns in a random order, so that drift falls on all tasks alike."""
        left, numbers = dict(wanted), []
        test = 2 * max(self.trials_for(list(wanted), self.plan.test_s).values())
        while turn := [task for task in left if left[task]]:
            for task in (turn[i] for i in self.rng.permutation(len(turn))):
                remaining = sum(left.values()) + (test if role == "train" else 0)
                request = Record(task, role, self.plan.trial_s[task], remaining, reason)
                trial = yield from self.record(request)
                left[task] = left[task] - 1 if trial else 0
                if trial:
                    numbers.append(trial.number)
                elif role == "test" and task in self.declined:
                    return []
        return numbers

    def test_best(self, pairs: list[Pair]) -> Asking[None]:
        if not pairs:
            return
        trials = self.numbers([task for pair in pairs for task in pair], "train")
        reason = "Cross-validate the pairs not yet explored, by whole trials."
        scores = yield from self.score(Score(tuple(pairs), trials, reason))
        pair = max(scores, key=scores.__getitem__)
        name = " and ".join(pair)
        reason = f"{name} scored best: {scores[pair]:.0%} in cross-validation."
        model = yield from self.fit(Fit(pair, self.numbers(pair, "train"), reason))
        reason = f"Fresh trials of {name} test the model, which is now fixed."
        wanted = self.trials_for(pair, self.plan.test_s)
        fresh = yield from self.record_block(wanted, "test", reason)
        if {trial.task for trial in self.trials if trial.number in fresh} != set(pair):
            return
        reason = f"It passes with {self.plan.threshold:.0%} or more of fresh windows correct."
        checked = yield from self.check(Check(model, tuple(fresh), reason))
        share = sum(checked.correct) / sum(checked.windows)
        low, high = wilson_interval(share, len(fresh))
        self.tests.append(FreshTest(model, pair, share, low, high, len(fresh)))

    def finish(self) -> Finish:
        tests, threshold = tuple(self.tests), f"{self.plan.threshold:.0%}"
        if not tests and self.declined:
            return Finish("not_calibrated", None, (), "Too many tasks were declined.")
        if not tests:
            return Finish("out_of_data", None, (), "No pair has enough trials to train and test.")
        if self.passed:
            reason = f"{tests[-1].accuracy:.0%} on fresh trials reaches {threshold}."
            return Finish("calibrated", tests[-1].model, tests, reason)
        best = max(tests, key=lambda test: test.accuracy)
        reason = f"No pair reached {threshold} on fresh trials, and no task is left to try."
        return Finish("not_calibrated", best.model, tests, reason)
