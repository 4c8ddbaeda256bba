"""Loading a backup: build the tables as they were then, fill them, and migrate to today."""

import shutil
from contextlib import ExitStack
from pathlib import Path
from zipfile import ZipFile

from django.apps import apps
from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.management import call_command
from django.db import Error, connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from bciweb import occupancy
from bciweb.backups import archive, database, rows, trail, withdrawals
from calibration.jobs.imports.streams import clear_leftovers_if_idle
from calibration.jobs.runner import UNFINISHED
from calibration.models import Job
from studies import audit
from studies.access import everywhere
from studies.errors import InputError
from studies.models import Study


class Restored(archive.Manifest):
    """The backup's manifest, and what was done about the time since. Studies go by short name."""

    erased_again: dict[str, list[str]]
    entries_carried: int
    # This installation did not hold these studies, so it cannot know who has left them since.
    unknown_studies: list[str]


def restore(path: Path, overwrite: bool = False) -> Restored:
    with archive.checked(path) as (file, manifest), ExitStack() as stack, everywhere():
        tables = _tables(manifest, path)
        try:
            stack.enter_context(occupancy.alone())
            with database.all_or_nothing():
                if not overwrite and database.holds_data():
                    raise InputError(
                        "This installation already holds data. "
                        "Add --overwrite to replace all of it with the backup."
                    )
                restored = _replace(file, manifest, tables)
        except Error as error:
            raise InputError(f"Nothing was changed. The database says: {error}") from error
        # They are kept by id, so they would pass for the files of the restored jobs.
        shutil.rmtree(Path(settings.DATA_DIR, "jobs"), ignore_errors=True)
        clear_leftovers_if_idle()  # of an import that ran during the backup
    return restored


def _replace(file: ZipFile, manifest: archive.Manifest, tables: dict[str, rows.Model]) -> Restored:
    known = withdrawals.read()
    held = set(Study.objects.values_list("created_at", flat=True) if database.has(Study) else ())
    last_ids = {model: database.last_id(model) for model in _audited() if database.has(model)}
    with trail.set_aside() as entries:
        _load(file, manifest, tables)
        for model, last_id in last_ids.items():
            database.continue_ids(model, max(last_id, database.last_id(model)))
        carried = trail.append(entries)
    _close_jobs()
    studies = list(Study.objects.order_by("slug"))
    erased: dict[str, list[str]] = {}
    for subject in sorted(withdrawals.repeat(known), key=lambda subject: subject.code):
        erased.setdefault(subject.study.slug, []).append(subject.code)
    unknown = [study.slug for study in studies if study.created_at not in held]
    what = f"the backup of {manifest.created_at:%Y-%m-%d %H:%M} UTC"
    for study in studies:
        detail = f"withdrawals repeated: {len(erased.get(study.slug, []))}"
        if study.slug in unknown:
            detail += "; withdrawals and audit entries since the backup are not known"
        audit.record_for([study.pk], audit.SHELL, audit.Action.RESTORED, what, detail)
    if not studies:
        audit.record_for([None], audit.SHELL, audit.Action.RESTORED, what)
    connection.check_constraints()
    return Restored(
        **dict(manifest), erased_again=erased, entries_carried=carried, unknown_studies=unknown
    )


def _audited() -> list[rows.Model]:
    """The trail names their rows by id, so an id that was given out since must not come again."""
    labels = ("studies", "devices", "calibration")
    return [User, *(m for label in labels for m in apps.get_app_config(label).get_models())]


def _load(file: ZipFile, manifest: archive.Manifest, tables: dict[str, rows.Model]) -> None:
    database.drop_tables()
    _migrate_to(manifest.migrations)
    # A migration leaves PostgreSQL checking its new keys row by row. This defers them again.
    connection.check_constraints()
    for name, model in tables.items():
        _fill(model, file, manifest.tables[name])
    with database.checking_at_once():
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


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
    Job.objects.filter(state__in=UNFINISHED).update(state=Job.State.FAILED, message=message)
    made_files = Job.objects.filter(state=Job.State.DONE).exclude(kind=Job.Kind.IMPORT)
    made_files.update(state=Job.State.ERASED, message=message, file="")
