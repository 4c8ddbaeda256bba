"""Recordings, regrouped as each person's usable trials."""

import sys
import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import median

import numpy as np

from calibration.science.features.log_bins import Pipeline
from devices.signal import Recording, Signal, Span
from studies.errors import InputError


@dataclass(frozen=True)
class LabelledTrial:
    """A stretch of signal during one task. Pieces of one recording share a `group`."""

    task: str
    group: str
    signal: Signal
    # When it began, in seconds of this person's signal. Breaks between recordings count as 0.
    at_s: float = 0.0


@dataclass(frozen=True)
class Person:
    """`trials` are in recorded order, and `tasks` in the order in which to try them."""

    subject: str
    tasks: tuple[str, ...]
    trials: tuple[LabelledTrial, ...]
    left_out: int = 0
    attributes: Mapping[str, str] = field(default_factory=dict)
    # The whole signal that the trials were cut from, if it was asked for.
    recordings: tuple[Recording, ...] = ()

    def trials_of(self, task: str) -> list[LabelledTrial]:
        """Those of one task, in recorded order."""
        return [trial for trial in self.trials if trial.task == task]

    def typical_trial_s(self) -> dict[str, float]:
        """Each task's median trial length, in seconds."""
        return {t: median(x.signal.seconds for x in self.trials_of(t)) for t in self.tasks}

    def usable_by(self, pipeline: Pipeline) -> "Person":
        """Trials with no clean window are left out, and counted."""
        usable = tuple(trial for trial in self.trials if pipeline.can_use(trial.signal))
        tasks = tuple(task for task in self.tasks if any(t.task == task for t in usable))
        left_out = self.left_out + len(self.trials) - len(usable)
        return replace(self, tasks=tasks, trials=usable, left_out=left_out)

    def require_a_pair(self) -> None:
        """Raises InputError unless there are two tasks or more, all in one layout."""
        layouts = {trial.signal.layout for trial in self.trials}
        if len(layouts) > 1:
            raise InputError("their recordings differ in rate or channels (see --channels)")
        if len(self.tasks) < 2:
            found = f"only {self.tasks[0]}" if self.tasks else "no labelled trial"
            note = f" ({self.left_out} trials have no clean window)" if self.left_out else ""
            raise InputError(f"a pair needs two tasks, and there is {found}{note}")


def people_in(
    recordings: Sequence[Recording],
    pipeline: Pipeline | None,
    order: Sequence[str] = (),
    whole: bool = False,
) -> list[Person]:
    """One person for each subject. With a pipeline, only trials that have a clean window.

    With `whole`, each keeps their recordings too.
    """
    by_subject: dict[str, list[LabelledTrial]] = {}
    elapsed_s: defaultdict[str, float] = defaultdict(float)
    for recording in recordings:
        signal, before_s = recording.signal, elapsed_s[recording.subject]
        by_subject.setdefault(recording.subject, []).extend(
            LabelledTrial(
                span.task,
                span.group,
                recording.trial_signal(span),
                before_s + (span.start - signal.start) / signal.layout.rate_hz,
            )
            for span in _with_one_task(recording.trials)
        )
        elapsed_s[recording.subject] += signal.seconds
    people = []
    for subject, trials in by_subject.items():
        present = dict.fromkeys(trial.task for trial in trials)
        tasks = tuple(task for task in order or present if task in present)
        own = tuple(one for one in recordings if one.subject == subject) if whole else ()
        people.append(Person(subject, tasks, tuple(trials), recordings=own))
    return [person.usable_by(pipeline) for person in people] if pipeline else people


def _with_one_task(spans: Sequence[Span]) -> list[Span]:
    """Ends each trial where one of another task begins.

    Each task is dealt to folds on its own, so a sample of two tasks could be on both sides.
    """
    ended, task, begins, other_begins = list(spans), None, sys.maxsize, sys.maxsize
    for i in sorted(range(len(spans)), key=lambda i: (-spans[i].start, spans[i].stop)):
        span = spans[i]
        other_begins = other_begins if span.task == task else begins
        task, begins = span.task, span.start
        ended[i] = replace(span, stop=min(span.stop, other_begins))
    return [
        new for new, old in zip(ended, spans, strict=True) if new.stop > new.start or new == old
    ]


def with_attributes(person: Person, by_subject: Mapping[str, Mapping[str, str]]) -> Person:
    """The person with their subject's attributes, even if marked simulated or replayed."""
    code = person.subject.removesuffix(" (simulated)").removesuffix(" (replayed)")
    return replace(person, attributes=by_subject.get(person.subject) or by_subject.get(code, {}))


def require_attribute(name: str, attributes: Iterable[Mapping[str, str]]) -> None:
    """Raises InputError, listing the known attributes, if nobody has this one."""
    known = sorted({key for own in attributes for key in own})
    if name not in known:
        raise InputError(
            f"Nobody has an attribute called {name}. Known: {', '.join(known) or 'none'}. They "
            "come from an enrolment spreadsheet, a BIDS participants.tsv or --attributes FILE."
        )


def with_shuffled_labels(person: Person, seed: int) -> Person:
    """The chance control: deal the person's whole trials to the tasks at random."""
    task_of = {trial.group: trial.task for trial in person.trials}
    rng = np.random.default_rng([seed, zlib.crc32(person.subject.encode())])
    dealt = dict(zip(task_of, rng.permutation(list(task_of.values())).tolist(), strict=True))
    return replace(person, trials=tuple(replace(t, task=dealt[t.group]) for t in person.trials))
