"""Age, sex and handedness, from an enrolment's free text to the names and values of BIDS."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

# BIDS caps ages, since a higher one may identify a person.
MAX_AGE = 89
_SEXES = {
    "female": "f w woman weiblich frau",
    "male": "m man männlich mann",
    "other": "o d diverse divers intersex",
}
_HANDS = {
    "left": "l lh links linkshänder linkshänderin linkshändig",
    "right": "r rh rechts rechtshänder rechtshänderin rechtshändig",
    "ambidextrous": "a both mixed beide beidhändig",
}


@dataclass(frozen=True)
class Column:
    """`names` matches the enrolment's names for it. `parse` gives None for what it cannot tell."""

    names: str
    parse: Callable[[str], str | None]
    sidecar: dict[str, Any]

    def stated(self, attributes: dict[str, str]) -> list[str]:
        return [
            text.strip().lower()
            for name, text in attributes.items()
            if re.fullmatch(self.names, re.sub(r"[\W_]", "", name.lower()))
        ]

    def value(self, attributes: dict[str, str]) -> str | None:
        found = set(map(self.parse, self.stated(attributes))) - {None}
        return found.pop() if len(found) == 1 else None


def _age(text: str) -> str | None:
    found = re.fullmatch(r"([0-9]{1,3}(?:[.,][0-9]+)?) ?(?:y|yrs?|years?|jahre)?", text)
    # Above any real age lie the codes for a missing answer, such as 999.
    if not found or not 0 < (years := float(found[1].replace(",", "."))) <= 125:
        return None
    return f"{min(years, MAX_AGE):g}"


def _levels(names: str, description: str, spellings: dict[str, str]) -> Column:
    known = {word: level for level, words in spellings.items() for word in (level, *words.split())}
    return Column(
        names,
        lambda text: known.get(re.sub(r"[ _-]?hand(?:ed)?$", "", text)),
        {"Description": description, "Levels": {level: level for level in spellings}},
    )


_HAND_NAMES = "handedness|hand|dominanthand|händigkeit"
COLUMNS = {
    "age": Column(
        "age(?:in)?(?:years)?|alter",
        _age,
        {"Description": f"Age at enrolment, capped at {MAX_AGE}.", "Units": "year"},
    ),
    "sex": _levels("sex|geschlecht", "Sex, as stated at enrolment.", _SEXES),
    "handedness": _levels(_HAND_NAMES, "Handedness, as stated at enrolment.", _HANDS),
    "hand": _levels(_HAND_NAMES, "Handedness again, under the name that mne-bids reads.", _HANDS),
}
