"""docker/compose.yaml as plain processes. Only addresses, ports and paths are replaced."""

import re
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import yaml

from tests import services
from tests.conftest import ROOT, command_environment, missing
from tests.servers import MANAGE, Inside, Process, wait_for

DOCKER = ROOT / "docker"
COMPOSE = yaml.safe_load((DOCKER / "compose.yaml").read_text())
SERVICES = COMPOSE["services"]
NGINX = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")
WEB, WORKERS, PATIENCE_S = ("web1", "web2"), ("live", "analysis"), 400


def replaced(text, changes):
    """In one pass, so that no replacement is replaced again."""
    return re.sub("|".join(map(re.escape, changes)), lambda found: changes[found[0]], text)


def interpolated(text, values):
    def value(found):
        name, mark, rest = found.groups()
        return values[name] if mark == "?" else values.get(name, rest)

    return re.sub(r"\$\{(\w+):([?-])([^}]*)\}", value, text)


class Postgres(services.Postgres):
    def command(self):
        return [*super().command(), *SERVICES["postgres"]["command"][1:]]


class Redis(services.Redis):
    password = secrets.token_hex(16)

    def command(self):
        words = SERVICES["redis"]["command"]
        own = [interpolated(word, {"REDIS_PASSWORD": self.password}) for word in words]
        return [*own, "--bind", "127.0.0.1", "--port", self.port]


def _free_ports(*names):
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in names]
        return {name: each.getsockname()[1] for name, each in zip(names, held, strict=True)}


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def _proxy(ports):
    # Not in pytest's folder, which nginx's workers cannot enter when root starts them.
    with tempfile.TemporaryDirectory(prefix="bciweb-proxy-") as name:
        folder = Path(name)
        folder.chmod(0o755)
        certify = "openssl req -x509 -newkey rsa:2048 -nodes -keyout privkey.pem -out fullchain.pem"
        names = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
        subprocess.run([*certify.split(), *names], cwd=folder, check=True, capture_output=True)
        changes = {
            "/tmp/": f"{folder}/",
            "/etc/nginx/tls/": f"{folder}/",
            "/etc/nginx/": f"{folder}/",
            **{f"listen {port}": f"listen 127.0.0.1:{ports[port]}" for port in (80, 443)},
            **{f"{web}:8000": f"127.0.0.1:{ports[web]}" for web in WEB},
        }
        (folder / "nginx.conf").write_text(replaced((DOCKER / "nginx.conf").read_text(), changes))
        words = [replaced(word, changes) for word in SERVICES["proxy"]["command"][1:]]
        proxy = Process([NGINX, *words], folder)
        try:
            wait_for(lambda: _listens(ports[443]) or proxy.process.poll() is not None, PATIENCE_S)
            assert proxy.process.poll() is None, proxy.output
            yield proxy, folder / "fullchain.pem"
        finally:
            proxy.process.terminate()  # killed, it would leave its workers behind
            proxy.wait(PATIENCE_S)


@contextmanager
def up(folder):
    if not (NGINX and shutil.which("openssl") and services.are_installed()):
        missing("nginx, openssl, PostgreSQL and Redis are not all installed")
    with ExitStack() as stack:
        postgres, redis = stack.enter_context(Postgres()), stack.enter_context(Redis())
        ports = _free_ports(80, 443, *WEB)
        values = {
            "BCIWEB_URL": f"https://127.0.0.1:{ports[443]}",
            "REDIS_PASSWORD": redis.password,
            **{
                name: secrets.token_hex(32)
                for name in ("BCIWEB_SECRET_KEY", "BCIWEB_METRICS_TOKEN", "POSTGRES_PASSWORD")
            },
        }
        addresses = {
            "@postgres:5432/bciweb": f"@127.0.0.1:{postgres.port}/postgres",
            "@redis:6379": f"@127.0.0.1:{redis.port}",
            "172.16.0.0/12": "127.0.0.1",
        }

        def environment(service):
            given = SERVICES[service]["environment"].items()
            return {k: replaced(interpolated(v, values), addresses) for k, v in given if v}

        def local(service, words):
            changes = {"0.0.0.0": "127.0.0.1", "8000": str(ports.get(service))}
            program = {"bciweb": MANAGE, "python": [sys.executable]}[words[0]]
            return [*program, *(replaced(word, changes) for word in words[1:])]

        def start(service):
            command = local(service, SERVICES[service]["command"])
            return stack.enter_context(Process(command, folder, **environment(service)))

        def is_healthy(service):
            command = local(service, SERVICES[service]["healthcheck"]["test"][1:])
            variables = command_environment(folder / "data-folder") | environment(service)
            return subprocess.run(command, env=variables, timeout=PATIENCE_S).returncode == 0

        migration = start("migrate")
        assert migration.wait(PATIENCE_S) == 0, migration.output
        running = {service: start(service) for service in (*WEB, *WORKERS)}
        inside = stack.enter_context(closing(Inside(folder / "data-folder", **environment("web1"))))
        for service, process in running.items():
            process.expect("Listening on" if service in WEB else "Working on", PATIENCE_S)
        running["proxy"], certificate = stack.enter_context(_proxy(ports))
        yield SimpleNamespace(
            url=values["BCIWEB_URL"],
            values=values,
            ports=ports,
            certificate=certificate,
            running=running,
            inside=inside,
            is_healthy=is_healthy,
        )
