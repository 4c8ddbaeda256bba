"""Calibrating a press: a script of cues, a fit to its first part, and a fresh test on the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from statistics import median

import numpy as np

from calibration.science.arrays import Floats
from calibration.science.switch.press import GESTURES, PressModel, Switches
from calibration.science.switch.press_bands import BandMeter, Bands
from calibration.science.switch.press_learned import Learned
from devices.signal import Layout, Signal
from studies.errors import InputError

# For a cue to show and a person to follow it, at a gesture's start and at its end.
REACTION_S = 1.0
OPENING_S = 4.0
TRAIN_GESTURES, TEST_GESTURES = 3, 4
LEAST_HIT_SHARE = 0.75
LEAST_TEST_IDLE_S = 10.0
LEAST_TRAIN_GESTURES, LEAST_TRAIN_IDLE_WINDOWS, LEAST_WINDOWS_A_CUE = 2, 20, 3
# The signal before a test, which gives a hold the baseline that it would have in use.
LEAD_IN_S = 30.0


@dataclass(frozen=True)
class Cue:
    """What to do during the samples [start, stop).

    `activity` is "gesture", "rest", "read" or "talk", and `role` is "train" or "test".
    """

    activity: str
    role: str
    start: int
    stop: int


@dataclass(frozen=True)
class Timing:
    """Seconds of a gesture, of each idle activity in training, and of all the test's idle."""

    gesture_s: float
    train_idle_s: float
    test_idle_s: float
    least_wait_s: float

    @property
    def all_train_idle_s(self) -> float:
        """The opening rest, the reading and the talking."""
        return OPENING_S + 2 * self.train_idle_s


TIMINGS = {"hold": Timing(3, 8, 28, 4), "learned": Timing(6, 9, 24, 4.5)}


@dataclass(frozen=True)
class PressTest:
    """A test's counts. Delays run from a cue's start. A second press of one gesture is false."""

    cued: int
    hits: int
    median_delay_s: float | None
    false_presses: int
    idle_s: float

    @property
    def passed(self) -> bool:
        """Three gestures in four pressed, and nothing else did while there was time to."""
        enough = self.cued >= TEST_GESTURES and self.idle_s >= LEAST_TEST_IDLE_S
        return enough and self.hits >= LEAST_HIT_SHARE * self.cued and not self.false_presses


def script(
    gesture: str, layout: Layout, start: int, seed: int, returning: bool = False
) -> list[Cue]:
    """Contiguous cues from sample `start`, 90 s at most. A `returning` person is only tested."""
    timing, rng = TIMINGS[gesture], np.random.default_rng(seed)
    steps = [("rest", "train", OPENING_S)]
    if not returning:
        once = ("gesture", "train", timing.gesture_s)
        read, talk = ((activity, "train", timing.train_idle_s) for activity in ("read", "talk"))
        steps += [once, read, once, talk, once]
    spare_s = timing.test_idle_s - TEST_GESTURES * timing.least_wait_s
    waits_s = timing.least_wait_s + spare_s * rng.dirichlet(np.ones(TEST_GESTURES))
    activities = rng.permutation(["rest", "read", "talk", "read"]).tolist()
    for activity, wait_s in zip(activities, waits_s.tolist(), strict=True):
        steps += [(activity, "test", wait_s), ("gesture", "test", timing.gesture_s)]
    steps.append(("rest", "test", 1.5))
    edges = [start + layout.samples_in(s) for s in accumulate((s for *_, s in steps), initial=0.0)]
    return [Cue(*step[:2], *span) for step, span in zip(steps, pairwise(edges), strict=True)]


def fit(
    gesture: str, task: str, signal: Signal, cues: Sequence[Cue], earlier: PressModel | None = None
) -> PressModel:
    """A model from the train cues alone. If they hold no gesture, `earlier` is kept as it is."""
    train, layout = [cue for cue in cues if cue.role == "train"], signal.layout
    if earlier and not any(cue.activity == "gesture" for cue in train):
        if not earlier.fits(layout):
            raise InputError("The earlier press was calibrated on another kind of signal.")
        return earlier
    kind = GESTURES[gesture]
    gestures, idle = _levels(kind.bands, signal, train)
    if len(gestures) < LEAST_TRAIN_GESTURES or sum(map(len, idle)) < LEAST_TRAIN_IDLE_WINDOWS:
        raise InputError("There is too little good signal to calibrate a press.")
    return PressModel(task, kind.fit(gestures, idle), layout.channels, layout.unit)


def assess(model: PressModel, signal: Signal, cues: Sequence[Cue]) -> PressTest:
    """The live detector on the test cues, at the normal sensitivity."""
    test = [cue for cue in cues if cue.role == "test"]
    presses = [sample for _, sample in presses_in({0: model}, signal, test)]
    tally = Tally.of(presses, signal, test, REACTION_S)
    delay_s = median(tally.delays_s) if tally.delays_s else None
    false = tally.false_presses + tally.repeats
    return PressTest(tally.cued, len(tally.delays_s), delay_s, false, tally.idle_s)


def presses_in(
    models: Mapping[int, PressModel],
    signal: Signal,
    cues: Sequence[Cue],
    sensitivity: str = "normal",
) -> list[tuple[int, int]]:
    """The (switch, sample) of each live press, from a little before the first cue to the last."""
    if not cues:
        return []
    switches, found = Switches(models, sensitivity), []
    window_s = max(model.rule.bands.window_s for model in models.values())
    # A trial that was recorded on its own starts afresh, just before its first whole window.
    joins = sorted({cue.start for cue in cues} & set(signal.gaps.tolist()))
    fresh = [join + signal.layout.samples_in(window_s) - 1 for join in joins]
    first, last = cues[0].start - signal.layout.samples_in(LEAD_IN_S), cues[-1].stop
    for start, stop in pairwise([first, *(at for at in fresh if at < last), last]):
        if start != first:
            switches.rearm()
        found += switches.push(signal.cut(start, stop))
    return found


@dataclass(frozen=True)
class Tally:
    """Presses against cues. `repeats` are further presses of a gesture that has already pressed."""

    cued: int
    delays_s: list[float]
    repeats: int
    false_presses: int
    idle_s: float

    @classmethod
    def of(
        cls, presses: Sequence[int], signal: Signal, cues: Sequence[Cue], late_s: float = 0
    ) -> "Tally":
        """A gesture reaches `late_s` past its cue. Idle time is that with good contact."""
        rate_hz, late = signal.layout.rate_hz, signal.layout.samples_in(late_s)
        delays_s, repeats, false, idle, taken = [], 0, 0, 0, 0
        for cue, following in zip(cues, [*cues[1:], None], strict=False):
            if cue.activity == "gesture":
                runs_on = following and following.activity != "gesture"
                taken = cue.stop + (late if runs_on and cue.stop not in signal.gaps else 0)
                own = [at for at in presses if cue.start <= at < taken]
                delays_s += [(at - cue.start) / rate_hz for at in own[:1]]
                repeats += len(own[1:])
            else:
                start = max(cue.start, taken)
                false += sum(start <= at < cue.stop for at in presses)
                idle += int((signal.cut(start, cue.stop).contact == 0).sum())
        cued = sum(cue.activity == "gesture" for cue in cues)
        return cls(cued, delays_s, repeats, false, idle / rate_hz)


Calibrated = tuple[PressModel, Signal | None, Sequence[Cue]]


def confused(first: Calibrated, second: Calibrated) -> bool:
    """Whether, with both switches running, a gesture of either one presses the other."""
    models = {0: first[0], 1: second[0]}
    both_hold = first[0].gesture == second[0].gesture == "hold"
    if first[0].task == second[0].task or (both_hold and not (first[2] and second[2])):
        return True  # an untuned hold answers to any muscle
    for own, (_, signal, cues) in enumerate((first, second)):
        if signal is not None and all(model.fits(signal.layout) for model in models.values()):
            wrong = [at for switch, at in presses_in(models, signal, cues) if switch != own]
            if Tally.of(wrong, signal, cues, REACTION_S).delays_s:
                return True
    return False


def drive_of(model: PressModel, signal: Signal, cues: Sequence[Cue]) -> str:
    """What the signal suggests drives a press: "mental", "eyes" or "muscle"."""
    if model.gesture == "hold":
        return "muscle"
    bands = Bands(Learned.bands.window_s, (1, 4.5, 8, 13, 30, 45))
    gestures, idle = _levels(bands, signal, cues)
    if not gestures or not idle:
        raise InputError("There is too little good signal to tell what drives this press.")
    change = np.median(np.concatenate(gestures), axis=0) - np.median(np.concatenate(idle), axis=0)
    slow, _, alpha, beta, fast = np.abs(change).max(axis=0)
    # Raised eyebrows move the slow band too, but blinks leave the fast band nearly alone.
    if fast >= max(0.3, slow / 2, alpha):
        return "muscle"
    # Blinks, or their absence, show in the slow band. Closed eyes raise alpha above its neighbours.
    alpha_peak = (change[:, 2] - change[:, [1, 3]].max(axis=1).clip(0)).max()
    return "eyes" if slow >= max(0.5, beta) or alpha_peak >= 0.3 else "mental"


def _levels(bands: Bands, signal: Signal, cues: Sequence[Cue]) -> tuple[list[Floats], list[Floats]]:
    """The (windows, channels, bands) of each gesture, and of each idle cue, once it is followed."""
    gestures: list[Floats] = []
    idle: list[Floats] = []
    for cue in cues:
        part = signal.cut(cue.start + signal.layout.samples_in(REACTION_S), cue.stop)
        clean = [one.levels for one in BandMeter(bands).push(part) if one.levels is not None]
        if len(clean) >= LEAST_WINDOWS_A_CUE:
            (gestures if cue.activity == "gesture" else idle).append(np.array(clean))
    return gestures, idle
