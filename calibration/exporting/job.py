"""An export as a background job."""

from collections.abc import Iterable

from django.http import HttpRequest

from calibration import tasks
from calibration.jobs import running
from calibration.models import Job
from studies.access import Right
from studies.errors import InputError
from studies.models import Site
from studies.rules import reach_of

FORMATS = {"bids": "BIDS", "csv": "CSV"}


def start(request: HttpRequest, sites: Iterable[Site], format: str) -> Job:
    """Queue an export of some sites of one study."""
    sites = list(sites)
    if format not in FORMATS:
        raise InputError(f"The format must be {' or '.join(FORMATS)}.")
    if len({site.study_id for site in sites}) != 1:
        raise InputError("Choose one or more sites, all of one study.")
    if not all(reach_of(request).may(Right.EXPORT, site) for site in sites):
        raise InputError("You may not export from all of these sites.")
    title = f"Export of {sites[0].study} as {FORMATS[format]}"
    job = running.create(request, Job.Kind.EXPORT, title, sites, format=format)
    tasks.queue_job(job)
    return job
