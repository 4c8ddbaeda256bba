"""Run by test_backup.py, each in a process with a database of its own."""

import json
import os
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from unittest import mock

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "bciweb.settings"
django.setup()

from django.apps import apps  # noqa: E402
from django.contrib.auth.models import Group, User  # noqa: E402
from django.contrib.sessions.models import Session as Login  # noqa: E402
from django.core.management import call_command  # noqa: E402
from django.db import DataError, connection  # noqa: E402
from django.db.migrations.executor import MigrationExecutor  # noqa: E402

from bciweb.backups import archive, restoring, rows, saving  # noqa: E402
from calibration.demo import study as demo  # noqa: E402
from calibration.enrolment.links import create_session  # noqa: E402
from calibration.models import Job  # noqa: E402
from devices.models import Chunk, Stream  # noqa: E402
from studies.access import everywhere  # noqa: E402
from studies.errors import InputError  # noqa: E402
from studies.models import AuditEntry, Site, Subject  # noqa: E402

MOMENT = datetime(2024, 2, 29, 23, 59, 59, 999_001, UTC)


def _everything():
    """Through the ORM, which a restore does not write with."""
    models = set(apps.get_models(include_auto_created=True)) - {AuditEntry, Job, Login}
    found = {m._meta.label: list(m._base_manager.order_by("pk").values_list()) for m in models}
    return json.loads(json.dumps(found, default=repr))


def _refusal(*arguments):
    try:
        restoring.restore(*arguments)
    except InputError as error:
        return str(error)
    return ""


def fill_and_save(path):
    study, site = demo.set_up("password"), Site.objects.get()
    session = create_session(Subject.objects.create(site=site, code="P001"), seed=0)[0]
    session.excluded, session.accuracy = 'Größe "100%s"\n\\ 脳 🙂', 0.1 + 0.2
    session.started_at = MOMENT
    session.save()
    stream = Stream.objects.create(
        feed=session.feed, rate_hz=512, channels=["Fp1"], **session.place
    )
    for start in range(30):
        frames = bytes(range(256)) + random.Random(start).randbytes(40_000)
        place = {"stream": stream, "start": 2**40 + start, "stop": 2**41, **session.place}
        Chunk.objects.create(frames=frames, poor_samples=0, **place)
    job = Job.objects.create(study=study, user=User.objects.get(), kind="export", state="done")
    job.sites.add(site)
    Login.objects.create(session_key="a-login-cookie", expire_date=MOMENT)
    erased = Subject.objects.create(site=site, code="gone").pk
    Subject.objects.filter(pk=erased).delete()
    saving.save(path)
    return {"rows": _everything(), "erased_subject": erased}


def restore(path):
    restoring.restore(path)
    return _everything()


def restore_and_use(path):
    call_command("migrate", verbosity=0, skip_checks=True)
    Job(pk=1).uploads.mkdir(parents=True)
    restoring.restore(path)
    found = {"rows": _everything(), "job": Job.objects.get().state}
    found["job_files"] = Job(pk=1).folder.exists()
    found["next_subject"] = Subject.objects.create(site=Site.objects.get(), code="new").pk

    before = _everything()
    with mock.patch.object(restoring, "_close_jobs", side_effect=DataError("at the last step")):
        found["failure"] = _refusal(path, True)
    found["kept_after_failure"] = _everything() == before

    def write():
        with everywhere():
            Subject.objects.create(site=Site.objects.get(), code="meanwhile")
        connection.close()

    def dump_while_another_writes(model, dump=rows.dump):
        if model._meta.db_table == "devices_chunk":
            with ThreadPoolExecutor() as other:
                other.submit(write).result()
        return dump(model)

    second = Job(pk=1).folder.parent.with_name("second.zip")
    with mock.patch.object(rows, "dump", dump_while_another_writes):
        saving.save(second)
    found["written_during_backup"] = Subject.objects.filter(code="meanwhile").count()
    restoring.restore(second, overwrite=True)
    found["of_those_in_backup"] = Subject.objects.filter(code="meanwhile").count()
    assert _everything() == before
    return found


def restore_older(path):
    """Django's own history has a step that drops a column, so no migration need be made up."""
    for app in ("studies", "admin", "axes", "otp_totp"):
        MigrationExecutor(connection).migrate([(app, None)])
    MigrationExecutor(connection).migrate([("contenttypes", "0001_initial")])
    Group.objects.create(name="from before")
    manifest = saving.save(path)
    restoring.restore(path, overwrite=True)
    executor = MigrationExecutor(connection)

    manifest.migrations.append(("studies", "9999_later"))
    with archive.creating(path) as file:
        file.writestr(
            archive.MANIFEST, manifest.model_copy(update={"tables": {}}).model_dump_json()
        )
    return {
        "columns_then": manifest.tables["django_content_type"].columns,
        "groups": [group.name for group in Group.objects.all()],
        "unapplied": len(executor.migration_plan(executor.loader.graph.leaf_nodes())),
        "newer": _refusal(path, True),
    }


if __name__ == "__main__":
    with everywhere():
        print(json.dumps(globals()[sys.argv[1]](Path(sys.argv[2]))))
