"""The multi-site setup as plain processes: PostgreSQL, Redis, two servers and both workers."""

from contextlib import ExitStack

from tests import services
from tests.conftest import missing
from tests.servers import MANAGE, Inside, Process

SERVERS, WORKERS = ("web0", "web1"), ("live", "analysis")


class Cluster:
    """Its parts are "postgres", "redis", and those above. Capitals are environment variables."""

    def __init__(self, folder, fsync=False, **environment):
        self.folder, self._fsync, self.environment = folder, fsync, environment
        self.ports, self.running, self._ended = [0, 0], {}, []

    def __enter__(self):
        if not services.are_installed():
            missing("PostgreSQL and Redis are not both installed")
        with ExitStack() as stack:
            self.postgres = stack.enter_context(services.Postgres(self._fsync))
            self.redis = stack.enter_context(services.Redis())
            self.environment |= {"DATABASE_URL": self.postgres.url, "REDIS_URL": self.redis.url}
            self._inside = Inside(self.folder / "data-folder", **self.environment)
            stack.callback(self._inside.close)
            stack.callback(lambda: [self.kill(part) for part in list(self.running)])
            self.start(*SERVERS, *WORKERS)
            self.inside("set_up_study")
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def start(self, *parts):
        for part in parts:
            if part in SERVERS:
                self._run(part, "serve", "--port", self.ports[SERVERS.index(part)])
            elif part in WORKERS:
                self._run(part, "worker", part)
            else:
                getattr(self, part).start()
        for part in parts:
            if part in SERVERS:
                found = self.running[part].expect(r"Listening on \S+, port (\d+)", 300)
                self.ports[SERVERS.index(part)] = int(found[1])
            elif part in WORKERS:
                self.running[part].expect("Working on", 300)

    def _run(self, part, *arguments):
        self.running[part] = Process([*MANAGE, *arguments], self.folder, **self.environment)

    def kill(self, part):
        if part in self.running:
            self._ended.append(self.running.pop(part))
            self._ended[-1].kill()
        else:
            getattr(self, part).kill()

    def restart(self, part):
        self.kill(part)
        self.start(part)

    @property
    def pids(self):
        """By part. PostgreSQL and the workers have children too."""
        parts = {"postgres": self.postgres, "redis": self.redis, **self.running}
        return {name: part.process.pid for name, part in parts.items()}

    @property
    def output(self):
        return "".join(part.output for part in [*self._ended, *self.running.values()])

    @property
    def url(self):
        return self.environment.get("BCIWEB_URL") or f"http://127.0.0.1:{self.ports[0]}"

    def inside(self, function, **arguments):
        """Calls a function of tests/inside.py on the cluster's database."""
        return self._inside.call(function, arguments)

    def new_session(self, **settings):
        return self.url + self.inside("new_session", **settings)
