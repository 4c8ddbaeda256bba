"""Carrying the audit trail across a restore."""

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from tempfile import TemporaryFile
from typing import IO

from bciweb.backups import database, rows
from studies.models import AuditEntry, Study

# These tell one entry from another. Its id and its study's can differ between installations.
_IDENTITY = ["at", "actor", "action", "what"]
_REST = ["kind", "row", "detail"]


@contextmanager
def set_aside() -> Iterator[IO[bytes]]:
    """In a file, since a trail can be long."""
    with TemporaryFile() as file:
        if database.has(AuditEntry):
            entries = AuditEntry.objects.order_by("pk")
            found = entries.values_list(*_IDENTITY, *_REST, "study__created_at", "study__slug")
            file.writelines(map(rows.line, found.iterator()))
        file.seek(0)
        yield file


def append(earlier: IO[bytes]) -> int:
    """Adds the entries that the backup lacks, and gives their number."""
    before = AuditEntry.objects.count()
    restored = Counter(map(_key, AuditEntry.objects.values_list(*_IDENTITY).iterator()))
    studies = {at.isoformat(): pk for at, pk in Study.objects.values_list("created_at", "pk")}

    def lacking() -> Iterator[bytes]:
        for line in earlier:
            *identity, kind, row, detail, created_at, slug = json.loads(line)
            if restored[key := _key(identity)]:
                restored[key] -= 1
                continue
            if created_at and created_at not in studies:
                # Its row is gone with the study, and the number may be another's.
                row, detail = None, f"in the study {slug}; {detail}".removesuffix("; ")
            yield rows.line([*identity, kind, row, detail, studies.get(created_at)])

    rows.load(AuditEntry, [*_IDENTITY, *_REST, "study_id"], lacking())
    return AuditEntry.objects.count() - before


def _key(identity: object) -> bytes:
    return sha256(rows.line(identity)).digest()[:16]
