"""Fills a session's summary columns."""

from collections import Counter
from statistics import fmean

from django.db.models import F, Sum

from calibration.models import Session, Trial
from calibration.models.summary import Summary
from devices.models import Stream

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
