"""New versions of a session's model, made during use."""

from collections.abc import Sequence

import numpy as np

from calibration.models import CuedTrial, PracticeRound, Session, TrainedModel
from calibration.science.arrays import Floats
from calibration.science.decoders import adaptation
from calibration.science.decoders.model import Example, Model
from calibration.sessions import controls, outlook
from devices.streams import store

MIN_OF_A_TASK = 2


def is_fresh(session: Session) -> bool:
    """A replay loops trials that a model may have seen: they can neither teach nor score one."""
    return session.feed.stream is not None and session.feed.stream.source != "replay"


def score(version: TrainedModel) -> None:
    """On the rounds played with it, which all began after it was made."""
    if version.step is not None:
        return  # it keeps the score of the calibration's test
    trials = CuedTrial.objects.filter(round__model=version, lean__isnull=False)
    if right := [trial.lean == trial.cue for trial in trials]:
        version.accuracy, version.test_trials = sum(right) / len(right), len(right)
        version.save(update_fields=["accuracy", "test_trials"])


def relearn(round_id: int) -> None:
    """Safe to run twice, or at once on two workers: a round teaches once."""
    owed = PracticeRound.objects.filter(pk=round_id, relearning_owed=True)
    while played := owed.select_related("session__model", "stream").first():
        parent = played.session.model
        if parent is None:  # erased by another participant's withdrawal
            owed.update(relearning_owed=False)
            return
        cued = _examples(played)
        counts = [sum(e.task == task for e in cued) for task in parent.decoder.pair]
        model = adaptation.relearned(parent.decoder, cued) if min(counts) >= MIN_OF_A_TASK else None
        with controls.changing(played.session_id) as session:
            if session.model_id == parent.pk and owed.update(relearning_owed=False) and model:
                _succeed(session, model, TrainedModel.Origin.RELEARNED)


def recentre(session: Session, selections: Sequence[Floats]) -> None:
    """From the mean features of each recent selection. Call it inside `controls.changing`."""
    if session.model:
        model = adaptation.recentred(session.model.decoder, np.array(selections))
        _succeed(session, model, TrainedModel.Origin.RECENTRED)


def _succeed(session: Session, model: Model, origin: TrainedModel.Origin) -> None:
    assert session.model
    session.model = TrainedModel.objects.create(
        session=session,
        origin=origin,
        parent=session.model,
        pool_id=session.model.pool_id,
        data=model.to_json(),
        **session.place,
    )


def _examples(played: PracticeRound) -> list[Example]:
    plan, pair = played.session.plan, played.model.decoder.pair
    # Only each trial's first seconds, or the long, unclear ones would outweigh the others.
    longest_s = max(
        outlook.decision_s(played.session), 2 * plan.pipeline.window_s, plan.pipeline.average_s
    )
    longest = played.stream.description.layout.samples_in(longest_s)
    examples = (
        Example.of(
            pair[trial.cue],
            store.read(played.stream, trial.start, min(trial.stop, trial.start + longest)),
            str(trial.pk),
            plan.pipeline,
        )
        for trial in played.trials.filter(lean__isnull=False)
    )
    return [example for example in examples if len(example.features)]
