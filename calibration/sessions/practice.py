"""A round of cued practice, and its record."""

from dataclasses import asdict
from typing import Any

from django.db import transaction

from calibration.models import CuedTrial, PracticeRound, Session
from calibration.science.switch import choice
from calibration.sessions import model_versions

CUES = 12
REST_S = 60


class Practice:
    """It keeps the model that it began with, so that its figures describe one version."""

    def __init__(self, session: Session, level: str) -> None:
        assert session.model
        assert session.feed.stream
        self.model, self.number = session.model, session.rounds.count()
        self.round = PracticeRound(
            session=session,
            stream=session.feed.stream,
            model=session.model,
            level=level,
            **session.place,
        )
        self._cues = choice.balanced_cues(CUES, [session.plan.seed, self.number])
        self._relearn = session.plan.relearn and model_versions.is_fresh(session)
        # A replay holds tasks only, so it has no rest to play.
        self._rest_s = REST_S if model_versions.is_fresh(session) else 0

    @property
    def cue(self) -> int | None:
        """None once the rest has begun."""
        return self._cues[0] if self._cues else None

    @property
    def progress(self) -> float:
        """Through the cues, and then through the rest."""
        return 1 - len(self._cues) / CUES if self._cues else min(1, self.round.rest_s / REST_S)

    @property
    def over(self) -> bool:
        return not self._cues and self.round.rest_s >= self._rest_s

    @transaction.atomic
    def note(self, attempt: choice.Attempt, verdict: choice.Verdict) -> bool:
        """Returns whether this completed the cues, and a new model is owed."""
        played, touching = self.round, verdict.reason != "poor_contact"
        seconds = choice.seconds_taken(attempt.start, verdict.sample, played.stream.rate_hz)
        if not self._cues:
            # A headset on the table selects nothing, and that must not flatter the rate.
            if touching:
                played.rest_s += seconds
                played.rest_selections += verdict.side is not None
                played.save(update_fields=["rest_s", "rest_selections"])
            return False
        cue = self._cues.pop(0)
        played.relearning_owed = self._relearn and not self._cues
        played.save()
        CuedTrial.objects.create(
            round=played,
            start=attempt.start,
            stop=verdict.sample,
            seconds=seconds,
            cue=cue,
            choice=verdict.side,
            reason=verdict.reason,
            lean=attempt.lean if touching else None,
            **played.place,
        )
        if model_versions.is_fresh(played.session):
            model_versions.score(self.model)
        return played.relearning_owed


def latest(session: Session) -> dict[str, Any] | None:
    """The last round's figures, for the page."""
    last = session.rounds.last()
    if last is None:
        return None
    return asdict(last.rates) | {
        "level": last.level,
        "rest_s": last.rest_s,
        "false_a_minute": last.false_a_minute,
        "updated": last.model_id != session.model_id,
    }
