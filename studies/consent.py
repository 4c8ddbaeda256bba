"""Versioned consent. Agreement counts only for the words that were agreed to."""

from datetime import date
from typing import Any, TypeVar

from django.db import transaction
from django.db.models import Max, OuterRef, QuerySet, Subquery
from django.http import HttpRequest
from django.utils.translation import get_language, gettext, gettext_noop

from studies import audit
from studies.access import everywhere
from studies.errors import InputError
from studies.models import Consent, ConsentRefusal, ConsentText, Subject

Answer = TypeVar("Answer", Consent, ConsentRefusal)

DEFAULT_TEXT = gettext_noop(
    "This study records the electrical activity of your brain (EEG) with a headset, to find "
    "out whether tasks that you do, in your head or with your face, can work a switch. It is not "
    "a medical test.\n\n"
    "We store the signal for as long as the headset is connected, the tasks you did, your "
    "results, the models made from your signal, and any answers or notes. They are filed under "
    "a code, not your name. Even so, EEG can identify a person and can hold signs of their "
    "health.\n\n"
    "The study's researchers, and those who run its server, can see this data. Researchers "
    "can take copies to analyse.\n\n"
    "Taking part is your choice, and you can stop at any time. You can download your data or "
    "withdraw, by your link or by asking the researcher. Withdrawing erases your data from this "
    "server, but cannot reach backups or copies that were already taken."
)
# Studies keep the default that they began with, so its words and their translation must stay.
_FIRST_DEFAULT = gettext_noop(
    "This study records the electrical activity of your brain (EEG) with a headset, to find "
    "out whether two of your thoughts can be told apart. It is not a medical test.\n\n"
    "We store the signal for as long as the headset is connected, the tasks you did, your "
    "results, the models made from your signal, and any answers or notes. They are filed under "
    "a code, not your name. Even so, EEG can identify a person and can hold signs of their "
    "health.\n\n"
    "The study's researchers, and those who run its server, can see this data. Researchers "
    "can take copies to analyse.\n\n"
    "Taking part is your choice, and you can stop at any time. You can download your data or "
    "withdraw, by your link or by asking the researcher. Withdrawing erases your data from this "
    "server, but cannot reach backups or copies that were already taken."
)
_POOLING = gettext_noop(
    "Your signal may also be combined with other participants' into a pooled model, which "
    "newcomers at any of the study's sites try first. If you withdraw, every pooled model that "
    "used your signal is erased from this server."
)
POOLED_TEXT = f"{DEFAULT_TEXT}\n\n{_POOLING}"
SILENT_ON_POOLING = (DEFAULT_TEXT, _FIRST_DEFAULT)
DEFAULTS = (*SILENT_ON_POOLING, POOLED_TEXT)


def latest(study_id: int) -> ConsentText:
    """A study that has written no text of its own gets the default as its first version."""
    with everywhere():
        texts = ConsentText.objects.filter(study=study_id)
        if last := texts.order_by("version").last():
            return last
        return texts.get_or_create({"text": DEFAULT_TEXT}, study_id=study_id, version=1)[0]


def next_version(study_id: int) -> int:
    with everywhere():
        last = ConsentText.objects.filter(study=study_id).aggregate(last=Max("version"))["last"]
    return int(last or 0) + 1


def mention_pooling(study_id: int) -> None:
    """A default text gets a version that does, so everyone is asked again. Own words stay."""
    if (last := latest(study_id)).text in SILENT_ON_POOLING:
        text = ConsentText(study_id=study_id, version=last.version + 1, text=POOLED_TEXT)
        text.save()
        audit.record("bciweb", audit.Action.ADDED, text, "the default, with pooled models")


def wording(text: ConsentText) -> str:
    """Only the defaults are translated. A study's own words are shown as they were written."""
    if text.text == POOLED_TEXT:
        return f"{gettext(DEFAULT_TEXT)}\n\n{gettext(_POOLING)}"
    return gettext(text.text) if text.text in DEFAULTS else text.text


def has_consented(subject: Subject) -> bool:
    """To the latest version."""
    with everywhere():
        texts = ConsentText.objects.filter(study=subject.study_id).order_by("-version")
        return Consent.objects.filter(subject=subject, text__in=texts.values("pk")[:1]).exists()


def with_versions(subjects: QuerySet[Subject]) -> QuerySet[Subject]:
    """Adds `agreed_version` and `declined_version`: the newest of each, or None."""

    def newest(answers: QuerySet[Any]) -> Subquery:
        theirs = answers.filter(subject=OuterRef("pk")).order_by("-text__version")
        return Subquery(theirs.values("text__version")[:1])

    found: QuerySet[Subject] = subjects.annotate(
        agreed_version=newest(Consent.objects.all()),
        declined_version=newest(ConsentRefusal.objects.all()),
    )
    return found


def has_declined(subject: Any) -> bool:
    """Of a subject from `with_versions`."""
    return bool((subject.declined_version or 0) > (subject.agreed_version or 0))


def answers_of(subjects: QuerySet[Subject] | list[Subject]) -> list[Consent | ConsentRefusal]:
    """Each person's in the order given."""
    found: list[Consent | ConsentRefusal] = [
        *Consent.objects.filter(subject__in=subjects).select_related("text", "subject"),
        *ConsentRefusal.objects.filter(subject__in=subjects).select_related("text", "subject"),
    ]
    return sorted(found, key=lambda one: (one.subject.code, one.day, one.given_at))


def give(subject: Subject, text: ConsentText | None = None) -> Consent:
    """`text` is the version that was shown. Without it, the latest."""
    text = text or latest(subject.study_id)
    return _answer(Consent, subject, text, audit.PARTICIPANT, language=get_language() or "")[0]


def decline(subject: Subject, text: ConsentText) -> None:
    _answer(ConsentRefusal, subject, text, audit.PARTICIPANT, language=get_language() or "")


def enter_from_paper(
    subject: Subject, text: ConsentText, agreed: bool, day: date, taken_by: str, who: HttpRequest
) -> None:
    if subject.consents.filter(text=text).exists():
        more = "" if agreed else " If they have changed their mind, record that they stopped."
        raise InputError(f"{subject} has already agreed to version {text.version}.{more}")
    refusal = subject.refusals.filter(text=text).first()
    if agreed and refusal and refusal.day > day:
        raise InputError(
            f"{subject} declined version {text.version} on {refusal.day}, which is after this "
            "paper's date. Ask them again, or remove that record if it is wrong."
        )
    kind: Any = Consent if agreed else ConsentRefusal
    if not _answer(kind, subject, text, who, signed_on=day, taken_by=taken_by)[1]:
        raise InputError(f"{subject} has already declined version {text.version}.")


def _answer(
    kind: type[Answer], subject: Subject, text: ConsentText, who: HttpRequest | str, **how: Any
) -> tuple[Answer, bool]:
    with everywhere(), transaction.atomic():
        if Subject.objects.select_for_update().get(pk=subject.pk).withdrawn_at:
            raise InputError(f"{subject} has withdrawn from the study.")
        answer, is_new = kind.objects.get_or_create(
            how, study_id=subject.study_id, subject=subject, text=text
        )
        if is_new:
            audit.record(who, audit.Action.ADDED, answer, "on paper" if answer.signed_on else "")
    return answer, is_new
