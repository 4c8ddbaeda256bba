"""What may be kept about a participant beside their code. Nothing that identifies them may."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from studies.errors import InputError

MAX_LENGTH = 100
MAX_ATTRIBUTES = 50
_PERSONAL = re.compile(
    r"name|mail|phone|mobile|ad+res|street|birth|geburt|contact|initials|apellido"
    r"|\b(first|last|nom|pr[eé]nom|nombre|naam|tel|telefon|d\W?o\W?b|person|participant|subject)\b"
    # Numbers by which a hospital, an insurer, a university or a state knows someone.
    r"|mrn|medical.?record|social.?security|insurance|versicher|passport|matri[ck]ul|matrikel"
    r"|post(al)?.?code|zip.?code|\b(ssn|nhs|nin|bsn|cpr|emr|ehr|zip|plz|ip|iban)\b|^patient$"
    r"|(patient(en)?|hospital|chart|case|fall|student|national|employee|account|licen[cs]e|health)"
    r"\W*(id|no|nr|num|number|nummer)\b"
)
# A mail address, or a number too long for a measurement.
_IDENTIFYING = re.compile(r"\S@\S|(?<![\d.,])\d{7}")
_UNSTORABLE = re.compile(r"[\0\ud800-\udfff]")


def tidy(text: str) -> str:
    return " ".join(_UNSTORABLE.sub("", unicodedata.normalize("NFC", text)).split())


def may_keep(name: str, values: Iterable[str]) -> bool:
    """`name` is in lower case."""
    if _PERSONAL.search(name.replace("_", " ")):
        return False
    return not any(len(text) > MAX_LENGTH or _IDENTIFYING.search(text) for text in (name, *values))


def updated(old: Mapping[str, str], changes: Mapping[str, str | None]) -> dict[str, str]:
    """An empty value removes its attribute, whatever that is called."""
    new = dict(old)
    for given, typed in changes.items():
        name, value = tidy(given).lower(), tidy(typed or "").lower()
        if not value:
            new.pop(name, None)
        elif not name:
            raise InputError("An attribute needs a name, such as age.")
        elif value != old.get(name) and not may_keep(name, [value]):
            raise InputError(
                f"“{name[:50]}” cannot be kept: it looks like a name, contact details or a record "
                f"number, or is over {MAX_LENGTH} characters long."
            )
        else:
            new[name] = value
    if len(new) > MAX_ATTRIBUTES:
        raise InputError(f"A participant has {MAX_ATTRIBUTES} attributes at most.")
    return new
