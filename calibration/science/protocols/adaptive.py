"""The adaptive protocol: search with short trials, and confirm with a sequential test."""

import math
from collections.abc import Sequence

from calibration.science.decoders.evaluation import all_pairs
from calibration.science.decoders.model import Pair, decoder_of
from calibration.science.protocols.confirming import MIN_TRIALS, TYPICAL_TRIALS, Confirming
from calibration.science.protocols.plan import Plan, Protocol
from calibration.science.protocols.state import Asking
from calibration.science.protocols.steps import Borrow, Finish, Fit, Recall, Record, Score

FIRST_TASKS = 2
FIRST_TRIALS = 3
MIN_TRAINING = 4
# A score from n trials a task is uncertain by about these over the root of n.
DOUBT, HOPE = 0.2, 0.4
# Test a pair whose doubted score reaches READY. While the best hope is below NEW_TASK, bring in
# another task; with none left, give up below HOPELESS.
READY, NEW_TASK, HOPELESS = 0.63, 0.8, 0.75
WARM_UP = 1


def adaptive(plan: Plan) -> Asking[Finish]:
    """Score pairs on short trials, and test the best one sequentially (docs/researcher/method.md).

    A pair's score s from n trials a task is taken as s - 0.2/√n when deciding to test it, and as
    s + 0.4/√n when deciding what to record next. All tests share one budget for false passes.
    """
    search = Search(plan)
    if plan.earlier:
        yield from search.check_earlier(tuple(plan.earlier["pair"]))
    elif plan.pooled:
        yield from search.check_pooled(tuple(plan.pooled["pair"]))
    while not search.passed and search.trials_left > MIN_TRIALS:
        if search.budget_is_spent or not (yield from search.take_a_step()):
            break
    return search.finish()


ADAPTIVE = Protocol(
    adaptive,
    "stops as soon as a pair of tasks is proven",
    pipeline="default",
    sequential=True,
    carries_over=True,
)


class Search(Confirming):
    """The tasks in play and their pairs' scores. Released protocols rest on it as it is."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.waiting = plan.tasks
        self.in_play: list[str] = []
        self.scores: dict[Pair, float] = {}
        self._scored = 0
        self._carried = set(plan.earlier["pair"]) if plan.earlier else set()

    def count(self, *tasks: str) -> int:
        """The fewest trials that one of these tasks has."""
        return min(self.counts[task] for task in tasks)

    def check_earlier(self, pair: Pair) -> Asking[None]:
        """Tests a returning participant's last model, after a trial of each of its tasks."""
        self.waiting = [*pair, *(task for task in self.waiting if task not in pair)]
        reason = "A returning participant begins with their own pair, to centre it for today."
        yield from self.record_turns(dict.fromkeys(pair, WARM_UP), reason)
        if self.count(*pair):
            yield from self.test(pair, "Their last model is carried over.")

    def check_pooled(self, pair: Pair) -> Asking[None]:
        """Tests the pooled model, with no training."""
        reason = "A newcomer first tries the model pooled from other participants."
        model = yield from self.take_over(Borrow(pair, (), reason))
        if model is not None:
            # If it fails, its trials are a head start for the search.
            self.waiting = [*pair, *(task for task in self.waiting if task not in pair)]
            yield from self.confirm(model, pair)

    def take_a_step(self) -> Asking[bool]:
        """False when nothing is left that is worth trying."""
        yield from self.rescore()
        pairs = [pair for pair in self.scores if not self.retired & set(pair)]
        if ready := [pair for pair in pairs if self.is_ready(pair)]:
            pair = max(ready, key=lambda p: self.bound(p, -DOUBT))
            yield from self.test(pair, f"{self.describe(pair)}, which is enough to test it.")
            return True
        best = max(pairs, key=lambda p: self.bound(p, HOPE), default=None)
        hope = self.bound(best, HOPE) if best else 0
        if self.waiting and hope < NEW_TASK:
            yield from self.bring_in(best)
        elif best and hope >= HOPELESS:
            behind = [task for task in best if self.count(task) <= self.count(*best) + 1]
            reason = f"{self.describe(best)}, and has the most to gain from more."
            yield from self.record_turns(dict.fromkeys(behind, 1), reason)
        else:
            return False
        return True

    def bound(self, pair: Pair, width: float) -> float:
        """The pair's score, moved by `width` over the root of its trials of a task."""
        return self.scores[pair] + width / math.sqrt(self.count(*pair))

    def is_ready(self, pair: Pair) -> bool:
        """Whether the pair is worth a test."""
        return self.count(*pair) >= MIN_TRAINING and self.bound(pair, -DOUBT) >= READY

    def describe(self, pair: Pair) -> str:
        """The pair's score, as the start of a step's reason."""
        scored = f"{self.scores[pair]:.0%} on {len(self.numbers(pair))} trials"
        return f"The pair {' and '.join(pair)} scores {scored}"

    def bring_in(self, best: Pair | None) -> Asking[None]:
        """Takes a first look at the next task, or at the first two."""
        size = 1 if best else max(1, FIRST_TASKS - len(self.willing(self.in_play)))
        new, self.waiting = self.waiting[:size], self.waiting[size:]
        self.in_play += new
        wanted = {task: max(0, FIRST_TRIALS - self.count(task)) for task in new}
        reason = f"{', '.join(new)}: a first look, as no pair is promising yet."
        if best:
            # Recorded alone, a new task would differ from the others by drift.
            wanted[min(best, key=self.count)] = 1
        yield from self.record_turns(wanted, reason)

    def willing(self, tasks: Sequence[str]) -> list[str]:
        """Those that were neither declined nor spent."""
        return [task for task in tasks if task not in self.retired]

    def record_turns(self, wanted: dict[str, int], reason: str) -> Asking[None]:
        """Records so many training trials of each task, in turns of random order."""
        left = dict(wanted)
        while turn := self.willing([task for task in left if left[task]]):
            for task in (turn[i] for i in self.rng.permutation(len(turn))):
                if not self.trials_left:
                    return
                remaining = sum(left.values()) + TYPICAL_TRIALS
                left[task] -= 1
                request = Record(task, "train", self.trial_s, remaining, reason)
                if not (yield from self.record(request)):
                    self.retired.add(task)

    def rescore(self) -> Asking[None]:
        """A failed test's trials train the next model."""
        changed = {trial.task for trial in self.trials[self._scored :]}
        tasks = [task for task in self.willing(self.in_play) if self.count(task) >= 2]
        pairs = tuple(p for p in all_pairs(tasks) if changed & set(p) or p not in self.scores)
        self._scored = len(self.trials)
        if pairs:
            request = Score(pairs, self.numbers(tasks), "Cross-validate by whole trials.")
            self.scores |= yield from self.score(request)

    def test(self, pair: Pair, reason: str) -> Asking[None]:
        """Makes a model of the pair, and gives it a round of fresh trials."""
        trials, is_own = self.numbers(pair), set(pair) == self._carried
        if is_own:
            model = yield from self.take_over(Recall(pair, trials, reason))
        else:
            model = yield from self.fit(Fit(pair, trials, reason))
        # A model that cannot be blended with today's trials is not tried twice.
        if model is None or not decoder_of(self.plan.pipeline).blends:
            self._carried = set()
        if model is not None:
            yield from self.confirm(model, pair)

    def finish(self) -> Finish:
        """The outcome, the model to keep and the reason."""
        tests = tuple(self.tests)
        if self.passed:
            last = tests[-1]
            reason = f"{last.accuracy:.0%} of {last.trials} fresh trials were correct, beyond luck."
            return Finish("calibrated", last.model, tests, reason)
        best = max(tests, key=lambda test: test.low).model if tests else None
        if self.trials_left <= MIN_TRIALS:
            return Finish(
                "not_calibrated", best, tests, "The time limit leaves no room for a test."
            )
        if len(self.willing(self.plan.tasks)) >= 2:
            return Finish("not_calibrated", best, tests, "No pair can be expected to pass.")
        if self.retired - self.declined:
            return Finish("out_of_data", best, tests, "The recording's trials are spent.")
        return Finish("not_calibrated", best, tests, "Too many tasks were declined.")
