"""Run by test_withdrawal.py, each in a process with a real data folder and database of its own."""

# ruff: noqa: E402

import contextlib
import io
import json
import os
import sqlite3
import subprocess
import sys
import zipfile
from pathlib import Path
from unittest import mock

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "bciweb.settings"
django.setup()

from django.apps import apps
from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import DataError, connection

from bciweb import cli
from bciweb.backups import restoring, saving, withdrawals
from calibration.enrolment.withdrawal import withdraw
from calibration.jobs import runner
from calibration.jobs.imports import streams
from calibration.models import Job, Session, StudySettings
from devices.models import Chunk
from studies import audit
from studies.access import everywhere
from studies.errors import InputError
from studies.models import AuditEntry, Subject
from tests.accounts import as_user
from tests.imports import (
    cancel,
    confirm,
    finished,
    previewed,
    rows,
    send,
    table,
)
from tests.servers import wait_for
from tests.world import new_study

THEIRS, THEIR_NEXT = table("001", seed=1), table("001", seed=2)
ATTRIBUTE = "a-rare-diagnosis"


class Lab:
    """A study in which 001 and 002 have been imported."""

    def __init__(self):
        settings.ALLOWED_HOSTS.append("testserver")
        self.study, self.site = new_study("pilot", "lab")
        owner = User.objects.create_user("owner", is_staff=True)
        self.study.membership_set.create(user=owner, role="owner")
        self.client = as_user(owner)
        self.first = self.confirmed({"001.csv": THEIRS, "002.csv": table("002", seed=3)})
        finished(self.first)
        Subject.objects.filter(code="001").update(attributes={"group": ATTRIBUTE})
        self.person = Subject.objects.get(code="001")
        chunks = Chunk.objects.filter(stream__feed__session__subject=self.person)
        self.needles = [ATTRIBUTE.encode(), THEIRS[5000:5100], THEIR_NEXT[5000:5100]]
        self.needles += [
            bytes(chunk.frames)[200:232] for chunk in chunks if len(chunk.frames) > 300
        ]

    def previewed(self, files, **fields):
        return previewed(self.client, self.site, files, **fields)

    def confirmed(self, files):
        job = self.previewed(files)
        confirm(self.client, job)
        return job

    def begun(self, path, **fields):
        assert self.client.post(path, {"sites": [self.site.pk], **fields}).status_code == 302
        job = rows(Job)[-1]
        assert runner.advance(job.pk)
        return job

    def traces(self):
        """Where their bytes are: in any file of the data folder, any zip's member, or any row."""
        places = {}
        for path in filter(Path.is_file, settings.DATA_DIR.rglob("*")):
            name = str(path.relative_to(settings.DATA_DIR))
            # By another process, since closing a file drops this one's locks on it.
            places[name] = subprocess.check_output(["cat", path])
            if path.suffix == ".zip":
                with zipfile.ZipFile(path) as packed:
                    places[name] += b"".join(map(packed.read, packed.namelist()))
        values = (
            v for m in apps.get_models() for row in m._base_manager.values_list() for v in row
        )
        places["rows"] = b"".join(
            bytes(v) if isinstance(v, bytes | memoryview) else str(v).encode() for v in values
        )
        return sorted(name for name, held in places.items() if any(n in held for n in self.needles))


def zipped(**files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as packed:
        for name, data in files.items():
            packed.writestr(f"{name}.csv", data)
    return content.getvalue()


def jobs_in_every_state(_):
    lab, other = Lab(), table("003", seed=4)
    runner.MAX_RUNNING = 20
    jobs = {
        "stored": lab.first,
        "duplicate": lab.previewed({"001.csv": THEIRS, "003.csv": other}),
        "new file": lab.previewed({"next.csv": THEIR_NEXT}),
        "zipped": lab.previewed({"all.zip": zipped(a=THEIRS, b=other)}),
        "unreadable": lab.previewed({"next.csv": THEIR_NEXT}, channels="Oz"),
        "confirmed": lab.confirmed({"001.csv": THEIRS, "003.csv": other}),
        "cancelled": lab.previewed({"001.csv": THEIRS}),
        "failed": lab.previewed({"001.csv": THEIRS}),
        "of another": lab.previewed({"003.csv": other}),
        "exporting": lab.begun("/admin/export/", format="bids"),
        "exported": finished(lab.begun("/admin/export/", format="csv")),
        "analysing": lab.begun("/admin/analyse/", analysis="pairs"),
        "analysed": finished(lab.begun("/admin/analyse/", analysis="pairs")),
    }
    send(lab.client, lab.site, {"001.csv": THEIRS})
    jobs["queued"] = rows(Job)[-1]
    with mock.patch.object(Job, "remove_files"):  # as if the server died just before
        cancel(lab.client, jobs["cancelled"])
        runner.stop(jobs["failed"], Job.State.FAILED)

    def now():
        states = {name: Job.objects.get(pk=job.pk).state for name, job in jobs.items()}
        names = {f"jobs/{job.pk}": name for name, job in jobs.items()}
        traces = {names.get("/".join(path.split("/")[:2]), path) for path in lab.traces()}
        folders = [name for name, job in jobs.items() if any(job.folder.glob("[!.]*"))]
        return {"states": states, "traces": sorted(traces), "folders": folders}

    found = {"before": now()}
    withdraw(lab.person, "owner")
    found["after"] = now()

    again = lab.previewed({"001.csv": THEIRS, "004.csv": table("004", seed=5)})
    packed = lab.previewed({"all.zip": zipped(a=THEIRS, b=other)})
    found["uploaded again"] = {"traces": lab.traces(), "zip": packed.message}
    confirm(lab.client, again)
    found["uploaded again"]["plain"] = finished(again).message
    return found


def during_an_import(_):
    lab = Lab()
    job, write = lab.confirmed({"next.csv": THEIR_NEXT}), streams.write

    def write_and_withdraw(*arguments):
        stream = write(*arguments)
        lab.needles += [bytes(chunk.frames)[200:232] for chunk in stream.chunks.all()[:3]]
        withdraw(lab.person, "owner")
        return stream

    with mock.patch.object(streams, "write", write_and_withdraw):
        return {"state": finished(job).state, "traces": lab.traces()}


def during_a_long_query(_):
    lab = Lab()
    with contextlib.closing(sqlite3.connect(connection.settings_dict["NAME"])) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM devices_chunk").fetchone()
        withdraw(lab.person, "owner")
        meanwhile = lab.traces()
    return {"meanwhile": meanwhile, "gone": wait_for(lambda: not lab.traces(), 30)}


def _restore(path):
    with contextlib.redirect_stdout(io.StringIO()) as said:
        cli.main(["restore", str(path), "--overwrite"])
    return said.getvalue()


def _trail():
    entries = AuditEntry.objects.order_by("pk")
    return [[e.at.isoformat(), e.actor, e.action, e.what, e.detail, e.study_id] for e in entries]


def _people():
    return {
        s.code: [s.withdrawn_at and s.withdrawn_at.isoformat(), s.sessions.count()]
        for s in Subject.objects.all()
    }


def restores(folder):
    lab = Lab()
    StudySettings.objects.update(pooling=True)  # so that an erasure queues work
    older, newer = folder / "older.zip", folder / "newer.zip"
    saving.save(older)
    late = Subject.objects.create(site=lab.site, code="late")
    second = Subject.objects.create(site=new_study("second", "there")[1], code="S1")
    saving.save(newer)
    # Neither a new name for the study nor a new code hides them.
    type(lab.study).objects.filter(pk=lab.study.pk).update(slug="renamed")
    Subject.objects.filter(pk=lab.person.pk).update(code="001b")
    for subject in (lab.person, late, second):
        withdraw(subject, "owner")
    audit.record("owner", audit.Action.VIEWED, Session.objects.get())
    found = {"before": {"people": _people(), "trail": _trail()}}

    with mock.patch.object(withdrawals, "erase_again", side_effect=DataError("no room")):
        with contextlib.suppress(InputError):
            restoring.restore(older, overwrite=True)
        found["failed"] = {"people": _people(), "trail": _trail()}
    for name, path in (("older", older), ("newer", newer)):
        found[name] = {"said": _restore(path), "people": _people(), "trail": _trail()}
        found[name]["traces"] = lab.traces()
    found["id is new"] = Subject.objects.create(site=lab.site, code="next").pk > second.pk
    return found


def over_the_first_release(path):
    """Both the backup and the database that it replaces have the first release's tables."""
    restoring.restore(path, overwrite=True)
    withdraw(Subject.objects.get(code="SIM01"), "owner")
    for app in ("calibration", "devices", "studies"):
        call_command("migrate", app, "0001", verbosity=0, skip_checks=True)
    return {"said": _restore(path), "chunks": Chunk.objects.count(), "trail": _trail()}


if __name__ == "__main__":
    with everywhere():
        print(json.dumps(globals()[sys.argv[1]](Path(sys.argv[2]))))
