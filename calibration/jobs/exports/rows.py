"""A session's rows of the tables in `dictionary.TABLES`."""

from collections.abc import Iterator, Sequence

import numpy as np

from calibration.jobs.exports.reading import Reading, group_of
from calibration.models import PressRound, TrainedModel
from calibration.science.decoders import PIPELINES, evaluation
from calibration.science.decoders.model import Example
from calibration.science.protocols import steps
from calibration.sessions.summary import press_drive

Row = list[object]
MAX_SCORED_TASKS = 30


def of(reading: Reading) -> dict[str, list[Row]]:
    session = reading.session
    tables: dict[str, list[Row]] = {
        "sessions": [session_row(reading)],
        "trials": list(_trials(reading)),
        "events": [list(event) for event in reading.events()] if reading.length else [],
        "pair_scores": list(_pair_scores(reading)),
        "models": [
            [m.pk, m.origin, *m.data["pair"], int(m.calibrated), m.accuracy, m.test_trials, m.drive]
            for m in session.trained_models.filter(kind=TrainedModel.Kind.CHOICE)
        ],
        "answers": [[a.question, a.task, a.rating] for a in session.answers.all()],
        "practice": list(_practice(reading)),
        "practice_rounds": [[r.pk, r.rest_s, r.rest_selections] for r in session.rounds.all()],
    }
    return {
        name: [reading.whose + row for row in rows] for name, rows in tables.items()
    } | of_presses(reading)


def of_presses(reading: Reading) -> dict[str, list[Row]]:
    rounds = list(reading.session.press_rounds.select_related("model"))
    return {
        "presses": [[*reading.whose, one.pk, *_press(one)] for one in rounds],
        "press_cues": [[*reading.whose, one.pk, *cue] for one in rounds for cue in one.cues],
    }


def _press(one: PressRound) -> Row:
    use = [one.outcome, int(one.in_use), one.sensitivity, one.model_id]
    test = [one.cued, one.hits, one.median_delay_s, one.false_presses, one.idle_s]
    return [one.switch, one.task, press_drive(one), *use, *test]


def session_row(reading: Reading) -> Row:
    """The session must come from `stored.with_tested_model`."""
    session, stream = reading.session, reading.session.feed.stream
    return [
        session.site.slug,
        session.kind,
        session.state,
        int(bool(session.excluded)),
        session.excluded,
        session.protocol,
        session.started_at and session.started_at.isoformat(timespec="seconds"),
        *(getattr(stream, name, None) for name in ("device", "kind", "rate_hz", "unit")),
        reading.length,
        session.recorded_s,
        *(session.pair or [None, None]),
        session.accuracy,
        session.accuracy_low,
        session.accuracy_high,
        session.test_trials,
        vars(session)["tested_model"],
        session.model_id,
        session.drive,
        session.press,
        session.visit and session.visit.name,
        session.amendment,
    ]


def _trials(reading: Reading) -> Iterator[Row]:
    for t in reading.trials:
        stop = min(t.stop, reading.length)
        seconds = (stop - t.start) / reading.stream.rate_hz
        yield [t.pk, t.task, t.role, t.state, group_of(t), t.start, stop, seconds]


def _pair_scores(reading: Reading) -> Iterator[Row]:
    for number, (asked, said) in enumerate(reading.session.log()):
        if isinstance(asked, steps.Score) and isinstance(said, steps.Scored):
            for pair, score in zip(asked.pairs, said.scores, strict=True):
                yield [number, *pair, score, len(asked.trials)]


def _practice(reading: Reading) -> Iterator[Row]:
    for played in reading.session.rounds.select_related("model").prefetch_related("trials"):
        pair = played.model.data["pair"]
        for t in played.trials.all():
            outcome = [pair[t.cue], None if t.choice is None else pair[t.choice], t.reason]
            yield [played.pk, played.model_id, played.level, t.start, t.stop, t.seconds, *outcome]


def imported_pair_scores(readings: Sequence[Reading]) -> list[Row]:
    """No protocol has scored these, and a file often holds one task. So: a person's, together."""
    if len({reading.stream.description.layout for reading in readings}) != 1:
        return []
    pipeline, channels = PIPELINES["default"], len(readings[0].stream.channels)
    examples = []
    for reading in readings:
        for trial in reading.kept:
            if bins := [found for _, found in reading.windows(trial, pipeline)]:
                features = np.concatenate(bins).reshape(-1, bins[0][0].size)
                examples.append(Example(trial.task, features, group_of(trial), channels))
    tasks = [*dict.fromkeys(example.task for example in examples)]
    tasks = [task for task in tasks if len(evaluation.groups_of(examples, task)) >= 2]
    pairs = evaluation.all_pairs(tasks[:MAX_SCORED_TASKS])
    scores = zip(pairs, evaluation.by_trial_all(pipeline, pairs, examples), strict=True)
    code, _, source = readings[0].whose
    return [[code, None, source, None, *pair, score, len(examples)] for pair, score in scores]
