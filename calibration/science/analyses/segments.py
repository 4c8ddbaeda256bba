"""A person's 2.5 s segments as arrays, and who may be pooled with whom."""

import zlib
from collections.abc import Sequence

import numpy as np

from calibration.science.analyses.parts import Settings, Shared, SharedBySubject
from calibration.science.arrays import Floats, Indexes
from calibration.science.features import imagery
from calibration.science.features.electrodes import electrode
from calibration.science.people import Person
from devices.signal import Signal
from studies.errors import InputError

MIN_POOLED = 20
PER_SEGMENT = ("peaks", "is_second", "covariances", "tested")


def generator(settings: Settings, subject: str, *purpose: object) -> np.random.Generator:
    """Random numbers for one subject and purpose, whatever the order of the work or the cores."""
    return np.random.default_rng([settings.seed, zlib.crc32(repr((subject, *purpose)).encode())])


def arrays_of(person: Person, settings: Settings, *, every_channel: bool = False) -> Shared:
    """The features, tasks and groups of a person's clean segments, one from each trial.

    `peaks` is (segments, channels, runs) of log10 power. `is_second` and `group` are (segments,),
    and pieces of one recording share a group. Without `every_channel` there are also `covariances`
    (segments, channels, channels) and `tested`, the pooled split's test half.
    """
    person.require_a_pair()
    if len(person.tasks) > 2:
        raise InputError(
            f"this analysis compares two tasks, and there are {len(person.tasks)} "
            f"({', '.join(person.tasks)}): choose two with --tasks"
        )
    tasks, layout = sorted(person.tasks), person.trials[0].signal.layout
    used = range(len(layout.channels)) if every_channel else imagery.channels_in(layout)
    columns = sorted(used, key=lambda i: electrode(layout.channels[i]))
    kept, segments, reason = [], [], "they have poor contact or gaps"
    for trial in person.trials:
        try:
            segment = imagery.segment_of(trial.signal)
        except InputError as error:
            reason = str(error)
            continue
        if _is_clean(segment):
            kept.append(trial)
            segments.append(segment.values[:, columns])
    for task in tasks:
        if not any(trial.task == task for trial in kept):
            raise InputError(f"no trial of {task} is usable: {reason}")
    filtered = imagery.band_passed(np.stack(segments), layout.rate_hz)
    own: Shared = {
        "tasks": np.array(tasks),
        "labels": np.array([layout.channels[i].strip(". ") for i in columns]),
        "channels": np.array([electrode(layout.channels[i]) for i in columns]),
        "rate_and_unit": np.array([f"{layout.rate_hz:g}", layout.unit]),
        "attribute": np.array([person.attributes.get(settings.pool_by or "", "")]),
        "peaks": imagery.log_peaks(filtered, layout.rate_hz),
        "is_second": np.array([trial.task == tasks[1] for trial in kept]),
        "group": np.unique([trial.group for trial in kept], return_inverse=True)[1],
    }
    if not every_channel:
        own["covariances"] = filtered.swapaxes(1, 2) @ filtered / filtered.shape[1]
        # The pooled split is drawn once. Without separate trials it can only deal pieces.
        dealt = own if trials_a_task(own) >= 2 else own | {"group": np.arange(len(kept))}
        own["tested"] = folds(dealt, 2, generator(settings, person.subject, "half")) == 1
    return own


def _is_clean(segment: Signal) -> bool:
    whole = not (segment.gaps > segment.start).any() and not segment.contact.any()
    return bool(whole and np.isfinite(segment.values).all())


def trials_a_task(data: Shared) -> int:
    """The number of separately recorded trials of the task that has fewer."""
    return min(len(set(data["group"][data["is_second"] == side])) for side in (False, True))


def too_few(own: Shared, needed: int) -> str | None:
    """Why a person's own model is ruled out, or None if each task has `needed` trials."""
    count = trials_a_task(own)
    if count == 1:
        return "a task has one recording, so a person's own model cannot tell task from recording"
    if count < needed:
        return f"too few trials: a task has {count}, and a person's own model needs {needed}"
    return None


def part(data: Shared, rows: Indexes) -> Shared:
    """The arrays that have a row for each segment, cut down to `rows`."""
    return {key: data[key][rows] for key in (*PER_SEGMENT, "group") if key in data}


def folds(data: Shared, count: int, rng: np.random.Generator) -> Indexes:
    """A fold for each segment. Groups stay whole, and those of one task are dealt evenly."""
    groups, group_of = np.unique(data["group"], return_inverse=True)
    kind = np.rint(2 * np.bincount(group_of, data["is_second"]) / np.bincount(group_of))
    fold = np.zeros(len(groups), np.int64)
    for value in np.unique(kind):
        alike = rng.permutation(np.flatnonzero(kind == value))
        fold[alike] = np.arange(len(alike)) % count
    return fold[group_of]


def inner_splits(data: Shared, count: int, rng: np.random.Generator) -> list[tuple[Shared, Shared]]:
    """Cross-validation's training and test sets, less those that lack a task."""
    fold = folds(data, count, rng)
    splits = [
        (part(data, np.flatnonzero(fold != k)), part(data, np.flatnonzero(fold == k)))
        for k in range(count)
    ]
    return [(train, test) for train, test in splits if fewest(train) >= 2 and fewest(test) >= 1]


def fewest(data: Shared) -> int:
    """The number of segments of the task that has fewer."""
    return int(np.bincount(data["is_second"], minlength=2).min())


def draw(data: Shared, size: int, rng: np.random.Generator) -> Shared:
    """`size` segments, half of each task as far as they go."""
    turn = np.zeros(len(data["is_second"]))
    for side in (False, True):
        rows = np.flatnonzero(data["is_second"] == side)
        turn[rows] = rng.permutation(len(rows)) + rng.random()
    return part(data, np.argsort(turn)[:size])


def joined(people: Sequence[Shared]) -> Shared:
    """All their segments. Each person is one group, so cross-validation holds whole people out."""
    data = {k: np.concatenate([p[k] for p in people]) for k in PER_SEGMENT if k in people[0]}
    return data | {"group": np.repeat(range(len(people)), [len(p["peaks"]) for p in people])}


def others_of(
    subject: str, own: Shared, settings: Settings, pool: SharedBySubject
) -> list[Shared] | str:
    """The people whose data can train a model for this one, or why there are none."""
    others = [pool[name] for name in sorted(pool) if name != subject]
    if not others:
        return "there is no other person to train on"
    if settings.pool_by and not own["attribute"][0]:
        return f"their {settings.pool_by} is not recorded"
    for key, words in {
        "tasks": "tasks",
        "channels": "channels (see --channels)",
        "rate_and_unit": "rate and unit",
        "attribute": settings.pool_by,
    }.items():
        others = [other for other in others if np.array_equal(other[key], own[key])]
        if not others:
            return f"no other person has the same {words}"
    count = sum(len(other["peaks"]) for other in others)
    if count < MIN_POOLED or sum(map(fewest, others)) < 2:
        return f"too few trials: the other people have {count}, and pooling needs {MIN_POOLED}"
    return others


def balanced(decisions: Floats, test: Shared) -> float:
    """The mean of the two tasks' shares of correct segments."""
    second = test["is_second"]
    return float((decisions[second] > 0).mean() + (decisions[~second] <= 0).mean()) / 2
