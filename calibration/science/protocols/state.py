"""What a protocol has asked and learnt so far.

A protocol is written as a generator, so that it reads in the order in which things happen: it
yields a request and is sent the answer. It may depend on nothing but its plan and those answers.
"""

from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from calibration.science.decoders.model import Pair
from calibration.science.protocols import steps

T = TypeVar("T")
Asking = Generator[steps.Request, steps.Answer, T]


@dataclass(frozen=True)
class Noted:
    """A trial that was recorded. `number` is that of the step that asked for it."""

    number: int
    task: str
    role: steps.Role
    seconds: float


class ProtocolState:
    """The trials, tests and declined tasks so far. Ask through it with `yield from`."""

    def __init__(self) -> None:
        self.asked = 0
        self.trials: list[Noted] = []
        self.counts: Counter[str] = Counter()
        self.tests: list[steps.FreshTest] = []
        self.declined: set[str] = set()

    def numbers(self, tasks: Sequence[str], role: steps.Role | None = None) -> tuple[int, ...]:
        """The step numbers of these tasks' trials, of one role if that is given."""
        return tuple(t.number for t in self.trials if t.task in tasks and role in (None, t.role))

    def record(self, request: steps.Record) -> Asking[Noted | None]:
        """Asks for a trial and notes it. None if it was declined or none is left."""
        number = self.asked
        answer = yield from self._ask(request)
        if isinstance(answer, steps.Recorded):
            self.trials.append(Noted(number, request.task, request.role, answer.seconds))
            self.counts[request.task] += 1
            return self.trials[-1]
        if answer == steps.Unavailable("declined"):
            self.declined.add(request.task)
        return None

    def score(self, request: steps.Score) -> Asking[dict[Pair, float]]:
        """Asks for each pair's cross-validated share of correct windows."""
        answer = yield from self._ask(request)
        assert isinstance(answer, steps.Scored)
        return dict(zip(request.pairs, answer.scores, strict=True))

    def fit(self, request: steps.Fit) -> Asking[int]:
        """Asks for a model, and gives the step number that it goes by."""
        yield from self._ask(request)
        return self.asked - 1

    def take_over(self, request: steps.Fit) -> Asking[int | None]:
        """As `fit`, but None if a withdrawal has erased the earlier or pooled model."""
        answer = yield from self._ask(request)
        return self.asked - 1 if isinstance(answer, steps.Fitted) else None

    def check_unless_erased(self, request: steps.Check) -> Asking[steps.Checked | None]:
        """As `check`, but None if a withdrawal has erased the model."""
        answer = yield from self._ask(request)
        return answer if isinstance(answer, steps.Checked) else None

    def check(self, request: steps.Check) -> Asking[steps.Checked]:
        """Asks how a model does on trials that came after it."""
        answer = yield from self._ask(request)
        assert isinstance(answer, steps.Checked)
        return answer

    def _ask(self, request: steps.Request) -> Asking[steps.Answer]:
        self.asked += 1
        return (yield request)
