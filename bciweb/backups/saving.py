"""Making a backup. It migrates nothing, so a new version can back up an old database."""

from importlib import metadata
from pathlib import Path
from zipfile import ZipFile

from django.db import Error, connection
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone

from bciweb.backups import archive, database, rows
from studies.errors import InputError

# Its keys are the cookies of people who are logged in.
LOGINS = "django_session"


def save(path: Path) -> archive.Manifest:
    try:
        if path.exists():
            raise InputError(f"{path} exists, and nothing is overwritten. Name a new file.")
        with archive.creating(path) as file, database.snapshot():
            manifest = _write(file)
            file.writestr(archive.MANIFEST, manifest.model_dump_json(indent=1))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    except Error as error:
        raise InputError(f"Cannot read the database: {error}") from error
    return manifest


def _write(file: ZipFile) -> archive.Manifest:
    loader, created_at = MigrationLoader(connection), timezone.now()
    applied = sorted(loader.applied_migrations)
    if not applied:
        raise InputError(
            "The database is empty, so there is nothing to back up. "
            "Check BCIWEB_DATA_DIR or DATABASE_URL."
        )
    if unknown := [key for key in applied if key not in loader.graph.nodes]:
        raise InputError(
            f"The database is from a newer bciweb: it has the migration {'.'.join(unknown[0])}. "
            "Back it up with that version."
        )
    tables = {}
    for name, model in sorted(rows.tables(loader.project_state(applied)).items()):
        count, sha256 = archive.add_table(file, name, () if name == LOGINS else rows.dump(model))
        tables[name] = archive.Table(
            columns=list(rows.columns(model)),
            rows=count,
            sha256=sha256,
            last_id=database.last_id(model),
        )
    return archive.Manifest(
        format=archive.FORMAT,
        version=metadata.version("bciweb"),
        created_at=created_at,
        migrations=applied,
        tables=tables,
    )
