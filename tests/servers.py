"""Real bciweb servers, on loopback and a free port."""

import hashlib
import json
import re
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

from filelock import FileLock

from tests.conftest import ROOT, command_environment

MANAGE = [sys.executable, str(ROOT / "manage.py")]
DATABASE = "bciweb.sqlite3"


def wait_for(condition, timeout=60):
    deadline = time.monotonic() + timeout
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return found


class Process:
    """A command that runs in the background, with all that it has printed in `output`."""

    def __init__(self, command, folder, **environment):
        self.output = ""
        self.process = subprocess.Popen(
            list(map(str, command)),
            cwd=folder,
            env=command_environment(folder / "data-folder") | environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        with self.process.stdout as lines:
            for line in lines:
                self.output += line

    def expect(self, pattern, timeout=90):
        def found():
            ended = not self._reader.is_alive()
            match = re.search(pattern, self.output)
            assert match or not ended, f"it ended without {pattern!r}:\n{self.output}"
            return match

        return wait_for(found, timeout)

    def wait(self, timeout=60):
        code = self.process.wait(timeout)
        self._reader.join(timeout)
        return code

    def kill(self):
        self.process.kill()
        self.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


def _migrated_database():
    """An empty database, made once for each state of the migrations and kept in pytest's cache."""
    sources = [*sorted(ROOT.glob("*/migrations/0*.py")), ROOT / "constraints.txt"]
    state = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    kept = ROOT / ".pytest_cache" / "databases" / f"{state}.sqlite3"
    kept.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(kept.with_suffix(".lock")):  # every process of a run asks for it at the start
        if kept.exists():
            return kept
        with tempfile.TemporaryDirectory(dir=kept.parent) as folder:
            migrate = [*MANAGE, "migrate", "--verbosity=0", "--skip-checks"]
            subprocess.run(migrate, env=command_environment(folder), check=True, timeout=180)
            # A copy of the file alone would lack whatever is still in its write-ahead log.
            with closing(sqlite3.connect(Path(folder, DATABASE))) as database:
                database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            Path(folder, DATABASE).replace(kept)
    return kept


class Inside:
    """The process that runs tests/inside.py. It starts at the first call."""

    def __init__(self, data_dir, **environment):
        self._environment, self._process = command_environment(data_dir) | environment, None

    def call(self, function, arguments):
        self._process = self._process or subprocess.Popen(
            [sys.executable, "-m", "tests.inside"],
            cwd=ROOT,
            env=self._environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        print(json.dumps([function, arguments]), file=self._process.stdin, flush=True)
        deadline = threading.Timer(180, self._process.kill)
        deadline.start()
        try:
            line = self._process.stdout.readline()
        finally:
            deadline.cancel()
        assert line, f"tests/inside.py ended or hung in {function}"
        answer = json.loads(line)
        assert "error" not in answer, answer["error"]
        return answer["result"]

    def close(self):
        if self._process:
            self._process.kill()
            self._process.communicate()
            self._process = None


class Server:
    """`bciweb demo` with a data folder of its own, which is empty at first only if `fresh`."""

    def __init__(self, folder, *options, command=MANAGE, fresh=False):
        self.folder, self.port = folder, 0
        self._inside = Inside(folder / "data-folder")
        if not fresh and not (folder / "data-folder").exists():
            (folder / "data-folder").mkdir(mode=0o700)
            shutil.copy(_migrated_database(), folder / "data-folder" / DATABASE)
        self._command = [*command, "demo", "--no-browser", *options]
        self.start()

    def start(self):
        self.running = Process([*self._command, "--port", self.port], self.folder)
        try:
            self.password = self.running.expect(r"password: (\S+)")[1]
        except AssertionError:
            self.kill()
            raise
        found = self.running.expect(r"link: ((http://127.0.0.1:(\d+))\S+)")
        self.link, self.url, self.port = found[1], found[2], int(found[3])

    def kill(self):
        self.running.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self._inside.close()
        self.assert_no_traceback()

    def assert_no_traceback(self):
        assert "Traceback" not in self.running.output, self.running.output

    def inside(self, function, **arguments):
        """Calls a function of tests/inside.py on this server's database."""
        return self._inside.call(function, arguments)

    def new_session(self, **settings):
        return self.url + self.inside("new_session", **settings)

    def bridge(self, *options):
        return Process([*MANAGE, "bridge", *options], self.folder)


class OwnSwitch:
    """`bciweb switch`. It starts from an empty database only if `fresh`."""

    def __init__(self, folder, *options, fresh=False, **environment):
        self.data = folder / "data-folder" / "own-switch"
        if not fresh and not self.data.exists():
            self.data.mkdir(parents=True)
            shutil.copy(_migrated_database(), self.data / DATABASE)
        command = [*MANAGE, "switch", "--no-browser", "--port", 0, *options]
        self.running = Process(command, folder, **environment)
        try:
            found = self.running.expect(r"switch: (http://127.0.0.1:(\d+))")
        except AssertionError:
            self.running.kill()
            raise
        self.url, self.port = found[1], int(found[2])

    def rows(self, query):
        with closing(sqlite3.connect(self.data / DATABASE)) as database:
            return database.execute(query).fetchall()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.running.kill()
        assert "Traceback" not in self.running.output, self.running.output
