"""One pair for each person, chosen on early trials and then held fixed across a grid.

An SVM search over all pairs in every cell of a grid would take an hour. A fixed pair also means
that two cells differ in one thing only.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from calibration.science.arrays import Floats
from calibration.science.decoders import evaluation
from calibration.science.decoders.model import Example, Pair, decoder_of, fit
from calibration.science.features.log_bins import Pipeline
from calibration.science.people import LabelledTrial, Person
from devices.signal import Kind
from studies.errors import InputError

CHOOSING_BINS = 40
CHOICE = (
    "Each person's pair of tasks was chosen once, on the first half of each task's trials, by "
    f"cross-validating a shrinkage LDA on {CHOOSING_BINS} log bins over whole trials. It was then "
    "held fixed. The second half took no part in the choice."
)
SCORES = (
    "`later` is the share of correct decisions on the second half, by a model fitted on the "
    f"first. `by_trial` is from up to {evaluation.FOLDS}-fold cross-validation over all whole "
    "trials of the pair. It includes the trials that chose the pair, so it is optimistic, but "
    "less so than the best of all pairs."
)

# A trial and its (windows, channels, frequencies).
Spectra = tuple[LabelledTrial, Floats]


@dataclass(frozen=True)
class EarlyPair:
    """The chosen pair, the groups of the early trials, and the spectra of all the pair's trials."""

    pair: Pair
    early: frozenset[str]
    spectra: Sequence[Spectra]

    def split(self, examples: Sequence[Example]) -> tuple[list[Example], list[Example]]:
        """The examples of the early trials, and those of the rest."""
        first = [example for example in examples if example.group in self.early]
        return first, [example for example in examples if example.group not in self.early]

    def later(self, pipeline: Pipeline, examples: Sequence[Example]) -> float:
        """The share of later windows that a model of the early trials gets right."""
        first, rest = self.split(examples)
        return evaluation.accuracy(fit(pipeline, self.pair, first), rest)

    def scores(self, pipeline: Pipeline, examples: Sequence[Example]) -> dict[str, float]:
        """`later`, and `by_trial` over all trials, which include those that chose the pair."""
        by_trial = evaluation.by_trial(pipeline, self.pair, examples)
        return {"by_trial": by_trial, "later": self.later(pipeline, examples)}


def examples_of(spectra: Sequence[Spectra], pipeline: Pipeline) -> list[Example]:
    """Each trial's power, binned by the pipeline to (windows, channels times bins)."""
    return [
        Example(t.task, pipeline.binned(power).reshape(len(power), -1), t.group, power.shape[1])
        for t, power in spectra
    ]


def choose(person: Person, pipeline: Pipeline) -> EarlyPair:
    """The pair that LDA on 40 bins cross-validates best on each task's first half of trials."""
    person.require_a_pair()
    if person.trials[0].signal.layout.kind is Kind.BINS:
        raise InputError("their recordings hold only bins, which cannot be binned in other ways")
    spectra = [(t, power) for t in person.trials if len(power := pipeline.power(t.signal))]
    chooser = replace(pipeline, decoder="lda", bins=CHOOSING_BINS)
    examples = examples_of(spectra, chooser)
    groups = evaluation.early_groups(examples, person.tasks)
    early = [example for example in examples if example.group in groups]
    needed = 1 if len(person.tasks) == 2 else 2
    pairs = evaluation.all_pairs(
        [task for task in person.tasks if len(evaluation.groups_of(early, task)) >= needed]
    )
    if not pairs:
        raise InputError(
            f"this needs two tasks with {2 * needed} separately recorded trials each, "
            f"every one with a clean {pipeline.window_s:g} s window"
        )
    pair = pairs[0]
    if len(pairs) > 1:
        scores = evaluation.by_trial_all(chooser, pairs, early)
        pair = pairs[scores.index(max(scores))]
    return EarlyPair(pair, frozenset(groups), [(t, p) for t, p in spectra if t.task in pair])


def nearest(sizes: Sequence[int], bins: int) -> int:
    """The size whose ratio to `bins` is closest to 1."""
    return min(sizes, key=lambda size: max(size / bins, bins / size))


def in_words(pipeline: Pipeline) -> str:
    """A sentence on the pipeline's windows and decoder that leaves the number of bins open."""
    decoder = decoder_of(pipeline).in_words(pipeline)
    return (
        f"Power spectra of {pipeline.window_s:g} s Hann windows, {pipeline.hop_s:g} s apart, were "
        f"binned, and their log10, unscaled, was classified by {decoder}."
    )


def listed(numbers: Sequence[float]) -> str:
    """Numbers for a sentence, such as "0.5, 1, 2"."""
    return ", ".join(f"{number:g}" for number in numbers)
