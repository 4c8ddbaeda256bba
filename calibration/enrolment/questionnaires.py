"""A study's own questionnaires: their versions, which are due, and checking the answers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from django.db import transaction
from django.utils.formats import get_format, localize
from django.utils.text import slugify
from django.utils.translation import gettext

from calibration.models import Questionnaire, Response, Session
from studies import audit
from studies.access import everywhere
from studies.errors import InputError
from studies.models import Subject

KINDS = {"choice": "Choice", "scale": "Scale", "number": "Number", "text": "Short text"}
MAX_QUESTIONNAIRES, MAX_QUESTIONS, MAX_CHOICES, MAX_POINTS, MAX_TEXT = 20, 30, 20, 11, 200
Moment = Questionnaire.Moment
Answer = str | int | float


@dataclass(frozen=True)
class Question:
    """`labels` are a choice's options, or the words at a scale's two ends."""

    name: str
    wording: str
    kind: str
    required: bool = False
    labels: list[str] = field(default_factory=list)
    lowest: float | None = None
    highest: float | None = None

    def check(self) -> None:
        low, high = self.lowest, self.highest
        if any(len(label) > MAX_TEXT for label in self.labels):
            raise InputError(f"Each option may have {MAX_TEXT} characters.")
        if (
            self.kind == "choice"
            and not 2 <= len(set(self.labels)) == len(self.labels) <= MAX_CHOICES
        ):
            raise InputError(
                f"A choice needs 2 to {MAX_CHOICES} different options, one on each line."
            )
        if low is not None and high is not None and low >= high:
            raise InputError("The lowest value must be below the highest.")
        if self.kind == "scale":
            if low is None or high is None or low % 1 or high % 1 or high - low >= MAX_POINTS:
                raise InputError(
                    f"A scale runs between two whole numbers, and has {MAX_POINTS} points at most."
                )
            if len(self.labels) not in (0, 2):
                raise InputError("Give a scale two lines of words, one for each end, or none.")

    @property
    def options(self) -> list[tuple[str, str]]:
        """What is sent and what is shown, for a choice or a scale."""
        if self.kind == "choice":
            return [(str(number), label) for number, label in enumerate(self.labels)]
        if self.kind != "scale":
            return []
        points = range(int(self.lowest or 0), int(self.highest or 0) + 1)
        ends = dict(zip((points[0], points[-1]), self.labels, strict=False))
        return [(str(n), f"{n} ({ends[n]})" if n in ends else str(n)) for n in points]

    def answer(self, sent: str) -> Answer | None:
        """None if it was left out. An error's message is for the participant."""
        text = " ".join("".join(c for c in sent if c.isprintable() or c.isspace()).split())
        if not text:
            if self.required:
                raise InputError(gettext("Please answer this question."))
            return None
        if self.kind == "number":
            return self._number(text)
        if self.kind == "text":
            if len(text) > MAX_TEXT:
                limit = gettext("Please use %(count)s characters at most.")
                raise InputError(limit % {"count": MAX_TEXT})
            return text
        if text not in dict(self.options):
            raise InputError(gettext("Please choose one of these answers."))
        return self.labels[int(text)] if self.kind == "choice" else int(text)

    def _number(self, text: str) -> Answer:
        # 1,000 is a thousand to some people and one to others.
        is_plain = re.fullmatch(r"[+-]?(\d{1,15}([.,]\d{1,15})?|[.,]\d{1,15})", text, re.ASCII)
        grouped = re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,])(\d{3})", text)
        decimal_mark = get_format("DECIMAL_SEPARATOR")
        if not is_plain or (grouped and (grouped[2] == "000" or grouped[1] != decimal_mark)):
            raise InputError(gettext("Please give a plain number, such as 7.5 or 1200."))
        value = float(text.replace(",", "."))
        if self.lowest is not None and value < self.lowest:
            limit = localize(_plain(self.lowest))
            raise InputError(gettext("The lowest answer is %(limit)s.") % {"limit": limit})
        if self.highest is not None and value > self.highest:
            limit = localize(_plain(self.highest))
            raise InputError(gettext("The highest answer is %(limit)s.") % {"limit": limit})
        return _plain(value)


def _plain(value: float) -> float:
    return value if value % 1 else int(value)


def questions_of(questionnaire: Questionnaire) -> list[Question]:
    return [Question(**one) for one in questionnaire.questions]


def newest(study_id: int) -> list[Questionnaire]:
    """Of each questionnaire, in the order in which they were begun."""
    return list({one.name: one for one in Questionnaire.objects.filter(study=study_id)}.values())


def in_use(study_id: int) -> list[Questionnaire]:
    return [one for one in newest(study_id) if one.moment != Moment.NEVER]


def free_name(wording: str, taken: Sequence[str], fallback: str) -> str:
    """For exports: the first words, with a number if another has them."""
    stem = "_".join(slugify(wording).split("-")[:4])[:30].strip("_") or fallback
    names = (f"{stem}_{n}" if n > 1 else stem for n in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def publish(
    study_id: int, name: str, title: str, moment: str, questions: Sequence[Question]
) -> Questionnaire:
    """A new version, unless nothing differs. An empty `name` begins a new questionnaire."""
    known = {one.name: one for one in newest(study_id)}
    content: dict[str, Any] = {"title": title, "moment": moment}
    content["questions"] = [asdict(one) for one in questions]
    last = known.get(name)
    # A new one whose form is sent twice must not be asked twice.
    for one in [last] if last else known.values():
        if all(getattr(one, key) == value for key, value in content.items()):
            return one
    others = [one for one in known.values() if one != last and one.moment != Moment.NEVER]
    if moment != Moment.NEVER and len(others) >= MAX_QUESTIONNAIRES:
        raise InputError(f"A study asks {MAX_QUESTIONNAIRES} questionnaires at most.")
    return Questionnaire.objects.create(
        study_id=study_id,
        name=name or free_name(title, list(known), "questions"),
        version=last.version + 1 if last else 1,
        **content,
    )


def due(session: Session, moments: Sequence[str]) -> list[Questionnaire]:
    """Those of the session's own copy that still await an answer, enrolment's first."""
    if not (ids := session.presentation.get("questionnaires")):
        return []
    with everywhere():  # that of enrolment may have been answered at another site
        theirs = Response.objects.filter(subject=session.subject_id)
        given = set(theirs.values_list("questionnaire__name", "session"))
    asked = Questionnaire.objects.filter(pk__in=ids, moment__in=moments)
    waiting = [one for one in asked if (one.name, _session_id(one, session)) not in given]
    return sorted(waiting, key=lambda one: (one.moment != Moment.ENROLMENT, ids.index(one.pk)))


def _session_id(questionnaire: Questionnaire, session: Session) -> int | None:
    return None if questionnaire.moment == Moment.ENROLMENT else session.pk


@transaction.atomic
def respond(session: Session, asked: Questionnaire, answers: Mapping[str, Answer]) -> None:
    """Sending it twice stores it once."""
    subject = Subject.objects.select_for_update().get(pk=session.subject_id)
    if not subject.withdrawn_at and asked in due(session, [asked.moment]):
        response = Response.objects.create(
            subject=subject,
            session_id=_session_id(asked, session),
            questionnaire=asked,
            answers=dict(answers),
            **session.place,
        )
        audit.record(audit.PARTICIPANT, audit.Action.ADDED, response, f"{subject}: {asked}")
