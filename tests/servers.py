"""Real bciweb servers, on loopback and a free port."""

import json
import re
import subprocess
import sys
import threading
import time

from tests.conftest import ROOT, command_environment

MANAGE = [sys.executable, str(ROOT / "manage.py")]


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


class Server:
    """`bciweb demo` with a data folder of its own."""

    def __init__(self, folder, *options, command=MANAGE):
        self.folder, self.port = folder, 0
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
        assert "Traceback" not in self.running.output, self.running.output

    def inside(self, function, **arguments):
        """Calls a function of tests/inside.py on this server's database."""
        done = subprocess.run(
            [sys.executable, "-m", "tests.inside", function, json.dumps(arguments)],
            cwd=ROOT,
            env=command_environment(self.folder / "data-folder"),
            capture_output=True,
            text=True,
            timeout=180,
            check=False,
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def new_session(self, **settings):
        return self.url + self.inside("new_session", **settings)

    def bridge(self, *options):
        return Process([*MANAGE, "bridge", *options], self.folder)
