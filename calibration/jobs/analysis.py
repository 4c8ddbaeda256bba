"""An analysis as a background job. A piece is one step of one person."""

import json
import shutil
import zipfile
from dataclasses import asdict
from pathlib import Path

from django.db.models import QuerySet
from django.http import HttpRequest

from calibration.jobs import runner
from calibration.models import Job, PressRound, Session
from calibration.science import analyses
from calibration.science.analyses.parts import Row, Settings
from calibration.science.analyses.report import page
from calibration.science.analyses.stages import NobodyLeft, Run
from calibration.science.people import Person, people_in, require_attribute, with_attributes
from calibration.sessions import inclusion, recordings
from studies.errors import InputError
from studies.models import Site

MAX_SESSIONS = 5000
REASONS_SHOWN = 10
INCLUDES = ("include_simulated", "include_unfinished")
NOT_PRESSES = (
    " An analysis reads trials, and not the presses that participants set up."
    " The tests of those are on the dashboard and in an export."
)


def start(
    request: HttpRequest,
    name: str,
    sessions: QuerySet[Session],
    settings: Settings,
    wanted: list[str],
    include_simulated: bool = False,
    include_unfinished: bool = False,
) -> Job:
    """`wanted` names the tasks to keep, in the order in which to try them. The caller queues it."""
    analyses.check(name, settings)
    ids = list(sessions.order_by("pk").values_list("pk", flat=True)[: MAX_SESSIONS + 1])
    if not 1 <= len(ids) <= MAX_SESSIONS:
        raise InputError(f"Choose 1 to {MAX_SESSIONS} sessions. This choice has {len(ids)}.")
    sites = list(Site.objects.filter(pk__in=sessions.values("site")))
    if len({site.study_id for site in sites}) != 1:
        raise InputError("Choose sessions that are all of one study.")
    if settings.pool_by:
        require_attribute(settings.pool_by, sessions.values_list("subject__attributes", flat=True))
    title = f"Analysis of {sites[0].study}: {name}"
    options: Row = {
        "analysis": name,
        "settings": asdict(settings),
        "sessions": ids,
        "tasks": wanted,
    }
    options |= {"include_simulated": include_simulated, "include_unfinished": include_unfinished}
    return runner.create(request, Job.Kind.ANALYSIS, title, sites, **options)


def report_folder(job: Job) -> Path:
    return job.folder / "report"


def work(job: Job) -> Job.State:
    name, steps = job.options["analysis"], job.folder / "steps"
    archive = job.folder / f"{job.study.slug}-{name}.zip"
    if not archive.exists():
        steps.mkdir(exist_ok=True)
        plan = _plan(job, steps / "plan.json")
        run = Run(
            name, Settings.from_json(job.options["settings"]), (*plan["people"],), steps, True
        )
        total, remaining = len(run.stages) * len(run.subjects) + 1, run.remaining()
        runner.report(job, total - 1 - len(remaining), total)
        if remaining:
            stage, index = remaining[0]
            try:
                person = _person(job, run.subjects[index], plan["people"][run.subjects[index]])
            except InputError as error:
                run.keep(stage, index, {"reason": str(error)})
            else:
                run.step(stage, (index, person))
            runner.report(job, total - len(remaining), total)
            return Job.State.RUNNING
        page.write(_report(job, run, plan), report_folder(job))
        pack(report_folder(job), archive)
        runner.report(job, total, total)
    shutil.rmtree(steps, ignore_errors=True)
    job.file = archive.name
    return Job.State.DONE


def _plan(job: Job, path: Path) -> Row:
    """Each person's sessions, fixed at the start so that a resumed job has the same."""
    if not path.exists():
        chosen = Session.objects.filter(pk__in=job.options["sessions"])
        # First, so that a withdrawal from now on erases the job.
        job.subjects.add(*chosen.values_list("subject", flat=True))
        asked = [job.options.get(key, False) for key in INCLUDES]
        found = inclusion.choose(chosen, *asked)
        plan: Row = {"people": found.people, "excluded": found.left_out}
        plan |= {"unfinished": found.unfinished, "on_request": found.on_request}
        plan["amendments"] = found.amendments
        unfinished = path.with_suffix(".part")
        unfinished.write_text(json.dumps(plan), "utf-8")
        unfinished.replace(path)
    return dict(json.loads(path.read_text("utf-8")))


def _person(job: Job, name: str, ids: list[int]) -> Person:
    sessions, wanted = Session.objects.filter(pk__in=ids), job.options["tasks"]
    whole = analyses.ANALYSES[job.options["analysis"]].continuous
    people = people_in(recordings.recordings_of(sessions, wanted), None, wanted, whole)
    if not people:
        raise InputError(inclusion.without_trials(bool(wanted)))
    attributes = sessions.values_list("subject__attributes", flat=True)[0]
    return with_attributes(people[0], {name: attributes})


def _report(job: Job, run: Run, plan: Row) -> Row:
    excluded = plan["excluded"]
    try:
        report = run.report()
    except NobodyLeft as error:
        reasons = [f"{row['subject']}: {row['reason']}" for row in error.excluded + excluded]
        kinds = " and ".join(plan.get("on_request", ()))
        hint = f" The form can include {kinds} sessions." if kinds else ""
        tried = PressRound.objects.filter(session__in=job.options["sessions"])
        hint += NOT_PRESSES if tried.filter(task=job.options["settings"].get("task")) else ""
        raise InputError("\n".join([f"{error}{hint}", *reasons[:REASONS_SHOWN]])) from error
    source = {"study": job.study.slug, **{key: job.options[key] for key in ("sessions", "tasks")}}
    source |= {key: True for key in INCLUDES if job.options.get(key)}
    source["unfinished_sessions"] = plan.get("unfinished", 0)
    source |= {"amendments": plan["amendments"]} if plan.get("amendments") else {}
    return report | {"excluded": report["excluded"] + excluded, "source": source}


def pack(folder: Path, archive: Path) -> None:
    unfinished = archive.with_suffix(".part")
    with zipfile.ZipFile(unfinished, "w", zipfile.ZIP_DEFLATED) as packed:
        for path in sorted(folder.iterdir()):
            packed.write(path, f"{archive.stem}/{path.name}")
    unfinished.replace(archive)
