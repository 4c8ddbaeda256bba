"""An export as a background job."""

import zipfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from django.http import HttpRequest

from calibration.jobs import runner
from calibration.jobs.exports.exporter import FORMATS, Export, in_words, subjects
from calibration.models import Job
from studies import audit
from studies.access import Right
from studies.errors import InputError
from studies.models import Site
from studies.rules import reach_of


def start(request: HttpRequest, sites: Iterable[Site], format: str) -> Job:
    """An export of some sites of one study, for the caller to queue."""
    sites = list(sites)
    if format not in FORMATS:
        raise InputError(f"The format must be {' or '.join(FORMATS)}.")
    if len({site.study_id for site in sites}) != 1:
        raise InputError("Choose one or more sites, all of one study.")
    if not all(reach_of(request).may(Right.EXPORT, site) for site in sites):
        raise InputError("You may not export from all of these sites.")
    title = f"Export of {sites[0].study} as {FORMATS[format]}"
    job = runner.create(request, Job.Kind.EXPORT, title, sites, format=format)
    detail = f"{format}, from {', '.join(site.slug for site in sites)}"
    audit.record(request, audit.Action.EXPORTED, sites[0].study, detail)
    return job


def work(job: Job) -> Job.State:
    """One session, or at the end the tables and the zip."""
    export = Export(job.study, job.options["format"], job.folder / "work")
    archive = job.folder / f"{job.study.slug}-{export.format}.zip"
    message = job.folder / "summary.txt"
    if not archive.exists():
        if not export.has_begun:
            people = list(subjects())
            job.subjects.add(*people)  # first, so that a withdrawal from now on erases the job
            export.begin(people)
        total, remaining = len(export.plan["sessions"]) + 1, export.remaining()
        export.tick = partial(runner.report, job, total - 1 - len(remaining), total)
        export.tick()
        if remaining:
            export.piece(remaining[0])
            return Job.State.RUNNING
        summary = export.finish()
        noted = f"\nSessions with a note in the README: {len(summary['notes'])}"
        message.write_text(in_words(summary) + (noted if summary["notes"] else ""), "utf-8")
        _pack(export, archive)
        runner.report(job, total, total)
    export.remove()
    job.file, job.message = archive.name, message.read_text("utf-8")
    return Job.State.DONE


def _pack(export: Export, archive: Path) -> None:
    unfinished = export.folder / "unfinished.zip"
    with zipfile.ZipFile(unfinished, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        for path in sorted(filter(Path.is_file, export.root.rglob("*"))):
            export.tick()
            packed.write(path, archive.stem / path.relative_to(export.root))
    unfinished.replace(archive)
