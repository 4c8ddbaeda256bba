"""Loading a backup: build the tables as they were then, fill them, and migrate to today."""

import shutil
from pathlib import Path
from zipfile import ZipFile

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.db import Error, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from bciweb.backups import archive, database, rows
from calibration.jobs.running import UNFINISHED
from calibration.models import Job
from studies.access import everywhere
from studies.errors import InputError


def restore(path: Path, overwrite: bool = False) -> archive.Manifest:
    with archive.checked(path) as (file, manifest):
        tables = _tables(manifest, path)
        try:
            with database.all_or_nothing():
                if not overwrite and database.holds_data():
                    raise InputError(
                        "This installation already holds data. "
                        "Add --overwrite to replace all of it with the backup."
                    )
                database.drop_tables()
                _migrate_to(manifest.migrations)
                for name, model in tables.items():
                    _fill(model, file, manifest.tables[name])
                connection.check_constraints()
                call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
                _close_jobs()
        except Error as error:
            raise InputError(f"Nothing was changed. The database says: {error}") from error
    # They are kept by id, so they would pass for the files of the restored jobs.
    shutil.rmtree(Path(settings.DATA_DIR, "jobs"), ignore_errors=True)
    return manifest


def _tables(manifest: archive.Manifest, path: Path) -> dict[str, rows.Model]:
    loader = MigrationLoader(None)
    if unknown := [key for key in manifest.migrations if key not in loader.graph.nodes]:
        raise InputError(
            f"{path} is from a newer bciweb ({manifest.version}): it needs the migration "
            f"{'.'.join(unknown[0])}. Upgrade bciweb."
        )
    tables = rows.tables(loader.project_state(manifest.migrations))
    expected = {name: sorted(rows.columns(model)) for name, model in tables.items()}
    found = {name: sorted(table.columns) for name, table in manifest.tables.items()}
    for name in sorted(expected | found):
        if expected.get(name) != found.get(name):
            raise InputError(f"{path} is damaged: the table {name} does not fit its migrations.")
    return tables


def _migrate_to(applied: list[tuple[str, str]]) -> None:
    executor = MigrationExecutor(connection)
    whole = executor.migration_plan(executor.loader.graph.leaf_nodes())
    plan = [(step, back) for step, back in whole if (step.app_label, step.name) in applied]
    executor.migrate(applied, plan=plan)


def _fill(model: rows.Model, file: ZipFile, table: archive.Table) -> None:
    name = model._meta.db_table
    database.empty(model)  # of what a migration may have put there
    try:
        with archive.open_table(file, name) as lines:
            rows.load(model, table.columns, lines)
    except (Error, OverflowError, TypeError, ValueError, ValidationError) as error:
        raise InputError(f"Nothing was changed. Cannot load the table {name}: {error}") from error
    database.continue_ids(model, table.last_id)


def _close_jobs() -> None:
    message = "The server was restored from a backup, which holds no job's files. Run it again."
    with everywhere():
        Job.objects.filter(state__in=UNFINISHED).update(state=Job.State.FAILED, message=message)
        made_files = Job.objects.filter(state=Job.State.DONE).exclude(kind=Job.Kind.IMPORT)
        made_files.update(state=Job.State.ERASED, message=message, file="")
