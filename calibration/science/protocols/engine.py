"""Carrying out a protocol's requests. Live sessions and replays share `compute`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from calibration.science.decoders import evaluation
from calibration.science.decoders.adaptation import relearned
from calibration.science.decoders.model import Example, Model, Pair, fit, is_erased, of_pair
from calibration.science.features.imagery_pipeline import ImageryPipeline
from calibration.science.protocols import Walk, steps
from calibration.science.protocols.plan import Plan
from devices.signal import Signal

Supply = Callable[[steps.Record, steps.Log], Signal | steps.Unavailable]

ERASED = steps.Unavailable("erased")


def compute(
    plan: Plan,
    request: steps.Score | steps.Fit | steps.Check,
    examples: Mapping[int, Example],
    models: Mapping[int, Model],
) -> tuple[steps.Answer, Model | None]:
    """The answer to a request, and the model if it made one."""
    chosen = [examples[number] for number in request.trials]
    match request:
        case steps.Score(pairs=pairs) if isinstance(plan.pipeline, ImageryPipeline):
            return steps.Scored(tuple(_refitting(plan, pair, chosen) for pair in pairs)), None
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


def _refitting(plan: Plan, pair: Pair, examples: Sequence[Example]) -> float:
    """The folds of `evaluation.by_trial`, for any classifier. Each selects its own features."""
    groups = {task: evaluation.groups_of(examples, task) for task in pair}
    count = min(plan.folds, *map(len, groups.values()))
    dealt = [(groups[e.task].index(e.group) % count, e) for e in of_pair(examples, pair)]
    margins: list[float] = []
    for fold in range(count):
        model = fit(plan.pipeline, pair, [e for at, e in dealt if at != fold])
        margins += [margin for at, e in dealt if at == fold for margin in model.margins(e)]
    return float(sum(margin > 0 for margin in margins) / len(margins))


@dataclass(frozen=True)
class Calibration:
    log: steps.Log
    finish: steps.Finish
    models: dict[int, Model]

    @property
    def trial_seconds(self) -> list[float]:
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
