"""Carrying withdrawals across a restore. Ids and names can differ on its two sides, so a study is
known by the moment it was created, and a participant by the moment they were enrolled."""

from dataclasses import dataclass, field
from datetime import datetime

from bciweb.backups import database
from calibration.enrolment.withdrawal import erase_again
from studies.models import Site, Study, Subject
from studies.models.audit import UnplacedWithdrawal

_COLUMNS = {
    "study_created_at": "study__created_at",
    "site_slug": "site__slug",
    "code": "code",
    "enrolled_at": "created_at",
    "withdrawn_at": "withdrawn_at",
}


@dataclass
class Known:
    """What the installation knew before the restore."""

    withdrawals: list[UnplacedWithdrawal] = field(default_factory=list)
    # When those who have not withdrawn were enrolled.
    staying: set[datetime] = field(default_factory=set)
    # Of those who have withdrawn, by when they were enrolled and their code.
    ids: dict[tuple[datetime, str], int] = field(default_factory=dict)


def read() -> Known:
    """It names its columns, since the database may be of an older or a newer version."""
    known = Known()
    found: list[tuple[object, ...]] = []
    if database.has(Subject):
        gone = Subject.objects.exclude(withdrawn_at=None)
        found += gone.values_list(*_COLUMNS.values())
        known.ids = {
            (at, code): pk for at, code, pk in gone.values_list("created_at", "code", "pk")
        }
        staying = Subject.objects.filter(withdrawn_at=None)
        known.staying = set(staying.values_list("created_at", flat=True))
    if database.has(UnplacedWithdrawal):
        found += UnplacedWithdrawal.objects.values_list(*_COLUMNS)
    known.withdrawals = [
        UnplacedWithdrawal(**dict(zip(_COLUMNS, row, strict=True))) for row in found
    ]
    return known


def repeat(known: Known) -> list[Subject]:
    """Gives those whom the backup had brought back, and who are now erased again."""
    every = [*known.withdrawals, *UnplacedWithdrawal.objects.all()]
    UnplacedWithdrawal.objects.all().delete()
    erased = []
    for one in {(w.study_created_at, w.code, w.enrolled_at): w for w in every}.values():
        study = Study.objects.filter(created_at=one.study_created_at).first()
        subject = study and (_restored(study, one, known) or _reserve_code(study, one))
        if not subject:
            one.pk = None
            one.save()
        elif subject.withdrawn_at is None:
            erase_again(subject, one.withdrawn_at)
            erased.append(subject)
    return erased


def _restored(study: Study, one: UnplacedWithdrawal, known: Known) -> Subject | None:
    people = Subject.objects.filter(study=study)
    # A coarse clock can give a whole spreadsheet one moment.
    together = list(people.filter(created_at=one.enrolled_at))
    if len(together) == 1 and one.enrolled_at not in known.staying:
        return together[0]
    # Their code may have been corrected since the backup.
    if same := [s for s in together if s.pk == known.ids.get((one.enrolled_at, one.code))]:
        return same[0]
    named = people.filter(code=one.code).first()
    is_another = named and named not in together and named.created_at in known.staying
    return None if is_another else named


def _reserve_code(study: Study, one: UnplacedWithdrawal) -> Subject | None:
    """For someone enrolled after the backup, so that an import still refuses their files."""
    sites = Site.objects.filter(study=study)
    site = sites.filter(slug=one.site_slug).first() or sites.first()
    if site is None or Subject.objects.filter(study=study, code=one.code).exists():
        return None
    subject = Subject.objects.create(site=site, code=one.code, withdrawn_at=one.withdrawn_at)
    Subject.objects.filter(pk=subject.pk).update(created_at=one.enrolled_at)
    return subject
