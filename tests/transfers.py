"""Large uploads and downloads, against a Server or a Cluster. Memory is read from Linux's /proc."""

import json
import subprocess
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from itertools import chain, repeat
from pathlib import Path
from types import SimpleNamespace

from tests.conftest import command_environment
from tests.servers import MANAGE

MB = 2**20
CSRF = "c" * 32
_PREPARE = """
import json
from django.contrib.auth.models import User
from django.test import Client
from calibration.models import Job
from studies.access import everywhere
from studies.models import Membership, Site

keys = {}
with everywhere():
    site = Site.objects.earliest("pk")
    for role in ("analyst", "owner"):
        user = User.objects.create_user(f"transfers-{role}", is_staff=True)
        Membership.objects.create(study=site.study, user=user, role=role)
        client = Client()
        client.force_login(user)
        keys[role] = client.session.session_key
    job = Job.objects.create(
        study=site.study, user=user, kind=Job.Kind.EXPORT, state=Job.State.DONE, file="large.zip"
    )
    job.sites.set([site])
job.folder.mkdir(parents=True)
print(json.dumps({"keys": keys, "site": site.pk, "job": job.pk}))
"""


class Transfers:
    """Logins for an owner and an analyst, and a finished export of `export_mb`."""

    def __init__(self, installation, export_mb):
        if hasattr(installation, "ports"):
            self.port, self.pid = installation.ports[0], installation.pids["web0"]
        else:
            self.port, self.pid = installation.port, installation.running.process.pid
        self.data = installation.folder / "data-folder"
        environment = command_environment(self.data) | getattr(installation, "environment", {})
        shell = [*MANAGE, "shell", "--verbosity=0", "-c", _PREPARE]
        self._made = json.loads(subprocess.check_output(shell, env=environment, timeout=120))
        with (self.data / "jobs" / str(self._made["job"]) / "large.zip").open("wb") as export:
            export.truncate(export_mb * MB)

    def connect(self):
        return closing(HTTPConnection("127.0.0.1", self.port, timeout=60))

    def login(self, role):
        return {"Cookie": f"csrftoken={CSRF}; sessionid={self._made['keys'].get(role, 'none')}"}

    def upload(self, role, megabytes, stated=True):
        """A file of zeros to the import page, all sent before the answer is read."""
        field = '--edge\r\nContent-Disposition: form-data; name="{}"{}\r\n\r\n{}'.format
        head = (
            field("csrfmiddlewaretoken", "", f"{CSRF}\r\n")
            + field("site", "", f"{self._made['site']}\r\n")
            + field("files", '; filename="large.edf"', "")
        ).encode()
        tail = b"\r\n--edge--\r\n"
        headers = self.login(role) | {"Content-Type": "multipart/form-data; boundary=edge"}
        if stated:
            headers["Content-Length"] = len(head) + megabytes * MB + len(tail)
        with self.connect() as connection:
            body = chain([head], repeat(bytes(MB), megabytes), [tail])
            connection.request("POST", "/admin/import/", body, headers)
            answer = connection.getresponse()
            return answer.status, answer.getheader("Location") or answer.read().decode()

    def download(self, slow_s):
        """Reads 1 MB a second for `slow_s`, and then the rest at once. Returns the size in MB."""
        path = f"/admin/calibration/job/{self._made['job']}/download/"
        with self.connect() as connection:
            connection.request("GET", path, headers=self.login("owner"))
            answer, size = connection.getresponse(), 0
            assert answer.status == 200
            while block := answer.read(MB):
                size += len(block)
                if size <= slow_s * MB:
                    time.sleep(1)
        return size / MB

    @contextmanager
    def added_memory(self):
        """Afterwards, `mb` is how far the server's resident memory rose at its peak."""

        def status_mb(name):
            return int((process / "status").read_text().split(f"{name}:")[1].split()[0]) / 1024

        process, added = Path(f"/proc/{self.pid}"), SimpleNamespace()
        (process / "clear_refs").write_text("5")  # forgets the peak so far
        before = status_mb("VmRSS")
        yield added
        added.mb = status_mb("VmHWM") - before
