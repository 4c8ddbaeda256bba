"""Accuracy with few electrodes. The search for them never sees the data that scores them."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np

from calibration.science.analyses import designs, segments
from calibration.science.analyses.channel_report import MOST, OUTER_FOLDS
from calibration.science.analyses.channel_report import methods as methods
from calibration.science.analyses.channel_report import sections as sections
from calibration.science.analyses.parts import Row, Settings, Shared, SharedBySubject
from calibration.science.analyses.statistics import interval, paired
from calibration.science.arrays import Floats
from calibration.science.decoders import classifiers
from calibration.science.features import imagery
from calibration.science.features.electrodes import electrode
from calibration.science.people import Person
from studies.errors import InputError

Split = tuple[Shared, Shared]


class Fold:
    """A training and a test set. A feature's t-test does not depend on the subset: it runs once."""

    def __init__(self, train: Shared, test: Shared, p: float) -> None:
        self.train, self.test, self.p = train, test, p
        peaks = train["peaks"]
        flat = imagery.p_values(peaks.reshape(len(peaks), -1), train["is_second"])
        self.p_values = flat.reshape(peaks.shape[1:])
        self.known: dict[bytes, Floats] = {}

    def decisions(self, channels: Sequence[int]) -> Floats:
        """(test segments,): LDA's values from these channels' features that pass the t-test."""
        values = np.full_like(self.p_values, np.inf)
        values[list(channels)] = self.p_values[list(channels)]
        kept = values < self.p
        kept.flat[values.argmin()] = True
        # Many electrodes add no feature that passes, and so give a model that is known already.
        if (key := kept.tobytes()) not in self.known:
            model = classifiers.fit("lda", self.train["peaks"][:, kept], self.train["is_second"])
            self.known[key] = model.decide(self.test["peaks"][:, kept])
        return self.known[key]

    def accuracy(self, channels: Sequence[int]) -> float:
        """Balanced accuracy (0 to 1) on the test set, from these channels alone."""
        return segments.balanced(self.decisions(channels), self.test)

    def merit(self, channels: Sequence[int]) -> float:
        """Accuracy, with its many ties broken by the margin."""
        decisions = self.decisions(channels)
        margins = np.clip(np.where(self.test["is_second"], decisions, -decisions), -1, 1)
        return segments.balanced(decisions, self.test) + 1e-3 * float(margins.mean())


def search(train: Shared, p: float, rng: np.random.Generator) -> tuple[list[int], int]:
    """Electrodes in the order of a forward search, and how many of them did best."""
    folds = [Fold(*split, p) for split in segments.inner_splits(train, designs.INNER_FOLDS, rng)]
    if not folds:
        raise InputError("too few trials of a task to cross-validate inside the training data")
    count = train["peaks"].shape[1]
    order: list[int] = []
    best = []
    for _ in range(min(MOST, count)):
        rest = [channel for channel in range(count) if channel not in order]
        merits = [fmean(fold.merit([*order, channel]) for fold in folds) for channel in rest]
        order.append(rest[int(np.argmax(merits))])
        best.append(max(merits))
    return order, int(np.argmax(best)) + 1


def share(person: Person, settings: Settings) -> Shared:
    """The person's segments on every channel, as `segments.arrays_of` gives them."""
    own = segments.arrays_of(person, settings, every_channel=True)
    if len(own["channels"]) < 2:
        raise InputError("a search among electrodes needs two or more, and there is one")
    if len(set(own["channels"])) < len(own["channels"]):
        raise InputError("two channels have the same name: choose with --channels")
    return own


def _splits(
    subject: str, own: Shared, settings: Settings, pool: SharedBySubject
) -> tuple[str, list[Split]]:
    repeats = range(settings.repeats or 1)
    rng = segments.generator(settings, subject, "outer")
    if not (reason := segments.too_few(own, OUTER_FOLDS)):
        return "specific", [
            s for _ in repeats for s in segments.inner_splits(own, OUTER_FOLDS, rng)
        ]
    others = segments.others_of(subject, own, settings, pool)
    if isinstance(others, str):
        raise InputError(f"{reason}; and {others}")
    if len(others) < 2:
        raise InputError(f"{reason}; and a search on other people needs two of them")
    source = segments.joined(others)
    size = designs.POOLED_SIZES[-1]
    return "independent", [(segments.draw(source, size, rng), own) for _ in repeats]


def row(person: Person, settings: Settings, pool: SharedBySubject) -> Row:
    """Held-out balanced accuracy of the searched subsets, of each electrode and of all of them."""
    own = pool.get(person.subject) or share(person, settings)
    design, splits = _splits(person.subject, own, settings, pool)
    p = imagery.P_SPECIFIC if design == "specific" else imagery.P_INDEPENDENT
    labels = own["labels"].tolist()
    rng = segments.generator(settings, person.subject, "search")
    runs = [(Fold(train, test, p), *search(train, p, rng)) for train, test in splits]
    return {
        "subject": person.subject,
        "pair": own["tasks"].tolist(),
        "design": design,
        "searched": fmean(fold.accuracy(order[:count]) for fold, order, count in runs),
        "all": fmean(fold.accuracy(range(len(labels))) for fold, _, _ in runs),
        "by_count": {
            str(count): fmean(fold.accuracy(order[:count]) for fold, order, _ in runs)
            for count in range(1, min(MOST, len(labels)) + 1)
        },
        "subsets": [[labels[i] for i in order[:count]] for _, order, count in runs],
        "electrodes": {
            label: {
                "chosen": fmean(i in order[:count] for _, order, count in runs),
                "alone": fmean(fold.accuracy([i]) for fold, _, _ in runs),
            }
            for i, label in enumerate(labels)
        },
    }


def held_out(row: Row) -> float | None:
    """The balanced accuracy of the subset that the search chose inside the training data."""
    return float(row["searched"])


def summary(rows: Sequence[Row], settings: Settings) -> Row:
    """Means over people by the number of electrodes, and how often each electrode was kept."""

    def over_people(values: list[float]) -> Row:
        return {"accuracy": fmean(values), "interval": interval(values), "people": len(values)}

    # People may spell an electrode differently. The first spelling stands for all.
    spelling: dict[str, str] = {}
    electrodes: dict[str, list[Row]] = {}
    for person in rows:
        for label, found in person["electrodes"].items():
            name = spelling.setdefault(electrode(label), label)
            electrodes.setdefault(name, []).append(found)
    searched, everything = ([row[key] for row in rows] for key in ("searched", "all"))
    counts = sorted({count for row in rows for count in row["by_count"]}, key=int)
    return {
        "searched": over_people(searched),
        "all": over_people(everything),
        "searched_less_all": paired(searched, everything),
        "by_count": {
            count: over_people([row["by_count"][count] for row in rows if count in row["by_count"]])
            for count in counts
        },
        "electrodes": {
            name: {key: fmean(person[key] for person in people) for key in ("chosen", "alone")}
            | {"people": len(people)}
            for name, people in electrodes.items()
        },
        "pool_by": settings.pool_by,
    }
