"""A list of people: what its columns mean, and enrolling all of it or none."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from django.db import transaction

from calibration.enrolment import sheet
from calibration.enrolment.attributes import may_keep, tidy
from calibration.enrolment.subjects import check_new_code, enrol, lock_open_study
from studies.errors import InputError
from studies.models import Enrolment, Site

MAX_PEOPLE = 500
MAX_PROBLEMS = 10
# The earlier name wins where a file has several.
_CODE = (
    "code",
    "participantcode",
    "subjectcode",
    "pseudonym",
    "participantid",
    "subjectid",
    "participant",
    "subject",
    "id",
    "recordid",
)
_SITE = ("site", "sitename", "centre", "center")
_NEW_CODE = ("newcode",)


@dataclass(frozen=True)
class Roster:
    """`rows` are line, code, site and the cells of `columns`. Of `refused` only names are held.

    In a list of corrections, the new code stands in place of the site.
    """

    rows: list[tuple[int, str, str, dict[str, str]]]
    columns: list[str]
    refused: list[str]
    encoding_guessed: bool


def read(data: bytes, corrections: bool = False) -> Roster:
    table, guessed = sheet.read(data, lambda names: _column(names, _CODE) is not None)
    if not table:
        raise InputError("No column is headed “code”. Put that word above the participants' codes.")
    rows = [(line, [tidy(cell) for cell in cells]) for line, cells in table]
    header_line, header = rows.pop(0)
    if not 1 <= len(rows) <= MAX_PEOPLE:
        raise InputError(f"The file lists {len(rows)} people. It may list 1 to {MAX_PEOPLE}.")
    names = [name.lower() for name in header]
    if twice := next((name for name in names if name and names.count(name) > 1), None):
        raise InputError(f"Line {header_line}: two columns are headed “{twice}”.")
    code, site = _column(names, _CODE) or 0, _column(names, _SITE)
    second = _column(names, _NEW_CODE) if corrections else site
    others = {name: at for at, name in enumerate(names) if name and at not in (code, site, second)}
    offered = {n: at for n, at in others.items() if may_keep(n, [row[at] for _, row in rows])}
    return Roster(
        [
            (
                line,
                _whole(row[code]),
                "" if second is None else _whole(row[second]),
                {name: row[at].lower() for name, at in offered.items() if row[at]},
            )
            for line, row in rows
        ],
        list(offered),
        [name for name in others if name not in offered],
        guessed,
    )


def _whole(cell: str) -> str:
    """A number may have been saved as a float."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", cell)


def _column(names: list[str], known: Sequence[str]) -> int | None:
    bare = [re.sub(r"[\W_]", "", name.casefold()) for name in names]
    return next((bare.index(name) for name in known if name in bare), None)


def check(roster: Roster, default: Site) -> list[Site]:
    """Each row's site, among those in scope. Raises with one line of text for each problem."""
    known = list(Site.objects.filter(study=default.study_id))
    sites, problems = [], []
    seen: dict[str, int] = {}
    for line, code, named, _ in roster.rows:
        try:
            if not code:
                raise InputError("The code is empty.")
            if (first := seen.setdefault(code.casefold(), line)) != line:
                raise InputError(f"The code {code[:50]} is also on line {first}.")
            check_new_code(default.study_id, code)
            sites.append(_site_named(named, known) if named else default)
        except InputError as error:
            problems.append(f"Line {line}: {error}")
    refuse_if_any(problems)
    return sites


def refuse_if_any(problems: list[str]) -> None:
    if len(problems) > MAX_PROBLEMS:
        problems[MAX_PROBLEMS:] = [f"And {len(problems) - MAX_PROBLEMS} more."]
    if problems:
        raise InputError("\n".join(problems))


def _site_named(name: str, known: list[Site]) -> Site:
    fits = [site for site in known if site.slug.casefold() == name.casefold()]
    fits = fits or [site for site in known if tidy(site.name).casefold() == name.casefold()]
    if len(fits) != 1:
        yours = ", ".join(site.slug for site in known)
        raise InputError(f"“{name[:50]}” does not name one of your sites ({yours}).")
    return fits[0]


@transaction.atomic
def enrol_all(roster: Roster, default: Site, keep: Sequence[str]) -> list[Enrolment]:
    lock_open_study(default.study_id)
    return [
        enrol(site, code, {name: cells[name] for name in keep if name in cells})
        for site, (_, code, _, cells) in zip(check(roster, default), roster.rows, strict=True)
    ]
