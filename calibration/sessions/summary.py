"""A session in brief: its summary columns, what drives its pair of tasks, and its press."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean

from django.db.models import F, Sum

from calibration.models import PressRound, Session, TrainedModel, Trial
from calibration.models.summary import Drive, Summary
from calibration.science.features import artefacts
from devices.models import Stream
from studies.access import find

# No page shows an accuracy from fewer. Guessing gets all of five right once in 32 tries.
FEWEST_TRIALS = 6
FIELDS = [field.name for field in Summary._meta.fields]


def summarise(session: Session) -> None:
    """The caller saves the session."""
    stream = Stream.objects.filter(pk=session.feed.stream_id or 0).first()
    if stream is None:
        return
    session.source, session.device = stream.source, stream.device
    trials = list(session.trials.all())
    states = Counter(trial.state for trial in trials)
    session.trials_kept, session.trials_gap = states[Trial.State.KEPT], states[Trial.State.GAP]
    session.trials_poor = states[Trial.State.POOR_CONTACT]
    session.tasks_tried = sorted({t.task for t in trials if t.state == Trial.State.KEPT})
    shares = [trial.marks["shares"] for trial in trials if trial.marks]
    session.hum_share = fmean([s.get("hum_50", 0) + s.get("hum_60", 0) for s in shares] or [0])
    if trials or session.kind == Session.Kind.OPEN:
        first = trials[0].start if trials else 0
        sums = stream.chunks.filter(start__gte=first).aggregate(
            length=Sum(F("stop") - F("start"), default=0), poor=Sum("poor_samples", default=0)
        )
        session.signal_s, session.poor_s = (sums[n] / stream.rate_hz for n in ("length", "poor"))
        session.gap_count = stream.gaps.filter(at__gte=first).count()
    if session.finished_at:
        _label(session, trials)


def drive_of(session: Session) -> tuple[str, str]:
    """What drives its pair, and the cause: "eye_state", "blinks", "muscle", or "" if it is mental.

    Both are empty until it has a pair.
    """
    if not session.pair:
        return "", ""
    drive = session.drive or _drive(session, session.pair, list(session.trials.all()))
    if drive != Drive.EYES:
        return drive, "muscle" if drive == Drive.MUSCLE else ""
    differs = artefacts.differ_in_eyes(session.pair, session.presentation["tasks"])
    return drive, "eye_state" if differs else "blinks"


def press_results(session: Session) -> list[PressRound]:
    """The rounds whose gestures it uses, or else its last. Prefetch `press_rounds__model`."""
    rounds = list(session.press_rounds.all())
    return sorted((r for r in rounds if r.in_use), key=lambda r: r.switch) or rounds[-1:]


def press_drive(press_round: PressRound) -> str:
    """Empty for a round that had too little signal to make a model."""
    return press_round.model.drive if press_round.model else ""


def _label(session: Session, trials: list[Trial]) -> None:
    """Each model by its own pair, which need not be the one that was tested last."""
    session.drive = _drive(session, session.pair, trials) if session.pair else ""
    choices = session.trained_models.filter(kind=TrainedModel.Kind.CHOICE)
    for pk, pair in choices.values_list("pk", "data__pair"):
        choices.filter(pk=pk).update(drive=_drive(session, pair, trials))


def _drive(session: Session, pair: Sequence[str], trials: list[Trial]) -> str:
    kept = [trial for trial in trials if trial.state == Trial.State.KEPT]
    marks = [(trial.task, artefacts.Marks(**trial.marks)) for trial in kept if trial.marks]
    drive = artefacts.drive(pair, session.presentation["tasks"], marks)
    # A returning person's short check is too little to clear the model that they came with,
    # which may be at another site.
    earlier = find(TrainedModel, pk=session.earlier_id) if session.earlier_id else None
    if drive == Drive.MENTAL and earlier and set(earlier.tasks) == set(pair):
        return earlier.drive or drive
    return drive
