"""Each person's best pair, scored in three ways."""

from collections import Counter
from statistics import fmean
from typing import Any

from calibration.science import artefacts, evaluation
from calibration.science.decoding import Example
from calibration.science.people import Person
from calibration.science.pipeline import Pipeline
from studies.errors import InputError

SCORES = ("by_trial", "later", "shuffled_windows")


def row(person: Person, pipeline: Pipeline, seed: int) -> dict[str, Any]:
    examples = [Example.of(t.task, t.signal, t.group, pipeline) for t in person.trials]
    tasks = [task for task in person.tasks if len(evaluation.groups_of(examples, task)) >= 2]
    if len(tasks) < 2:
        raise InputError(
            "a pair needs two tasks with two separately recorded trials each; "
            "pieces of one recording cannot tell a task from that recording"
        )
    pairs = evaluation.all_pairs(tasks)
    scores = dict(zip(pairs, evaluation.by_trial_all(pipeline, pairs, examples), strict=True))
    best = max(scores, key=scores.__getitem__)
    later = evaluation.later(pipeline, tasks, examples)
    marks = [(t.task, artefacts.marks_of(t.signal, pipeline)) for t in person.trials]
    return {
        "subject": person.subject,
        "pair": list(best),
        "by_trial": scores[best],
        "later": later and later.accuracy,
        "later_pair": later and list(later.pair),
        "shuffled_windows": max(
            evaluation.shuffled_windows(pipeline, pair, examples, seed) for pair in pairs
        ),
        "artefacts": artefacts.suspects(best, marks),
        "matrix": [
            {"pair": list(pair), "by_trial": score, "artefacts": artefacts.suspects(pair, marks)}
            for pair, score in scores.items()
        ],
        "trials": len(person.trials),
        "trials_left_out": person.left_out,
    }


def summary(rows: list[dict[str, Any]]) -> dict[str, Any]:
    known = {name: [row[name] for row in rows if row[name] is not None] for name in SCORES}
    counts = Counter({task: 0 for row in rows for cell in row["matrix"] for task in cell["pair"]})
    counts.update(task for row in rows for task in row["pair"])
    means = {name: fmean(values) if values else None for name, values in known.items()}
    return means | {"task_counts": dict(counts.most_common())}
