"""Questions and single selections at each level, on real and simulated people."""

from dataclasses import replace
from functools import cache
from itertools import count, islice
from statistics import fmean

from benchmarks.simulator import DATA
from calibration.science.analyses.simulated import plan_for
from calibration.science.analyses.stages import map_in_parallel
from calibration.science.decoders import PIPELINES
from calibration.science.people import people_in
from calibration.science.protocols import steps
from calibration.science.protocols.engine import calibrate
from calibration.science.protocols.plan import Plan
from calibration.science.protocols.trial_supply import SimulatedTrials, recorded_trials
from calibration.science.switch import choice, idle
from calibration.science.switch.question import PATIENCE, Question
from devices.readers import read_recordings
from devices.signal import join
from devices.simulator import population

PEOPLE, FIRST_SEED = 30, 10_000
CUES, RESTS, QUESTIONS = 24, 8, 24
PIECE = 2048  # samples pushed at once, so that little is computed past a verdict
# Takes as long as those that a simulated person plays on the page. Drift runs on between them.
TAKE_S, TAKES, FROM_S, EVERY_S = 10, 3, 300, 15
# The idle signal comes from before calibration ended, as the pauses between its trials do.
IDLE_EVERY_S, IDLE_TAKE = 9, 99
REAL_SETS = ("mindwave-blinks", "mindwave-flicker")
HALF_S = idle.STRETCH_S


def run() -> dict[str, object]:
    able = (s for s in count(FIRST_SEED) if population.group_of(s) in ("strong", "middling"))
    people = [found for found in map_in_parallel(_person, list(islice(able, PEOPLE))) if found]
    selections, questions = zip(*people, strict=True)
    levels = {name: _summary([person[name] for person in selections]) for name in choice.LEVELS}
    figures = {"simulated_people": PEOPLE, "calibrated": len(people), **levels}
    figures["questions"] = _answers(questions)
    if all((DATA / name).is_dir() for name in REAL_SETS):
        figures["real"] = real()
    return {"switch": figures}


def real(sets=REAL_SETS):
    """Each person calibrates with all their tasks, and again without `rest`, which is then idle."""
    pipeline, asked, pairs, selected = PIPELINES["default"], [], [], []
    for name in sets:
        for person in people_in(read_recordings(DATA / name), pipeline):
            for tasks in (person.tasks, [task for task in person.tasks if task != "rest"]):
                plan = Plan(dict.fromkeys(tasks, 9.0), "adaptive", pipeline)
                calibration = calibrate(plan, recorded_trials(person, plan))
                if calibration.finish.outcome != "calibrated":
                    continue
                model = calibration.models[calibration.finish.model]
                if (label := f"{name} {person.subject}: {', '.join(sorted(model.pair))}") in pairs:
                    continue
                pairs.append(label)
                answers, at_rest = _recorded(person, calibration, model)
                asked.append(answers)
                selected += at_rest
    plain, guarded = (sum(side is not None for side in s) for s in zip(*selected, strict=True))
    return {
        "pairs": pairs,
        "questions": _answers(asked),
        "steady_at_rest": {"trials": len(selected), "plain": plain, "with_idle_signal": guarded},
    }


def _recorded(person, calibration, model):
    """Each half is the start of a trial that neither calibration nor the idle signal has used."""
    spent = [step.task for step, _ in calibration.log if isinstance(step, steps.Record)]
    unused = {
        task: [trial.signal.moved_to(0) for trial in person.trials_of(task)[spent.count(task) :]]
        for task in person.tasks
    }
    # Rest is scarce, so the idle signal is the least that will do: the person's first rest trials.
    first = [trial.signal.moved_to(0) for trial in person.trials_of("rest")]
    at_rest = idle.Idle.of(model, idle.rows_of(model, first)[: idle.FEWEST_STRETCHES])
    unused["rest"] = first[max(spent.count("rest"), idle.FEWEST_STRETCHES) :]
    halves = {
        side: list(filter(None, (_half(model, signal) for signal in unused[task])))
        for side, task in {0: model.pair[0], 1: model.pair[1], None: "rest"}.items()
    }
    answers = {}
    for name in PATIENCE:
        answers[name] = []
        for meanings in ([None], [0, 1]):
            left = {side: iter(found) for side, found in halves.items()}
            for number in count():
                meant = meanings[number % len(meanings)]
                asked = _ask(
                    model, at_rest, name, meant, lambda side, _, of=left: next(of[side], None)
                )
                if not asked:
                    break
                answers[name].append(asked)
    level = replace(choice.LEVELS["steady"], limit_s=9)
    attempts = (
        (
            choice.Attempt(model, level, 0).push(s),
            idle.GuardedAttempt(model, level, 0, at_rest).push(s),
        )
        for s in unused["rest"]
    )
    return answers, [[verdict and verdict.side for verdict in both] for both in attempts]


def _person(seed):
    person = population.draw(seed)
    calibration = calibrate(
        plan_for(seed, "adaptive", PIPELINES["default"]), SimulatedTrials(person)
    )
    if calibration.finish.outcome != "calibrated":
        return None
    model = calibration.models[calibration.finish.model]
    pauses = range(min(len(calibration.trial_seconds), idle.MOST_STRETCHES))
    rests = (person.perform(None, HALF_S, IDLE_EVERY_S * n, IDLE_TAKE) for n in pauses)
    at_rest = idle.Idle.of(model, idle.rows_of(model, rests))
    return _selections(person, model, at_rest), _questions(person, model, at_rest)


def _selections(person, model, at_rest):
    trials = {name: [] for name in choice.LEVELS}
    for number, cue in enumerate([*choice.balanced_cues(CUES, [person.seed]), *[None] * RESTS]):
        task = None if cue is None else model.pair[cue]
        takes = [
            person.perform(task, TAKE_S, FROM_S + EVERY_S * number, 1 + n) for n in range(TAKES)
        ]
        signal = join([take.moved_to(n * len(take)) for n, take in enumerate(takes)])
        pieces = [signal.cut(at, at + PIECE) for at in range(0, len(signal), PIECE)]
        for name, level in choice.LEVELS.items():
            attempt = idle.GuardedAttempt(model, level, 0, at_rest)
            verdict = next(filter(None, map(attempt.push, pieces)))
            seconds = choice.seconds_taken(0, verdict.sample, signal.layout.rate_hz)
            trials[name].append((cue, verdict.side, seconds))
    # At rest every selection is false, so its pace is the rate of false ones.
    return {n: (choice.Rates.of(t[:CUES]), choice.Rates.of(t[CUES:])) for n, t in trials.items()}


def _questions(person, model, at_rest):
    answers = {name: [] for name in PATIENCE}
    for number, meant in enumerate([0, None, 1, None] * (QUESTIONS // 2)):

        @cache
        def half(side, turn, clock_s=FROM_S + EVERY_S * number):
            task = None if side is None else model.pair[side]
            at_s = clock_s + turn * (choice.PAUSE_S + HALF_S)
            return _half(model, person.perform(task, HALF_S, at_s, 1 + TAKES))

        for name, asked in answers.items():
            asked.append(_ask(model, at_rest, name, meant, half))
    return answers


def _half(model, signal):
    half = idle.Stretch(model, HALF_S, 0, signal.layout)
    ended = half.push(signal)
    return ended and (half, ended)


def _ask(model, at_rest, level, meant, half_of):
    """What was meant, what was answered, and the seconds taken. None if the halves ran out."""
    question = Question(model, at_rest, PATIENCE[level], HALF_S)
    while half := half_of(None if meant is None else question.side_of(meant), len(question.halves)):
        seconds = (len(question.halves) + 1) * (choice.PAUSE_S + HALF_S)
        if verdict := question.note(*half):
            return meant, verdict.side, seconds
    return None


def _answers(people):
    figures = {}
    for name in PATIENCE:
        asked = [question for person in people for question in person[name]]
        idly = [side for meant, side, _ in asked if meant is None]
        meant = [question for question in asked if question[0] is not None]
        given = [question for question in meant if question[1] is not None]
        figures[name] = {
            "idle_questions": len(idly),
            "idle_answers": len(idly) - idly.count(None),
            "meant_questions": len(meant),
            "no_answer": len(meant) - len(given),
            "wrong": sum(wanted != side for wanted, side, _ in given),
            "seconds_an_answer": round(fmean(s for *_, s in given), 1) if given else None,
        }
    return figures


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
