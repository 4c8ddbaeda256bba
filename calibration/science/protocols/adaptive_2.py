"""The second adaptive protocol: its model learns during the test, and its decisions can grow."""

import math
from dataclasses import dataclass, field

from calibration.science.decoders.model import Pair, decoder_of
from calibration.science.protocols import expectation
from calibration.science.protocols.adaptive import DOUBT, HOPE, Search
from calibration.science.protocols.confirming import MIN_TRIALS
from calibration.science.protocols.plan import Plan, Protocol
from calibration.science.protocols.sequential_test import SequentialTest
from calibration.science.protocols.state import Asking
from calibration.science.protocols.steps import Finish, Fit, Pass, Recall

LEAST_S = 120.0
LONG_S = 8.0
MIN_TRAINING = 3
# Test a pair whose doubted score reaches READY, or LAST_READY once every task has come in. While
# the best hope is below NEW_TASK, bring in another task; with none left, give up below HOPELESS.
READY, LAST_READY, NEW_TASK, HOPELESS = 0.6, 0.52, 0.8, 0.65
REFIT_EVERY = 4
# Errors in one round: fewer never end it, and so many make its trials longer.
ERRORS = 2
FUTILE, MAX_BEHIND, MAX_TRIALS = 0.3, 3, 40
MAX_STAKE = 0.9
# How boldly to bet depends on the person, so the stake is split between these.
STEEPNESSES = (1.0, 2.0, 4.0)


def adaptive_2(plan: Plan) -> Asking[Finish]:
    """As `adaptive`, with more patience and an accuracy to expect (docs/researcher/method.md)."""
    search = _PatientSearch(plan)
    if plan.earlier:
        yield from search.check_earlier(tuple(plan.earlier["pair"]))
    elif plan.pooled:
        yield from search.check_pooled(tuple(plan.pooled["pair"]))
    while not search.passed and search.is_worth_going_on:
        if not (yield from search.take_a_step()):
            break
    return search.finish()


ADAPTIVE_2 = Protocol(
    adaptive_2,
    "goes on learning while it tests, and states the accuracy to expect",
    pipeline="ensemble",
    sequential=True,
    carries_over=True,
    paced=True,
)


@dataclass
class SplitBet(SequentialTest):
    """The mean of several bets, each of which is fair if the signal ignores the task."""

    margins: list[float] = field(default_factory=list)
    parts: tuple[float, ...] = (1.0,) * len(STEEPNESSES)

    def note(self, side: int, margin: float) -> None:
        """Counts a trial, and multiplies each part by 1 + 0.9 tanh(steepness * margin)."""
        if self.forced_side is None:
            self.parts = tuple(
                part * (1 + MAX_STAKE * math.tanh(steepness * margin))
                for part, steepness in zip(self.parts, STEEPNESSES, strict=True)
            )
            self.evidence = sum(self.parts) / len(self.parts)
        self.counts[side] += 1
        self.correct += margin > 0
        self.margins.append(margin)


class _PatientSearch(Search):
    tested = "a model made before each of them"

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._bet = SplitBet()
        # For each trial of the round, the trials behind its model. One from elsewhere counts as 1.
        self._trained: list[int] = []
        # What made the model in a test, if it may be made again from more trials.
        self._made_by: type[Fit] | None = None

    @property
    def is_early(self) -> bool:
        return sum(trial.seconds for trial in self.trials) < LEAST_S

    @property
    def is_worth_going_on(self) -> bool:
        if self.is_early:
            return self.trials_left > 0
        return self.trials_left > MIN_TRIALS and not self.budget_is_spent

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
        elif best and (hope >= HOPELESS or self.is_early):
            if not self.waiting:
                self.lengthen()
            behind = [task for task in best if self.count(task) <= self.count(*best) + 1]
            reason = f"{self.describe(best)}, and has the most to gain from more."
            yield from self.record_turns(dict.fromkeys(behind, 1), reason)
        else:
            return False
        return True

    def is_ready(self, pair: Pair) -> bool:
        enough = READY if self.waiting else LAST_READY
        return self.count(*pair) >= MIN_TRAINING and self.bound(pair, -DOUBT) >= enough

    def lengthen(self) -> None:
        """For good, unless the time limit would then leave no room for a test."""
        if self.trials_left * self.trial_s > (MIN_TRIALS + 1) * LONG_S:
            self.trial_s = max(self.trial_s, LONG_S)

    def test(self, pair: Pair, reason: str) -> Asking[None]:
        blends = decoder_of(self.plan.pipeline).blends
        self._made_by = Fit if set(pair) != self._carried else Recall if blends else None
        yield from super().test(pair, reason)

    def new_test(self) -> SequentialTest:
        self._bet, self._trained = SplitBet(), []
        return self._bet

    def prepare(self, model: int, pair: Pair, test: SequentialTest) -> Asking[int]:
        """All this is settled before the coin is tossed, so the bet stays fair."""
        if test.trials >= MIN_TRIALS and test.trials - test.correct >= ERRORS:
            self.lengthen()
        trials = self.numbers(pair)
        if self._made_by and test.trials and not test.trials % REFIT_EVERY:
            request = self._made_by(pair, trials, "It learns from the trials tested so far.")
            model = (yield from self.take_over(request)) or model
        self._trained.append(sum(n < model for n in trials) if self._made_by is Fit else 1)
        return model

    def is_futile(self, test: SequentialTest) -> bool:
        behind = self.plan.threshold * test.trials - test.correct
        lost = test.evidence < FUTILE and test.trials - test.correct >= ERRORS
        return lost or behind >= MAX_BEHIND or test.trials >= MAX_TRIALS

    def finish(self) -> Finish:
        end = super().finish()
        if not self.passed:
            return end
        tested = self.trials[-self._bet.trials :]
        # A live trial is a little longer than was asked, and a replay's can be shorter.
        decision_s = min(self.trial_s, max(trial.seconds for trial in tested))
        shares = [
            trial.seconds / decision_s * trained / self._trained[-1]
            for trial, trained in zip(tested, self._trained, strict=True)
        ]
        expected = expectation.from_margins(self._bet.margins, shares)
        reason = f"{end.reason} Expect {expected.accuracy:.0%} on decisions of {decision_s:g} s."
        return Pass(end.outcome, end.model, end.tests, reason, expected, decision_s)
