"""The switch at each level, on simulated people who have just calibrated."""

from itertools import count, islice
from statistics import fmean

from calibration.science.analyses.simulated import plan_for
from calibration.science.analyses.stages import map_in_parallel
from calibration.science.decoders import PIPELINES
from calibration.science.protocols.engine import calibrate
from calibration.science.protocols.trial_supply import SimulatedTrials
from calibration.science.switch import choice
from devices.signal import join
from devices.simulator import population

PEOPLE, FIRST_SEED = 30, 10_000
CUES, RESTS = 24, 8
PIECE = 2048  # samples pushed at once, so that little is computed past a verdict
# Takes as long as those that a simulated person plays on the page. Drift runs on between them.
TAKE_S, TAKES, FROM_S, EVERY_S = 10, 3, 300, 15


def run() -> dict[str, object]:
    able = (s for s in count(FIRST_SEED) if population.group_of(s) in ("strong", "middling"))
    people = [found for found in map_in_parallel(_person, list(islice(able, PEOPLE))) if found]
    levels = {name: _summary([person[name] for person in people]) for name in choice.LEVELS}
    return {"switch": {"simulated_people": PEOPLE, "calibrated": len(people), **levels}}


def _person(seed):
    person = population.draw(seed)
    calibration = calibrate(
        plan_for(seed, "adaptive", PIPELINES["default"]), SimulatedTrials(person)
    )
    if calibration.finish.outcome != "calibrated":
        return None
    model = calibration.models[calibration.finish.model]
    trials = {name: [] for name in choice.LEVELS}
    for number, cue in enumerate([*choice.balanced_cues(CUES, [seed]), *[None] * RESTS]):
        task = None if cue is None else model.pair[cue]
        takes = [
            person.perform(task, TAKE_S, FROM_S + EVERY_S * number, 1 + n) for n in range(TAKES)
        ]
        signal = join([take.moved_to(n * len(take)) for n, take in enumerate(takes)])
        pieces = [signal.cut(at, at + PIECE) for at in range(0, len(signal), PIECE)]
        for name, level in choice.LEVELS.items():
            verdict = next(filter(None, map(choice.Attempt(model, level, 0).push, pieces)))
            seconds = choice.seconds_taken(0, verdict.sample, signal.layout.rate_hz)
            trials[name].append((cue, verdict.side, seconds))
    # At rest every selection is false, so its pace is the rate of false ones.
    return {n: (choice.Rates.of(t[:CUES]), choice.Rates.of(t[CUES:])) for n, t in trials.items()}


def _summary(people):
    cued, rest = zip(*people, strict=True)
    selections = sum(rates.selections for rates in cued)
    figures = {
        "selections_a_minute": fmean(rates.selections_a_minute for rates in cued),
        "error_rate": sum(rates.errors for rates in cued) / selections,
        "no_decision": 1 - selections / sum(rates.trials for rates in cued),
        "bits_a_minute": fmean(rates.bits_a_minute for rates in cued),
        "false_a_minute_at_rest": fmean(rates.selections_a_minute for rates in rest),
    }
    return {name: round(value, 3) for name, value in figures.items()}
