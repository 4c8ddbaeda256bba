"""Each person's best pair, scored in three ways."""

from collections import Counter

from calibration.science.analyses import pairs_report, statistics
from calibration.science.analyses.parts import Row, Settings, SharedBySubject, in_words
from calibration.science.analyses.spectra_cache import remembering
from calibration.science.decoders import PIPELINES, evaluation
from calibration.science.decoders.model import Example
from calibration.science.features import artefacts
from calibration.science.features.log_bins import Pipeline
from calibration.science.people import Person
from studies.errors import InputError

COMPARED = ("paper", "default")
SCORES = ("by_trial", "later", "shuffled_windows")
sections = pairs_report.sections


def row(person: Person, settings: Settings, pool: SharedBySubject) -> Row:
    """`scored` with the settings' pipeline and seed."""
    return scored(person, remembering(settings.pipeline_or()), settings.seed)


def for_report(person: Person, settings: Settings, row: Row) -> Row:
    """The other pipeline's score, which can take far longer than the row did."""
    own = settings.pipeline or "default"
    later = {
        name: row["later"] if name == own else _later(person, PIPELINES[name])
        for name in dict.fromkeys([*COMPARED, own])
    }
    return {"later_by_pipeline": later}


def held_out(row: Row) -> float | None:
    """The `later` score, or None if there were too few trials for it."""
    score: float | None = row["later"]
    return score


def chance(person: Person, settings: Settings, pool: SharedBySubject) -> float | None:
    """What `held_out` gives, without the other scores or the artefact checks."""
    return _later(person, remembering(settings.pipeline_or()))


def _later(person: Person, pipeline: Pipeline) -> float | None:
    try:
        examples, tasks = _examples(person.usable_by(pipeline), pipeline)
    except InputError:
        return None
    later = evaluation.later(pipeline, tasks, examples)
    return later.accuracy if later else None


def _examples(person: Person, pipeline: Pipeline) -> tuple[list[Example], list[str]]:
    for trial in person.trials[:1]:
        pipeline.require_fit(trial.signal.layout)
    examples = [Example.of(t.task, t.signal, t.group, pipeline) for t in person.trials]
    tasks = [task for task in person.tasks if len(evaluation.groups_of(examples, task)) >= 2]
    if len(tasks) < 2:
        raise InputError(
            "a pair needs two tasks with two separately recorded trials each; "
            "pieces of one recording cannot tell a task from that recording"
        )
    return examples, tasks


def scored(person: Person, pipeline: Pipeline, seed: int) -> Row:
    """Every pair's score by trial and its suspected artefacts, and the best pair's three scores.

    Each is a share of windows. Only `later` comes from trials that took no part in the choice.
    """
    examples, tasks = _examples(person, pipeline)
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


def summary(rows: list[Row], settings: Settings) -> Row:
    """Each score's mean and 95% interval over people, and each task's count of best pairs."""
    counts = Counter({task: 0 for row in rows for cell in row["matrix"] for task in cell["pair"]})
    counts.update(task for row in rows for task in row["pair"])
    found: Row = {
        **{name: statistics.mean(row[name] for row in rows) for name in SCORES},
        "task_counts": dict(counts.most_common()),
        "intervals": {name: statistics.interval(row[name] for row in rows) for name in SCORES},
    }
    if "later_by_pipeline" in rows[0]:
        later = {
            name: [row["later_by_pipeline"][name] for row in rows]
            for name in rows[0]["later_by_pipeline"]
        }
        found["pipelines"] = {
            "later": {name: statistics.over_people(scores) for name, scores in later.items()},
            "default_less_paper": statistics.paired(later["default"], later["paper"]),
        }
    return found


def methods(settings: Settings) -> str:
    """The features and the three ways to score a pair, as a paragraph for a paper."""
    return (
        f"Features were {in_words(settings.pipeline_or())}. Each pair of tasks was scored by "
        f"cross-validation over whole trials, in up to {evaluation.FOLDS} folds, and the best "
        "was kept (by trial). For the later score, the pair was chosen and fitted on the first "
        "half of each task's trials and scored on the rest. The shuffled-windows score deals "
        "overlapping windows to folds at random, which inflates it. Each score is the share of "
        "windows classified correctly. Pipelines were compared on the later score by a two-sided "
        "paired t-test, with Cohen's d of the differences."
    )
