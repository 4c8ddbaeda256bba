"""From the name that a recording gives its subject to a participant of the study."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from django.utils.crypto import salted_hmac

from calibration.enrolment.subjects import enrol, enrol_again
from calibration.models import Session
from devices import wire
from devices.readers import ReadOptions
from devices.signal import Recording
from studies.access import Reach, Right, find
from studies.errors import InputError
from studies.models import Site, Subject
from studies.secrets import new_token

_VALID = re.compile(r"\w[\w.-]{0,39}")
# These name their subjects inside. Other readers fall back on the file's name.
_NAMING_FORMATS = ("table", "indra", "bids")
_STAND_INS = {" (simulated)": "simulator", " (replayed)": "replay"}


def source_of(recording: Recording) -> str:
    marked = (source for mark, source in _STAND_INS.items() if recording.subject.endswith(mark))
    return next(marked, wire.FILE)


def _name_in(recording: Recording) -> str:
    name = recording.subject
    for mark in _STAND_INS:
        name = name.removesuffix(mark)
    return name


def _file_code(digest: str) -> str:
    return f"F-{digest[:10]}"


@dataclass(frozen=True)
class Matching:
    """What to do with a recording whose code the study has already."""

    # The codes whose recordings may be added to them. None allows every code.
    same: Collection[str] | None = None
    # For a code that is someone else's in the study, the code to use instead.
    instead: Mapping[str, str] = field(default_factory=dict)
    # Names this import. Whoever it has enrolled itself needs no asking.
    key: str = field(default_factory=new_token)


@dataclass
class Codes:
    """The codes of one import. `reach` is None for the command line, which sees everyone."""

    site: Site
    options: ReadOptions
    reach: Reach | None
    matching: Matching = field(default_factory=Matching)
    _given: dict[str, str] = field(default_factory=dict)

    def of(self, recording: Recording, digest: str) -> tuple[str, str]:
        """The code, and a warning if it is not the recording's own."""
        code, warning = self._own(recording, digest)
        return self.matching.instead.get(code, code), warning

    def _own(self, recording: Recording, digest: str) -> tuple[str, str]:
        name = _name_in(recording)
        if self._is_file_name(recording):
            code = _file_code(digest)
            return code, (
                f"It names no subject, and a file's name is not kept, so the code is {code}. "
                "To take codes from file names, put {subject} in the pattern."
            )
        if _VALID.fullmatch(name) and self._is_free(name):
            return name, ""
        code = self._tagged(name)
        return (
            code,
            f"“{name[:50]}” is no valid code, or differs from another only in case. It is {code}.",
        )

    def possible(self, recording: Recording, digest: str) -> set[str]:
        """Every code that its subject could have in the study, in folded case."""
        name = _name_in(recording)
        return {code.casefold() for code in (name, self._tagged(name), _file_code(digest))}

    def _tagged(self, name: str) -> str:
        """The tag keeps apart two names that would be tidied into one."""
        tag = salted_hmac("subject code", name, secret=self.site.study.slug).hexdigest()[:8]
        return "-".join([*re.findall(r"\w+", name), ""])[:31] + tag

    def _is_file_name(self, recording: Recording) -> bool:
        asked = "subject" in self.options.pattern_fields
        return not asked and recording.format not in _NAMING_FORMATS

    def _is_free(self, code: str) -> bool:
        """Nobody has it in other capitals. Whoever has withdrawn is refused in any spelling."""
        known = find(Subject, study=self.site.study_id, code__iexact=code)
        if known and known.withdrawn_at:
            self.check(known.code)
        first = known.code if known else self._given.setdefault(code.casefold(), code)
        return first == code

    def check(self, code: str) -> Subject | None:
        """Whoever has the code already, if data may be added to them."""
        known = find(Subject, study=self.site.study_id, code=code)
        if known and self.reach and not self.reach.may(Right.RUN, known):
            raise InputError(
                f"The code {code} belongs to a participant at a site that is not yours. "
                "Ask the study's owner to import this, or use another code."
            )
        if known and known.withdrawn_at:
            raise InputError(f"{code} has withdrawn from the study.")
        is_asked = self.matching.same is None or code in self.matching.same
        if known and not is_asked and not self.has_made(known):
            raise InputError(
                f"The study already has a participant {code}, who may be someone else. "
                "Upload the file in the admin, which asks."
            )
        return known

    def has_made(self, subject: Subject) -> bool:
        return find(Session, subject=subject, import_key=self.matching.key) is not None

    def enrolled(self, code: str) -> Subject:
        known = self.check(code)
        if known and known.enrolments.filter(site=self.site).exists():
            return known
        enrolment = enrol_again(known, self.site) if known else enrol(self.site, code)
        enrolment.by_import = True
        enrolment.save(update_fields=["by_import"])
        return enrolment.subject
