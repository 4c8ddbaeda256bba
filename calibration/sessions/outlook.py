"""What a participant can be told to expect: of the calibration's time, and of their switch."""

from calibration.models import CuedTrial, Session, Trial
from calibration.science.protocols import expectation, pacing, steps
from calibration.science.protocols.engine import decision_s_of

_ONCE_KEPT = (Trial.State.KEPT, Trial.State.REDONE)


def pauses(
    session: Session, request: steps.Record, trials: list[Trial] | None = None
) -> pacing.Pauses:
    """The (rest_s, countdown_s) before the trial that is due. Never more than the study's.

    Here and below, a caller that has read all of the session's `trials` may give them.
    """
    own = session.trials.all() if trials is None else trials
    done = sum(trial.state == Trial.State.KEPT and trial.task == request.task for trial in own)
    return pacing.pauses_before(session.plan, request, done, _study_pauses(session))


def longest_remaining_s(session: Session, trials: list[Trial] | None = None) -> float | None:
    """The most time on the clock that can be left, or None in a session with no trials.

    It never grows. It stands still while the person reads, pauses or repeats a trial.
    """
    if session.kind != Session.Kind.CALIBRATION:
        return None
    if session.finished_at:
        return 0.0
    # A trial that was kept and then redone goes on counting, in place of its repeat.
    stream, counted = session.feed.stream, {}
    for trial in reversed(list(session.trials.all()) if trials is None else trials):
        if stream and trial.state in _ONCE_KEPT and trial.marks is not None:
            counted[trial.step] = trial.task, (trial.stop - trial.start) / stream.rate_hz
    return pacing.longest_remaining_s(session.plan, list(counted.values()), _study_pauses(session))


def decision_s(session: Session) -> float:
    """The seconds of signal that the session's switch decides on."""
    last = session.steps.last()
    return decision_s_of(session.plan, last.request if last else None)


def stated_accuracy(session: Session) -> steps.Expected | None:
    """The accuracy and interval that its calibration ended with. None if untested."""
    if session.accuracy is None or session.accuracy_low is None or session.accuracy_high is None:
        return None
    return steps.Expected(
        session.accuracy, session.accuracy_low, session.accuracy_high, session.test_trials or 0
    )


def expected_accuracy(session: Session) -> steps.Expected | None:
    """The session's accuracy and interval, refined by practice's cued trials. None if untested."""
    if (stated := stated_accuracy(session)) is None:
        return None
    # A replay loops trials that the model may have seen.
    cued = CuedTrial.objects.filter(round__session=session, lean__isnull=False).exclude(
        round__stream__source="replay"
    )
    right = [cue == lean for cue, lean in cued.values_list("cue", "lean")]
    return expectation.refined(stated, sum(right), len(right))


def _study_pauses(session: Session) -> pacing.Pauses:
    return pacing.Pauses(session.presentation["rest_s"], session.presentation["countdown_s"])
