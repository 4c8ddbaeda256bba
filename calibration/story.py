"""A session's record, arranged for reading."""

from collections import Counter
from datetime import timedelta
from itertools import groupby
from typing import Any

from django.db.models import Count, Sum

from calibration.models import Session, Step, Trial
from calibration.science import artefacts
from calibration.science.protocols import steps

TRIALS_SHOWN = 1000
STATE_COLOURS = {"calibrated": "success", "not_calibrated": "warning", "running": "info"}


def source(session: Session) -> str:
    stream = session.feed.stream
    labels = {
        "headset": "Headset",
        "simulator": "Simulated",
        "replay": "Replayed",
        "file": "Imported",
    }
    return labels[stream.source] if stream else "-"


def accuracy(session: Session) -> str:
    if session.accuracy is None:
        return "-"
    interval = f"{session.accuracy_low:.0%} to {session.accuracy_high:.0%}"
    return f"{session.accuracy:.0%} ({interval}, {session.test_trials} trials)"


def of(session: Session) -> dict[str, Any]:
    taken = list(session.steps.all())
    trials = list(session.trials.all()[:TRIALS_SHOWN])
    return {
        "source": source(session),
        "warning": _artefact_warning(session, trials),
        "stream": _stream(session),
        "accuracy": accuracy(session),
        "trials": [(trial, _artefacts(trial)) for trial in trials],
        "matrix": _matrix(session.plan.tasks, taken),
        "decisions": _decisions(taken),
        "trained_models": list(session.trained_models.all()),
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
    scores: dict[frozenset[str], float] = {}
    for step in taken:
        if isinstance(step.request, steps.Score) and isinstance(step.answer, steps.Scored):
            scores |= dict(zip(map(frozenset, step.request.pairs), step.answer.scores, strict=True))
    tasks = [task for task in tasks if any(task in pair for pair in scores)]
    rows = [
        {"task": task, "cells": [_cell(scores.get(frozenset((task, o)))) for o in tasks[:i]]}
        for i, task in enumerate(tasks)
    ]
    return {"columns": tasks[:-1], "rows": rows[1:]} if scores else None


def _cell(score: float | None) -> dict[str, Any]:
    if score is None:
        return {"text": "-", "shade": 0}
    return {"text": f"{score:.0%}", "shade": max(0, min(4, int((score - 0.5) * 10)))}


def _decisions(taken: list[Step]) -> list[dict[str, str]]:
    """Consecutive steps with one reason are one decision."""
    runs = [list(run) for _, run in groupby(taken, lambda step: step.request.reason)]
    return [_decision(run) for run in runs]


def _decision(run: list[Step]) -> dict[str, str]:
    request, answer = run[-1].request, run[-1].answer
    checks = [step.answer for step in run if isinstance(step.answer, steps.Checked)]
    outcome = ""
    match request, answer:
        case _, steps.Unavailable(why="erased"):
            action, outcome = "Set the model aside", "it was erased after a withdrawal"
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
            outcome = f"best {max(answer.scores):.0%}"
        case steps.Borrow(), _:
            action, outcome = "Take the pooled model", "no training trials"
        case steps.Fit(), _:
            action = "Update the last model" if isinstance(request, steps.Recall) else "Fit a model"
            outcome = f"{len(request.trials)} trials"
        case steps.Finish(), _:
            action, outcome = "Finish", request.outcome.replace("_", " ")
    return {"action": action, "reason": request.reason, "outcome": outcome}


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
