"""What the tests of imports and jobs share."""

import numpy as np
from django.core.files.uploadedfile import SimpleUploadedFile

from calibration.jobs import runner
from calibration.models import Job
from studies.access import everywhere


def table(*subjects, seed=0, trials=4, seconds=5):
    """A plain table at 128 Hz, in which one task has a little more alpha."""
    rng, lines = np.random.default_rng(seed), ["subject,task,trial,Fp1,Fp2"]
    for subject in subjects:
        for trial in range(2 * trials):
            count = 128 * seconds + int(rng.integers(1, 40))  # off the window grid
            alpha = 6 * (trial % 2) * np.sin(2 * np.pi * 10 * np.arange(count) / 128)
            values = (rng.normal(0, 30, (count, 2)) + alpha[:, None]).astype(int)
            lines += [f"{subject},{('rest', 'sums')[trial % 2]},{trial},{a},{b}" for a, b in values]
    return "\n".join(lines).encode() + b"\n"


def rows(model, **where):
    with everywhere():
        return list(model.objects.filter(**where).order_by("pk"))


def send(client, site, files, **fields):
    sent = [SimpleUploadedFile(name, content) for name, content in files.items()]
    return client.post("/admin/import/", {"site": site.pk, "files": sent, "rate": 128} | fields)


def finished(job):
    while runner.advance(job.pk):
        pass
    return rows(Job, pk=job.pk)[0]


def previewed(client, site, files, **fields):
    assert send(client, site, files, **fields).status_code == 302
    return finished(rows(Job)[-1])


def confirm(client, job):
    return client.post(f"/admin/import/{job.pk}/confirm/", {"same": "on"})


def page_of(job):
    return f"/admin/calibration/job/{job.pk}/change/"


def cancel(client, job):
    return client.post(f"/admin/calibration/job/{job.pk}/cancel/")
