"""Walking through a protocol and carrying out its requests, for live sessions and replays alike."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from calibration.science.decoders import evaluation
from calibration.science.decoders.adaptation import relearned
from calibration.science.decoders.model import Example, Model, fit, is_erased
from calibration.science.protocols import steps
from calibration.science.protocols.plan import Plan
from devices.signal import Signal
from studies.errors import InputError

Supply = Callable[[steps.Record, steps.Log], Signal | steps.Unavailable]

ERASED = steps.Unavailable("erased")


class Diverged(InputError):
    """Stored answers would now be given to other requests than those that they answered."""


class Walk:
    """A protocol's position. Keeping one saves going through the earlier answers again."""

    def __init__(self, plan: Plan, answers: Iterable[steps.Answer] = ()) -> None:
        self.plan = plan
        self.answers: list[steps.Answer] = []
        self._protocol = plan.traits.run(plan)
        self.step: steps.Step = self._resume(None)
        for answer in answers:
            self.answer(answer)

    def answer(self, answer: steps.Answer) -> None:
        """Answers the current request, and moves `step` on to what the protocol does next."""
        self.answers.append(answer)
        self.step = self._resume(answer)

    def require(self, stored: steps.Step) -> None:
        """Raises Diverged unless the protocol asks now for what it asked for then."""
        if (then := steps.in_short(stored)) != (now := steps.in_short(self.step)):
            raise Diverged(
                f"At step {len(self.answers)}, the session's record has “{then}”, but the "
                f"{self.plan.protocol} protocol now asks for “{now}”. It has changed since."
            )

    def _resume(self, answer: steps.Answer | None) -> steps.Step:
        try:
            return next(self._protocol) if answer is None else self._protocol.send(answer)
        except StopIteration as end:
            finish: steps.Finish = end.value
            return finish


def next_step(plan: Plan, answers: Iterable[steps.Answer]) -> steps.Step:
    """The request or finish that follows these answers, replayed from the beginning."""
    return Walk(plan, answers).step


def decision_s_of(plan: Plan, last: steps.Step | None) -> float:
    """The seconds of signal that a switch decides on, given its calibration's last step."""
    if isinstance(last, steps.Pass):
        return float(last.decision_s)
    return float(max(plan.short_s, plan.pipeline.window_s))


def returning(plan: Plan, earlier: dict[str, Any], decision_s: float) -> Plan:
    """The plan for someone who comes back with a model, and the length that it decided on."""
    short_s = max(plan.short_s, decision_s) if plan.traits.paced else plan.short_s
    return replace(plan, earlier=earlier, short_s=short_s)


def compute(
    plan: Plan,
    request: steps.Score | steps.Fit | steps.Check,
    examples: Mapping[int, Example],
    models: Mapping[int, Model],
) -> tuple[steps.Answer, Model | None]:
    """The answer to a request, and the model if it made one."""
    chosen = [examples[number] for number in request.trials]
    match request:
        case steps.Score(pairs=pairs):
            scores = evaluation.by_trial_all(plan.pipeline, pairs, chosen, plan.folds)
            return steps.Scored(tuple(scores)), None
        case steps.Borrow():
            assert plan.pooled
            if is_erased(plan.pooled):
                return ERASED, None
            return steps.Fitted(), Model.from_json(plan.pooled)
        case steps.Recall():
            assert plan.earlier
            if is_erased(plan.earlier):
                return ERASED, None
            return steps.Fitted(), relearned(Model.from_json(plan.earlier), chosen)
        case steps.Fit(pair=pair):
            return steps.Fitted(), fit(plan.pipeline, pair, chosen)
        case steps.Check(model=number):
            if number not in models:
                return ERASED, None
            margins = [models[number].margins(example) for example in chosen]
            correct = tuple(int((trial > 0).sum()) for trial in margins)
            means = tuple(float(trial.mean()) for trial in margins)
            return steps.Checked(correct, tuple(map(len, margins)), means), None


@dataclass(frozen=True)
class Calibration:
    """A finished run: its requests and answers, its end, and its models by step number."""

    log: steps.Log
    finish: steps.Finish
    models: dict[int, Model]

    @property
    def trial_seconds(self) -> list[float]:
        """The length of each trial that was recorded, in order."""
        return [answer.seconds for _, answer in self.log if isinstance(answer, steps.Recorded)]


def calibrate(plan: Plan, supply: Supply, recorded: Sequence[steps.Answer] = ()) -> Calibration:
    """Run a whole calibration offline, on the trials that `supply` hands over.

    The `recorded` answers serve only for steps whose model has since been erased.
    """
    walk = Walk(plan)
    log: steps.Log = []
    examples: dict[int, Example] = {}
    models: dict[int, Model] = {}
    while not isinstance(step := walk.step, steps.Finish):
        number = len(log)
        answer: steps.Answer
        if not isinstance(step, steps.Record):
            answer, model = compute(plan, step, examples, models)
            if answer == ERASED and number < len(recorded):
                answer = recorded[number]
            if model:
                models[number] = model
        elif isinstance(trial := supply(step, log), Signal):
            examples[number] = Example.of(step.task, trial, str(number), plan.pipeline)
            answer = steps.Recorded(trial.seconds)
        else:
            answer = trial
        log.append((step, answer))
        walk.answer(answer)
    return Calibration(log, step, models)
