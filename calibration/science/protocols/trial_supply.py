"""Answering a protocol's requests from a finite recording, or from a simulated person."""

import math
from dataclasses import dataclass
from itertools import islice

from calibration.science.features.log_bins import Pipeline
from calibration.science.people import LabelledTrial, Person
from calibration.science.protocols import steps
from calibration.science.protocols.plan import Plan
from devices.signal import Signal
from devices.simulator.person import SimulatedPerson

HELD_OUT_TRIALS = 4
# Simulated drift runs on this clock, so that neither the pace nor a pause changes a result.
SECONDS_BETWEEN_TRIALS = 5.0


@dataclass(frozen=True)
class RecordedTrials:
    """Each task's last four trials are its test trials, and can serve in more than one round."""

    person: Person

    def __call__(self, request: steps.Record, log: steps.Log) -> Signal | steps.Unavailable:
        """The task's next trial in that role, or "spent". Each fit starts the tests anew."""
        trial = self._next(request, log)
        return trial.signal if trial else steps.Unavailable("spent")

    def unused(self, log: steps.Log) -> list[LabelledTrial]:
        """The trials of which a calibration with this log took no part."""
        asked = [(n, step) for n, (step, _) in enumerate(log) if isinstance(step, steps.Record)]
        used = {trial.group for n, step in asked if (trial := self._next(step, log[:n]))}
        return [trial for trial in self.person.trials if trial.group not in used]

    def _next(self, request: steps.Record, log: steps.Log) -> LabelledTrial | None:
        train, test = self._split(request.task)
        taken = 0
        for earlier, answer in log:
            if isinstance(earlier, steps.Fit) and request.role == "test":
                taken = 0
            elif isinstance(earlier, steps.Record) and isinstance(answer, steps.Recorded):
                taken += (earlier.task, earlier.role) == (request.task, request.role)
        trials = test if request.role == "test" else train
        return trials[taken] if taken < len(trials) else None

    def looped(self, task: str | None, turn: int) -> Signal:
        """For trying the switch afterwards: the task's last trials, round and round."""
        _, test = self._split(task or self.person.tasks[0])
        return test[turn % len(test)].signal

    def in_press_round(self, gesture: str, activity: str, seconds: float, turn: int) -> Signal:
        """Up to `seconds` of the gesture's trial number `turn`, or of the other tasks' for idle."""
        wanted = [t for t in self.person.trials if (t.task == gesture) == (activity == "gesture")]
        signal = wanted[turn % len(wanted)].signal
        return signal.cut(0, signal.layout.samples_in(seconds))

    def _split(self, task: str) -> tuple[list[LabelledTrial], list[LabelledTrial]]:
        trials = self.person.trials_of(task)
        test = trials[-HELD_OUT_TRIALS:]
        test_groups = {trial.group for trial in test}
        return [trial for trial in trials if trial.group not in test_groups], test


@dataclass(frozen=True)
class SpentTrials(RecordedTrials):
    """Each recorded trial serves once, with its first seconds."""

    pipeline: Pipeline
    # A trial of this length serves, whole, when a longer one is asked for.
    enough_s: float = math.inf

    def __call__(self, request: steps.Record, log: steps.Log) -> Signal | steps.Unavailable:
        """The task's next unused trial that is long and clean enough, or "spent"."""
        trial = self._next(request, log)
        return opening(trial.signal, request.seconds) if trial else steps.Unavailable("spent")

    def serves(self, trial: LabelledTrial, seconds: float) -> bool:
        """Whether a trial is long and clean enough to answer a request for `seconds`."""
        signal, least_s = trial.signal, min(seconds, self.enough_s)
        is_long = len(signal) >= signal.layout.samples_in(least_s)
        return is_long and self.pipeline.can_use(opening(signal, least_s))

    def _next(self, request: steps.Record, log: steps.Log) -> LabelledTrial | None:
        taken = sum(isinstance(step, steps.Record) and step.task == request.task for step, _ in log)
        firsts = {trial.group: trial for trial in self.person.trials_of(request.task)[::-1]}
        usable = (t for t in reversed(firsts.values()) if self.serves(t, request.seconds))
        return next(islice(usable, taken, None), None)


def opening(trial: Signal, seconds: float) -> Signal:
    """A trial's first seconds, or all of it if it is shorter."""
    return trial.cut(0, trial.layout.samples_in(seconds))


def recorded_trials(person: Person, plan: Plan) -> RecordedTrials:
    """The supply that suits the plan. A sequential protocol gets each trial only once."""
    if plan.traits.sequential:
        return SpentTrials(person, plan.pipeline, plan.short_s)
    return RecordedTrials(person)


@dataclass(frozen=True)
class SimulatedTrials:
    """Makes each trial when it is asked for, on a clock of the earlier trials and pauses."""

    person: SimulatedPerson

    def __call__(self, request: steps.Record, log: steps.Log) -> Signal:
        """A new trial of the task, as the person would perform it after those in `log`."""
        earlier = [answer.seconds for _, answer in log if isinstance(answer, steps.Recorded)]
        clock_s = sum(earlier) + SECONDS_BETWEEN_TRIALS * len(earlier)
        return self.person.perform(request.task, request.seconds, clock_s)

    def looped(self, task: str | None, turn: int) -> Signal:
        """For trying the switch afterwards: 10 s of the task, new at each `turn`."""
        return self.person.perform(task, 10, 300, take=1 + turn)

    def in_press_round(self, gesture: str, activity: str, seconds: float, turn: int) -> Signal:
        """The gesture, talking or idling, for `seconds`. Each `turn` is another take."""
        doing = {"gesture": gesture, "talk": "talk"}.get(activity, "idle")
        return self.person.perform(doing, seconds, 300, take=1 + turn)


def reuses_test_trials(log: steps.Log) -> bool:
    """Whether a task was in two fitted pairs, so that its test trials served twice."""
    tested = [task for step, _ in log if isinstance(step, steps.Fit) for task in step.pair]
    return len(tested) > len(set(tested))
