"""A session's record, arranged for reading."""

import re
from collections import Counter
from datetime import timedelta
from itertools import groupby
from typing import Any

from django.db.models import Count, Sum

from calibration.models import PressRound, Session, Step, TrainedModel, Trial
from calibration.models.summary import Drive
from calibration.science.features import artefacts
from calibration.science.protocols import steps
from calibration.sessions.summary import FEWEST_TRIALS, drive_of, press_drive, press_results

TRIALS_SHOWN = 1000
STATE_COLOURS = {"calibrated": "success", "not_calibrated": "warning", "running": "info"}
CAUSES = {
    "eye_state": "One task of the pair is done with closed eyes, and the other with open eyes.",
    "blinks": "The pair looks driven by blinks or eye movements.",
    "muscle": "The pair looks driven by muscle.",
}


def source(session: Session) -> str:
    stream = session.feed.stream
    labels = {
        "headset": "Headset",
        "simulator": "Simulated",
        "replay": "Replayed",
        "file": "Imported",
    }
    return labels[stream.source] if stream else "-"


def labelled(text: str, drive: str) -> str:
    """Whatever is not a brain switch says so."""
    return f"{text} ({drive})" if drive in (Drive.EYES, Drive.MUSCLE) else text


def state(session: Session) -> str:
    shown = session.get_state_display()
    return labelled(shown, session.drive) if session.state == Session.State.CALIBRATED else shown


def recorded_s(session: Session) -> int:
    """An open recording's own column is filled in only as it ends."""
    stream = session.feed.stream
    is_recording = session.kind == Session.Kind.OPEN and session.state in Session.UNDER_WAY
    return round(stream.seconds if stream and is_recording else session.recorded_s)


def pair(session: Session) -> str:
    return labelled(" / ".join(session.pair), session.drive) if session.pair else "-"


def press(session: Session) -> str:
    """Prefetch `press_rounds__model`."""
    rounds = press_results(session)
    return "; ".join(press_outcome(r.task, press_drive(r), r.outcome) for r in rounds) or "-"


def press_outcome(task: str, drive: str, outcome: str) -> str:
    return f"{task}{f' ({drive})' if drive else ''}: {outcome.replace('_', ' ')}"


def press_test(tested: PressRound) -> dict[str, str]:
    """A minute of idle time says little about an hour, so false presses are never a rate."""
    if not tested.cued:
        return dict.fromkeys(("hits", "delay", "false"), "-")
    return {
        "hits": f"{tested.hits} of {tested.cued}",
        "delay": "-" if tested.median_delay_s is None else f"{tested.median_delay_s:.1f} s",
        "false": f"{tested.false_presses} in {tested.idle_s:.0f} s idle",
    }


def row(session: Session) -> dict[str, Any]:
    """For a table of sessions."""
    cells = (source, state, accuracy, press)
    return {"session": session} | {cell.__name__: cell(session) for cell in cells}


def accuracy(session: Session) -> str:
    if session.accuracy is None:
        return "-"
    if (trials := session.test_trials or 0) < FEWEST_TRIALS:
        return _too_few(trials)
    interval = f"{session.accuracy_low:.0%} to {session.accuracy_high:.0%}"
    return f"{session.accuracy:.0%} ({interval}, {session.test_trials} trials)"


def _too_few(trials: int) -> str:
    return f"Too few trials ({trials})"


def _model_accuracy(model: TrainedModel) -> str:
    if model.accuracy is None:
        return "Not scored"
    trials = model.test_trials or 0
    return (
        _too_few(trials) if trials < FEWEST_TRIALS else f"{model.accuracy:.0%} on {trials} trials"
    )


def of(session: Session) -> dict[str, Any]:
    taken = list(session.steps.all())
    trials = list(session.trials.all()[:TRIALS_SHOWN])
    choices = session.trained_models.filter(kind=TrainedModel.Kind.CHOICE)
    drive, cause = drive_of(session)
    return {
        "source": source(session),
        "state": state(session),
        "drive": drive,
        "warning": (
            f"{CAUSES[cause]} It is not a brain switch."
            if cause
            else _artefact_warning(session, trials)
        ),
        "presses": [
            (one, press_drive(one), press_test(one))
            for one in session.press_rounds.select_related("model")
        ],
        "stream": _stream(session),
        "accuracy": accuracy(session),
        "is_expected": bool(taken) and isinstance(taken[-1].request, steps.Pass),
        "trials": [(trial, _artefacts(trial)) for trial in trials],
        "matrix": _matrix(session.plan.tasks, taken),
        "decisions": _decisions(taken),
        "trained_models": [(one, _model_accuracy(one)) for one in choices],
        "fewest": FEWEST_TRIALS,
        "rounds": [(one, one.rates) for one in session.rounds.prefetch_related("trials")],
    }


def _artefacts(trial: Trial) -> str:
    shares = trial.marks["shares"] if trial.marks else {}
    return ", ".join(f"{name.replace('_', ' ')} {share:.0%}" for name, share in shares.items())


def _artefact_warning(session: Session, trials: list[Trial]) -> str:
    kept = [t for t in trials if t.state == Trial.State.KEPT]
    marks = [(trial.task, artefacts.Marks(**trial.marks)) for trial in kept if trial.marks]
    found = session.pair and artefacts.suspects(tuple(session.pair), marks)
    return artefacts.warning(session.pair or (), found) if found else ""


def _stream(session: Session) -> dict[str, Any] | None:
    stream = session.feed.stream
    if stream is None or not stream.samples:
        return None
    gaps = stream.gaps.aggregate(count=Count("pk"), lost=Sum("lost", default=0))
    tags = [(_clock(tag.sample / stream.rate_hz), tag.text) for tag in session.tags.all()[:500]]
    return {"length": _clock(stream.seconds), "raw": stream.kind == "raw", "tags": tags, **gaps}


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


def _matrix(tasks: list[str], taken: list[Step]) -> dict[str, Any] | None:
    """Each pair's latest cross-validated score, as the lower triangle of a table."""
    scores: dict[frozenset[str], float | None] = {}
    recorded = _tasks_recorded(taken)
    for step in taken:
        if isinstance(step.request, steps.Score) and isinstance(step.answer, steps.Scored):
            scores |= _pair_scores(step.request, step.answer, recorded)
    tasks = [task for task in tasks if any(task in pair for pair in scores)]
    rows = [
        {"task": task, "cells": [_cell(scores.get(frozenset((task, o)))) for o in tasks[:i]]}
        for i, task in enumerate(tasks)
    ]
    return {"columns": tasks[:-1], "rows": rows[1:]} if scores else None


def _tasks_recorded(taken: list[Step]) -> dict[int, str]:
    return {s.number: asked.task for s in taken if isinstance(asked := s.request, steps.Record)}


def _pair_scores(
    request: steps.Score, answer: steps.Scored, recorded: dict[int, str]
) -> dict[frozenset[str], float | None]:
    """None for a pair with too few trials."""
    counts = Counter(recorded[number] for number in request.trials)
    return {
        frozenset(pair): score if sum(counts[task] for task in pair) >= FEWEST_TRIALS else None
        for pair, score in zip(request.pairs, answer.scores, strict=True)
    }


def _cell(score: float | None) -> dict[str, Any]:
    if score is None:
        return {"text": "-", "shade": 0}
    return {"text": f"{score:.0%}", "shade": max(0, min(4, int((score - 0.5) * 10)))}


def _decisions(taken: list[Step]) -> list[dict[str, str]]:
    """Consecutive steps with one reason are one decision."""
    runs = [list(run) for _, run in groupby(taken, lambda step: step.request.reason)]
    recorded = _tasks_recorded(taken)
    return [_decision(run, recorded) for run in runs]


def _reason(request: steps.Step) -> str:
    """A released protocol's words are frozen, so a score from too few trials is taken out here."""
    match request:
        case steps.Fit() if len(request.trials) < FEWEST_TRIALS:
            return re.sub(r": \d+%(?= in cross-validation)", "", _without_few(request.reason))
        case steps.Finish(outcome="calibrated") if request.tests[-1].trials < FEWEST_TRIALS:
            return re.sub(r"^\d+%", "The score", request.reason)
    return _without_few(request.reason)


def _without_few(reason: str) -> str:
    def shown(score: re.Match[str]) -> str:
        return score[0] if int(score[1]) >= FEWEST_TRIALS else f"only {score[1]} trials"

    return re.sub(r"\d+% on (\d+) trials", shown, reason)


def _decision(run: list[Step], recorded: dict[int, str]) -> dict[str, str]:
    request, answer = run[-1].request, run[-1].answer
    checks = [step.answer for step in run if isinstance(step.answer, steps.Checked)]
    outcome = ""
    match request, answer:
        case _, steps.Unavailable(why="erased"):
            action, outcome = (
                "Set the model aside",
                "it was erased after a withdrawal or a correction",
            )
        case _ if checks:
            margins = [margin for check in checks for margin in check.margins]
            correct, windows = (
                sum(sum(getattr(c, n)) for c in checks) for n in ("correct", "windows")
            )
            action = "Test the model"
            outcome = f"{sum(m > 0 for m in margins)} of {len(margins)} trials correct, "
            outcome += f"and {correct} of {windows} windows"
        case steps.Record(), _:
            action = "Record test trials" if request.role == "test" else "Record training trials"
            outcome = _recorded(run)
        case steps.Score(), steps.Scored():
            action = f"Score {len(request.pairs)} pairs" if request.pairs[1:] else "Score one pair"
            scores = [s for s in _pair_scores(request, answer, recorded).values() if s is not None]
            outcome = f"best {max(scores):.0%}" if scores else "too few trials to show a score"
        case steps.Borrow(), _:
            action, outcome = "Take the pooled model", "no training trials"
        case steps.Fit(), _:
            action = "Update the last model" if isinstance(request, steps.Recall) else "Fit a model"
            outcome = f"{len(request.trials)} trials"
        case steps.Finish(), _:
            action, outcome = "Finish", request.outcome.replace("_", " ")
    return {"action": action, "reason": _reason(request), "outcome": outcome}


def _recorded(run: list[Step]) -> str:
    counts: Counter[str] = Counter()
    notes = []
    for step in run:
        if not isinstance(step.request, steps.Record):
            continue
        if isinstance(step.answer, steps.Unavailable):
            notes.append(f"{step.request.task} {step.answer.why}")
        elif step.answer:
            counts[step.request.task] += 1
    return ", ".join([f"{task} \N{MULTIPLICATION SIGN} {n}" for task, n in counts.items()] + notes)
