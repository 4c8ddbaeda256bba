"""An upload's job: read it for a preview, wait for a yes, then store it."""

import json
import os
import shutil
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from calibration.jobs import runner
from calibration.jobs.imports.importer import Entry, Importer, Outcome, Status, summary
from calibration.jobs.imports.subjects import Matching
from calibration.models import Job
from devices.readers import ReadOptions
from devices.readers.paths import FileReading, count_files, each_file
from devices.signal import Kind, Signal
from studies.access import Reach, everywhere, find
from studies.errors import InputError
from studies.models import Subject

TRACE_S, TRACE_SIZE = 4, (800, 160)
ROWS_SHOWN = 200


def work(job: Job) -> Job.State:
    try:
        return _store(job) if job.options.get("confirmed") else _preview(job)
    except InputError as error:
        raise InputError(_without_folder(job, str(error))) from None


def key_of(job: Job) -> str:
    """The `import_key` of its sessions. The time is in it since a restore can reuse an id."""
    return f"job-{job.pk}-{job.created_at.timestamp():.0f}"


def _each(job: Job, *, dry_run: bool) -> Iterator[tuple[FileReading, Outcome, set[str]]]:
    given = job.options["reading"]
    frozen: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in given.items()}
    options = ReadOptions(**frozen)
    done, total = 0, count_files(job.uploads)

    def tick() -> None:
        runner.report(job, done, max(done, total))

    matching = Matching(job.options.get("same"), job.options.get("instead", {}), key_of(job))
    who = job.user.get_username()
    importer = Importer(job.sites.get(), options, who, Reach.of(job.user), tick, matching)
    tick()
    for file in each_file(job.uploads, options):
        yield file, importer.take(file, dry_run=dry_run), importer.possible_codes(file)
        done += 1
        tick()


def _preview(job: Job) -> Job.State:
    outcomes, trace = [], None
    held: dict[str, set[str]] = {}
    digests = []
    for file, outcome, codes in _each(job, dry_run=True):
        held[file.name] = codes
        digests.append(file.digest)
        outcome.file = _without_folder(job, outcome.file)
        outcome.error = _without_folder(job, outcome.error)
        outcomes.append(outcome)
        _note_subjects(job, outcome)
        if outcome.recordings and trace is None:
            trace = _trace(file.recordings[0].signal) | {"file": outcome.file}
    # An archive or a companion file can hold more than was read, and so can unchosen tasks.
    is_plain = set(held) == set(map(str, job.uploads.iterdir()))
    is_read_whole = is_plain and all(held.values()) and not job.options["reading"]["tasks"]
    _drop_withdrawn(job, held, is_plain)
    statuses = [outcome.status for outcome in outcomes]
    people = _people([entry for outcome in outcomes for entry in outcome.recordings])
    notes = [f"{o.file}: {text}" for o in outcomes for r in o.recordings for text in r.warnings]
    details = {
        "statuses": statuses,
        "ready": statuses.count(Status.READY),
        "people": _some(people),
        "enrolled": list(dict.fromkeys(one["subject"] for one in people if not one["is_new"])),
        "trials": sum(sum(person["trials"].values()) for person in people),
        "errors": _some([o.error for o in outcomes if o.error]),
        "duplicates": _some([o.file for o in outcomes if o.status is Status.DUPLICATE]),
        "warnings": _some(list(dict.fromkeys(notes))),
        "trace": trace,
        "holds": {"codes": sorted(set().union(*held.values())), "digests": digests}
        if is_read_whole
        else None,
    }
    unfinished = job.details_path.with_suffix(".part")  # a withdrawal may read it at any time
    unfinished.write_text(json.dumps(details), encoding="utf-8")
    unfinished.replace(job.details_path)
    job.message = summary(statuses)
    return Job.State.ASKING


def _drop_withdrawn(job: Job, held: dict[str, set[str]], is_plain: bool) -> None:
    """Their files are refused, and must not wait on the server beside the others either."""
    with everywhere():
        people = Subject.objects.filter(study=job.study_id).exclude(withdrawn_at=None)
        withdrawn = {code.casefold() for code in people.values_list("code", flat=True)}
    for name in (name for name, codes in held.items() if codes & withdrawn):
        if not is_plain:
            raise InputError(
                f"{name} is of someone who has withdrawn, so the upload was erased. "
                "Upload it again without their files."
            )
        Path(name).write_bytes(b"")  # not deleted, since the preview counts files by position


def may_hold(job: Job, subject: Subject) -> bool:
    """False only if the preview has read all of the upload, and none of it is theirs."""
    holds = job.details.get("holds")
    return (
        not holds
        or subject.code.casefold() in holds["codes"]
        or subject.sessions.filter(file_digest__in=holds["digests"]).exists()
    )


def _store(job: Job) -> Job.State:
    foreseen = dict(enumerate(job.details.get("statuses", [])))
    statuses, surprises = [], []
    for number, (file, outcome, _) in enumerate(_each(job, dry_run=False)):
        _note_subjects(job, outcome)
        was_ready = foreseen.get(number) == Status.READY
        # After a restart, what this job had stored is found in the study already.
        is_ours = was_ready and outcome.status is Status.DUPLICATE
        statuses.append(Status.STORED if is_ours else outcome.status)
        if was_ready and outcome.error:
            surprises.append(f"File {number + 1}: {outcome.error.removeprefix(f'{file.name}: ')}")
    # The files' names go with the files.
    shutil.rmtree(job.uploads, ignore_errors=True)
    job.details_path.unlink(missing_ok=True)
    job.subjects.clear()
    job.message = "\n".join([summary(statuses), *surprises[:ROWS_SHOWN]])
    return Job.State.DONE


def _note_subjects(job: Job, outcome: Outcome) -> None:
    codes = {entry.subject for entry in outcome.recordings}
    known = (find(Subject, study=job.study_id, code=code) for code in codes)
    job.subjects.add(*filter(None, known))


def _without_folder(job: Job, text: str) -> str:
    folder = str(job.uploads)
    return text.replace(folder + os.sep, "").replace(folder, "The upload")


def _some(rows: list[Any]) -> dict[str, Any]:
    return {"rows": rows[:ROWS_SHOWN], "count": len(rows), "more": len(rows[ROWS_SHOWN:])}


def _people(entries: list[Entry]) -> list[dict[str, Any]]:
    people: dict[tuple[str, str], dict[str, Any]] = {}
    for entry in entries:
        nothing = {"recordings": 0, "seconds": 0, "trials": Counter()}
        person = people.setdefault((entry.subject, entry.source), asdict(entry) | nothing)
        person["recordings"] += 1
        person["seconds"] += entry.seconds
        person["trials"].update(entry.trials)
    # Pairs, since in a template a task called "items" would hide the dictionary's method.
    return [person | {"tasks": list(person["trials"].items())} for person in people.values()]


def _trace(signal: Signal) -> dict[str, Any]:
    layout, (width, height) = signal.layout, TRACE_SIZE
    if layout.kind is Kind.RAW:
        values = signal.values[: layout.samples_in(TRACE_S), 0].astype(float)
        what = f"the first {len(values) / layout.rate_hz:.3g} s at {layout.rate_hz:g} Hz, "
        what += f"from {values.min():.4g} to {values.max():.4g} {layout.unit}"
    else:
        values = np.log10(np.maximum(signal.values[0, 0].astype(float), 1e-12))
        what = f"the first spectrum up to {layout.frequencies_hz[-1]:g} Hz, as log power"
    ys = height - 2 - (height - 4) * (values - values.min()) / (np.ptp(values) or 1)
    xs = np.linspace(0, width, len(ys))
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
    return {"points": points, "caption": f"channel {layout.channels[0]}: {what}"}
