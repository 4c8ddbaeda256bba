"""Who the simulated people are: how well their best pair works, and which tasks it has."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from devices.simulator.person import SimulatedPerson
from devices.simulator.profiles import BANDS_HZ, PROFILES, TRIAL_S, Floats, band_levels

# Each group's share, and the range of its best pair's accuracy on single 4 s trials.
GROUPS = {
    "strong": (0.40, 0.90, 0.99),
    "middling": (0.30, 0.75, 0.90),
    "weak": (0.15, 0.55, 0.75),
    "none": (0.15, 0.50, 0.50),
}
# How often each task was in a best pair in Merrill et al. (2015).
BEST_PAIR_COUNTS = {
    "color": 10,
    "breathing": 5,
    "pass": 4,
    "sport": 3,
    "finger": 2,
    "song": 2,
    "audio": 2,
}
PAPER_TASKS = tuple(BEST_PAIR_COUNTS)


def group_of(seed: int) -> str:
    shares = [share for share, _, _ in GROUPS.values()]
    return str(np.random.default_rng([seed, 0]).choice(list(GROUPS), p=shares))


def task_names(tasks: Sequence[str]) -> list[str]:
    """The seven default tasks and then any others, whichever order a session tries them in."""
    return [*PAPER_TASKS, *sorted(set(tasks) - set(PAPER_TASKS))]


def draw(seed: int, tasks: Sequence[str] = (), day: int = 0) -> SimulatedPerson:
    """`tasks` adds a study's own tasks to the default seven."""
    rng = np.random.default_rng([seed, 2])
    place = str(rng.choice(list(PROFILES)))
    accuracy = rng.uniform(*GROUPS[group_of(seed)][1:])
    names = task_names(tasks)
    # The power makes up for a best pair being drawn without replacement.
    odds = np.array([BEST_PAIR_COUNTS.get(name, 3) for name in names]) ** 1.4
    sizes = rng.uniform(0.1, 0.6, len(names))
    sizes[rng.choice(len(names), 2, replace=False, p=odds / odds.sum())] = 1
    directions = rng.normal(size=(len(names), len(BANDS_HZ))) * ((BANDS_HZ > 2) & (BANDS_HZ < 45))
    gains = directions * (sizes / np.linalg.norm(directions, axis=1))[:, None]
    scale = min(_scale_for(accuracy, a - b, place) for a, b in combinations(gains, 2))
    return SimulatedPerson(seed, PROFILES[place], dict(zip(names, scale * gains, strict=True)), day)


def best_pair(seed: int) -> tuple[str, str]:
    person = draw(seed)
    place = next(name for name, profile in PROFILES.items() if profile is person.profile)
    precision, blur = _rest(place)[1:]

    def distance(pair: tuple[str, str]) -> float:
        seen = (person.gains[pair[0]] - person.gains[pair[1]]) @ blur
        return float(seen @ precision @ seen)

    return max(combinations(PAPER_TASKS, 2), key=distance)


def without_effect(person: SimulatedPerson) -> SimulatedPerson:
    return replace(person, gains={})


def _scale_for(accuracy: float, difference: Floats, place: str) -> float:
    """How large a difference must be for the best linear rule on band levels to be this good."""
    rest, precision, blur = _rest(place)
    seen = difference @ blur
    along = np.abs(rest @ (precision @ seen))
    return float(
        2 * np.quantile(along, 2 * accuracy - 1) / (seen @ precision @ seen) * (accuracy > 0.5)
    )


@cache
def _rest(place: str) -> tuple[Floats, Floats, Floats]:
    """Levels at rest over half an hour, their precision, and how one band's gain shows in all."""
    levels, blur = [], np.zeros((len(BANDS_HZ), len(BANDS_HZ)))
    nudges = {str(band): 0.3 * row for band, row in enumerate(np.eye(len(BANDS_HZ)))}
    for seed in range(20):
        person = SimulatedPerson(seed, PROFILES[place], nudges)
        own = np.array([band_levels(person.perform(None, TRIAL_S, 45.0 * i)) for i in range(40)])
        levels.append(own - np.median(own, axis=0))
        blur += [band_levels(person.perform(band, TRIAL_S, 0)) - own[0] for band in nudges]
    rest = np.concatenate(levels)
    return rest, np.linalg.inv(np.cov(rest.T)), blur / (20 * 0.3)
