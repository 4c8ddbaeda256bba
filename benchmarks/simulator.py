"""Fits the simulator to real recordings by matching moments, and draws the match."""

import os
from dataclasses import asdict, dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from devices.quality import NEUROSKY_MICROVOLTS
from devices.readers import ReadOptions, read_recordings
from devices.simulator.person import SimulatedPerson
from devices.simulator.profiles import BANDS_HZ, PROFILES, TRIAL_S, Floats, Profile, band_levels

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("BCIWEB_TEST_DATA", ROOT.parent / "shared" / "data"))
MENTAL = ("breath", "song", "hear", "face", "cube")
# From the ear recordings' time stamps: the next trial, and the same task in the second run.
NEAR_S, FAR_S = 15, 500


@dataclass(frozen=True)
class Moments:
    """The median spectrum, and the spread between trials of one task: all bands, then each."""

    spectrum: Floats
    near: Floats
    far: Floats


def _spread(differences: list[Floats]) -> Floats:
    """From the mean absolute difference, since a few wild trials would rule a variance."""
    common = np.mean(differences, axis=1, keepdims=True)
    return np.abs(np.hstack([common, differences - common])).mean(axis=0) * np.sqrt(np.pi) / 2


def real_moments(place: str, data: Path = DATA) -> Moments:
    if place == "ear":
        recordings = read_recordings(data / "mindwave-tasks", ReadOptions(tasks=MENTAL))
        offset, far_from = 0.0, 16
    else:  # it has no time stamps, so any trial but the next counts as far
        recordings = read_recordings(data / "forehead", ReadOptions(rate_hz=250))
        offset, far_from = -2 * np.log10(NEUROSKY_MICROVOLTS), 2
    spectra, near, far = [], [], []
    for recording in recordings:
        levels = [band_levels(recording.trial_signal(span)) + offset for span in recording.trials]
        spectra.append(np.median(levels, axis=0))
        for (i, first), (j, second) in combinations(enumerate(recording.trials), 2):
            if first.task == second.task and (j - i == 1 or j - i >= far_from):
                (near if j - i == 1 else far).append(levels[j] - levels[i])
    return Moments(np.median(spectra, axis=0), _spread(near), _spread(far))


def simulated_moments(profile: Profile, seeds: range) -> Moments:
    people = [SimulatedPerson(seed, profile) for seed in seeds]
    first, near, far = (
        np.array([band_levels(person.perform(None, TRIAL_S, clock_s)) for person in people])
        for clock_s in (0, NEAR_S, FAR_S)
    )
    return Moments(
        np.median(first, axis=0), _spread(list(near - first)), _spread(list(far - first))
    )


def fit(real: Moments, profile: Profile) -> Profile:
    def nudged(deviations: tuple[float, ...], missing_variance: Floats) -> tuple[float, ...]:
        variance = np.clip(np.square(deviations) + 0.7 * missing_variance, 0, None)
        return tuple(np.sqrt(variance).round(3).tolist())

    for _ in range(12):
        made = simulated_moments(profile, range(500))
        short = real.near**2 - made.near**2
        profile = replace(
            profile,
            spectrum=tuple((profile.spectrum + real.spectrum - made.spectrum).round(2).tolist()),
            trial=nudged(profile.trial, short),
            drift=nudged(profile.drift, real.far**2 - made.far**2 - short),
        )
    return profile


def run() -> dict[str, object]:
    """Draws the profiles in use, on people that the fit did not see, and returns a fresh fit."""
    figure = Figure(figsize=(10, 5.4), layout="constrained")
    titles = {"spectrum": "spectrum", "near": "next trial", "far": "minutes later"}
    fitted = {}
    for row, (place, profile) in zip(figure.subplots(2, 3), PROFILES.items(), strict=True):
        real, made = real_moments(place), simulated_moments(profile, range(1000, 2000))
        fitted[place] = asdict(fit(real, profile))
        for axes, (name, title) in zip(row, titles.items(), strict=True):
            for moments, label, style in (
                (real, "real", "o#0072b2"),
                (made, "simulated", "s#e69f00"),
            ):
                values = getattr(moments, name)
                look = {"marker": style[0], "color": style[1:], "ms": 4}
                axes.plot(values[-len(BANDS_HZ) :], label=label, **look)
                if name != "spectrum":
                    axes.plot([-1.5], values[0], **look)
            ticks = dict(enumerate(f"{hz:.2g}" for hz in BANDS_HZ))
            ticks |= {} if name == "spectrum" else {-1.5: "all"}
            axes.set_xticks(list(ticks), list(ticks.values()))
            axes.set(title=f"{place.title()}: {title}", xlabel="Band (Hz)")
            axes.set_ylabel("log₁₀ counts² / Hz" if name == "spectrum" else "Spread of log₁₀ power")
            axes.set_ylim(None if name == "spectrum" else 0)
        row[0].legend(frameon=False)
    figure.savefig(ROOT / "docs/pictures/simulator.png", dpi=90)
    return {"profiles": fitted}
