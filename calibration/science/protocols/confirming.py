"""Rounds of fresh trials on a frozen model, which share one error budget."""

import numpy as np

from calibration.science.decoders.model import Pair
from calibration.science.protocols.plan import Plan
from calibration.science.protocols.sequential_test import SequentialTest, confidence_sequence
from calibration.science.protocols.state import Asking, ProtocolState
from calibration.science.protocols.steps import Check, FreshTest, Record

MIN_TRIALS, MIN_OF_A_TASK, MAX_TRIALS = 6, 2, 24
TYPICAL_TRIALS = 10
# Each round takes this share of what is left of the budget.
ROUND_SHARE = 0.8
FUTILE = 0.3
# With less than this share of the budget left, only a near-perfect pair could still pass.
SPENT = 0.002
INTERVAL_MISS = 0.05


class Confirming(ProtocolState):
    """A protocol's state, with what is left of its chance of a false pass over all rounds."""

    tested = "the fixed model"

    def __init__(self, plan: Plan) -> None:
        super().__init__()
        self.plan = plan
        self.rng = np.random.default_rng(plan.seed)
        self.passed = False
        self.retired: set[str] = set()
        self.trial_s = plan.short_s
        self._budget = plan.false_pass

    @property
    def trials_left(self) -> int:
        """How many more trials fit into the plan's `limit_s` of recording."""
        recorded_s = sum(trial.seconds for trial in self.trials)
        # A live trial runs up to a hop longer than asked.
        longest_s = max([self.trial_s, *(trial.seconds for trial in self.trials)])
        return int((self.plan.limit_s - recorded_s) / longest_s + 1e-9)

    @property
    def budget_is_spent(self) -> bool:
        """Whether so little of `false_pass` is left that no round is worth trying."""
        return self._budget < SPENT * self.plan.false_pass

    def confirm(self, model: int, pair: Pair) -> Asking[None]:
        """Tests a model on fresh trials until it passes, looks futile or runs out of them.

        The round's level a is 0.8 of the budget. A pass takes evidence of 1/a, the plan's accuracy
        and 6 trials, 2 of each task. The budget then falls by a (1 - min(1, evidence)).
        """
        test, level = self.new_test(), ROUND_SHARE * self._budget
        reason = (
            f"Fresh trials of {' and '.join(pair)} test {self.tested}. It passes with "
            f"{self.plan.threshold:.0%} correct and odds of {1 / level:.0f} to 1 against luck."
        )
        while self.trials_left and not self.passed and not self.is_futile(test):
            model = yield from self.prepare(model, pair, test)
            side, remaining = test.next_side(self.rng), max(2, TYPICAL_TRIALS - test.trials)
            trial = yield from self.record(
                Record(pair[side], "test", self.trial_s, remaining, reason)
            )
            if trial is None:
                self.retired.add(pair[side])
                break
            checked = yield from self.check_unless_erased(Check(model, (trial.number,), reason))
            if checked is None:
                break
            test.note(side, checked.margins[0])
            enough = test.trials >= MIN_TRIALS and min(test.counts) >= MIN_OF_A_TASK
            self.passed = (
                enough and test.evidence * level >= 1 and test.accuracy >= self.plan.threshold
            )
        # What a round has not lost goes back into the budget. What it has won does not.
        self._budget -= level * (1 - min(1, test.evidence))
        if test.trials:
            miss = INTERVAL_MISS * ROUND_SHARE * (1 - ROUND_SHARE) ** len(self.tests)
            low, high = confidence_sequence(test.correct, test.trials, miss)
            self.tests.append(FreshTest(model, pair, test.accuracy, low, high, test.trials))

    def new_test(self) -> SequentialTest:
        """A round's bet, before any trial."""
        return SequentialTest()

    def prepare(self, model: int, pair: Pair, test: SequentialTest) -> Asking[int]:
        """The model that the round's next trial will test."""
        yield from ()
        return model

    def is_futile(self, test: SequentialTest) -> bool:
        """Whether the round should end with no pass."""
        behind = self.plan.threshold * test.trials - test.correct
        return test.evidence < FUTILE or behind >= 2 or test.trials >= MAX_TRIALS
