"""PostgreSQL and Redis of a test's own, on loopback and free ports. This imports no Django."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def postgres_programs():
    """Debian keeps them off the PATH."""
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
    return next((Path(path).resolve().parent for path in found if path), None)


def are_installed():
    return bool(postgres_programs() and shutil.which("redis-server"))


class Service:
    process = None
    user = {}
    stop_signal = signal.SIGKILL

    def __init__(self):
        assert are_installed(), "PostgreSQL and Redis are not both installed"
        # Not in pytest's folder, which another user cannot enter.
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="bciweb-service-")), free_port()

    def start(self):
        log = self.folder / "log"
        with log.open("w") as out:
            self.process = subprocess.Popen(
                list(map(str, self.command())), cwd=self.folder, stdout=out, stderr=out, **self.user
            )
        deadline = time.monotonic() + 180
        while "ready to accept connections" not in log.read_text().lower():
            assert self.process.poll() is None, log.read_text()
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.05)

    def kill(self):
        if self.process:
            self.process.send_signal(self.stop_signal)
            self.process.wait(120)

    def close(self):
        self.kill()
        shutil.rmtree(self.folder, ignore_errors=True)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.close()


class Postgres(Service):
    stop_signal = signal.SIGQUIT  # no checkpoint: the next start recovers as after a crash

    def __init__(self, fsync=False):
        super().__init__()
        self.fsync = "on" if fsync else "off"
        self.url = f"postgres://bciweb@127.0.0.1:{self.port}/postgres"
        if os.geteuid() == 0:  # it will not run as root
            self.user = {"user": "nobody", "extra_groups": []}
            shutil.chown(self.folder, "nobody")
        options = ["--username=bciweb", "--auth=trust", "--no-sync", "-EUTF8", "--locale=C.UTF-8"]
        subprocess.run(
            [postgres_programs() / "initdb", *options, "data"],
            cwd=self.folder,
            check=True,
            capture_output=True,
            timeout=180,
            **self.user,
        )

    def command(self):
        listen = ["-h", "127.0.0.1", "-p", self.port, "-k", ""]
        return [postgres_programs() / "postgres", "-D", "data", *listen, f"--fsync={self.fsync}"]


class Redis(Service):
    """It saves nothing, so it always starts empty."""

    def __init__(self):
        super().__init__()
        self.url = f"redis://127.0.0.1:{self.port}/0"

    def command(self):
        return ["redis-server", "--bind", "127.0.0.1", "--port", self.port, "--save", ""]
