"""A study's report as a background job. It covers the sites that its maker may read."""

from importlib import metadata

from django.contrib.auth.models import User
from django.http import HttpRequest
from django.utils import timezone

from calibration.enrolment.flow import Flow, flow_of
from calibration.jobs import runner
from calibration.jobs.analysis import pack, report_folder
from calibration.jobs.reports import flow_diagram, outcomes, protocol
from calibration.models import Job
from calibration.science.analyses.report import page, references
from calibration.sessions.inclusion import mixed_amendments
from studies.access import everywhere
from studies.errors import InputError
from studies.models import Site, Study, Subject


def start(who: HttpRequest | User, study: Study, with_stand_ins: bool = False) -> Job:
    """For the caller to queue."""
    if not (sites := list(Site.objects.filter(study=study))):
        raise InputError("You have no site in this study, so there is nothing to report.")
    title = f"Report of {study}"
    return runner.create(who, Job.Kind.REPORT, title, sites, with_stand_ins=with_stand_ins)


def work(job: Job) -> Job.State:
    # First, so that a withdrawal from now on erases the job.
    job.subjects.add(*Subject.objects.filter(withdrawn_at=None))
    page.publish(document(job.study, job.options["with_stand_ins"]), report_folder(job))
    job.file = f"{job.study.slug}-report.zip"
    pack(report_folder(job), job.folder / job.file)
    return Job.State.DONE


def document(study: Study, with_stand_ins: bool = False) -> page.Document:
    flow = flow_of(study, with_stand_ins)
    methods = protocol.methods(study, flow)
    sections = [
        *flow_diagram.sections(flow),
        *outcomes.sections(flow),
        *protocol.sections(study, flow),
    ]
    made = f"{timezone.now():%Y-%m-%d %H:%M} UTC"
    facts = {"study": study.slug, "sites": [site.name for site in flow.sites], "made": made}
    facts |= {
        name: text
        for name in ("authors", "ethics_approval")
        if (text := getattr(study, name).splitlines())
    }
    return page.Document(
        name=Job.Kind.REPORT.value,
        title=f"{study}: study report",
        lead=f"The study is {study.state}. This is how it stood at {made}. "
        "Shares and accuracies run from 0 to 1.",
        notices=_notices(study, flow),
        sections=sections,
        methods=methods,
        references=references.cited_in(methods),
        facts=facts | {"bciweb version": metadata.version("bciweb")},
    )


def _notices(study: Study, flow: Flow) -> list[str]:
    with everywhere():
        is_partial = Site.objects.filter(study=study).count() > len(flow.sites)
    found = [
        flow.is_simulated and "This report counts simulated or replayed sessions.",
        is_partial
        and f"The report covers only these sites: {', '.join(s.name for s in flow.sites)}. "
        "Results from other sites are left out, also for people who attend both.",
        mixed_amendments(one.amendment for course in flow.courses for one in course.results),
    ]
    return [notice for notice in found if notice]
