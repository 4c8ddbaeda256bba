"""Protocols: pure functions from a plan and the answers so far to the next step."""

from collections.abc import Callable, Iterable

from calibration.science.protocols.adaptive import adaptive
from calibration.science.protocols.paper import exhaustive, opportunistic
from calibration.science.protocols.plan import Plan
from calibration.science.protocols.state import Asking
from calibration.science.protocols.steps import Answer, Finish, Step, in_short
from studies.errors import InputError

PROTOCOLS: dict[str, Callable[[Plan], Asking[Finish]]] = {
    "adaptive": adaptive,
    "opportunistic": opportunistic,
    "exhaustive": exhaustive,
}


class Diverged(InputError):
    """Stored answers would now be given to other requests than those that they answered."""


class Walk:
    """A protocol's position. Keeping one saves going through the earlier answers again."""

    def __init__(self, plan: Plan, answers: Iterable[Answer] = ()) -> None:
        self.plan = plan
        self.answers: list[Answer] = []
        self._protocol = PROTOCOLS[plan.protocol](plan)
        self.step: Step = self._resume(None)
        for answer in answers:
            self.answer(answer)

    def answer(self, answer: Answer) -> None:
        self.answers.append(answer)
        self.step = self._resume(answer)

    def require(self, stored: Step) -> None:
        """Raises Diverged unless the protocol asks now for what it asked for then."""
        if (then := in_short(stored)) != (now := in_short(self.step)):
            raise Diverged(
                f"At step {len(self.answers)}, the session's record has “{then}”, but the "
                f"{self.plan.protocol} protocol now asks for “{now}”. It has changed since."
            )

    def _resume(self, answer: Answer | None) -> Step:
        try:
            return next(self._protocol) if answer is None else self._protocol.send(answer)
        except StopIteration as end:
            finish: Finish = end.value
            return finish


def next_step(plan: Plan, answers: Iterable[Answer]) -> Step:
    return Walk(plan, answers).step
