"""Versioned consent. Agreement counts only for the words that were agreed to."""

from django.db import transaction
from django.db.models import Max
from django.utils.translation import get_language, gettext, gettext_noop

from studies import audit
from studies.access import everywhere
from studies.errors import InputError
from studies.models import Consent, ConsentText, Subject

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


def wording(text: ConsentText) -> str:
    """Only the defaults are translated. A study's own words are shown as they were written."""
    return gettext(text.text) if text.text in (DEFAULT_TEXT, _FIRST_DEFAULT) else text.text


def has_consented(subject: Subject) -> bool:
    """To the latest version."""
    with everywhere():
        texts = ConsentText.objects.filter(study=subject.study_id).order_by("-version")
        return Consent.objects.filter(subject=subject, text__in=texts.values("pk")[:1]).exists()


@transaction.atomic
def give(subject: Subject, text: ConsentText | None = None) -> Consent:
    """`text` is the version that was shown. Without it, the latest."""
    with everywhere():
        if Subject.objects.select_for_update().get(pk=subject.pk).withdrawn_at:
            raise InputError(f"{subject} has withdrawn from the study.")
        text = text or latest(subject.study_id)
        given, is_new = Consent.objects.get_or_create(
            study_id=subject.study_id,
            subject=subject,
            text=text,
            defaults={"language": get_language() or ""},
        )
        if is_new:
            audit.record(audit.PARTICIPANT, audit.Action.ADDED, given)
    return given
