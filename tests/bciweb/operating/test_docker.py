import re
import subprocess
import sys
import tomllib
from pathlib import Path

from bciweb.operating.limits import MAX_BODY_BYTES, MAX_IMPORT_BYTES
from tests.bciweb.operating.compose import COMPOSE, DOCKER, SERVICES, WEB, WORKERS
from tests.conftest import ROOT

DOCKERFILE = (DOCKER / "Dockerfile").read_text()


def test_hadolint_finds_nothing_in_the_dockerfile():
    hadolint = Path(sys.executable).with_name("hadolint")
    done = subprocess.run([hadolint, DOCKER / "Dockerfile"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "")


def test_the_image_is_built_in_stages_and_does_not_run_as_root():
    _, _, last = re.split("^FROM ", DOCKERFILE, flags=re.MULTILINE)
    assert int(re.findall(r"^USER (\d+)", last, re.MULTILINE)[-1]) > 0
    assert not any("user" in service for service in SERVICES.values())


def test_the_build_sees_what_the_wheel_needs_and_no_secret():
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    allowed = {line[1:] for line in lines if line.startswith("!")}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = {*project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"], "templates"}
    assert "*" in lines
    assert needed | {project["project"]["readme"], "constraints.txt", "frontend"} <= allowed
    assert "docker" not in allowed
    assert all((ROOT / name).exists() for name in allowed)


def test_no_secret_has_a_default():
    for service in SERVICES.values():
        for name, value in service.get("environment", {}).items():
            if re.search("SECRET|PASSWORD|AUTH|TOKEN|(DATABASE|REDIS)_URL", name):
                # Required, or else empty, which turns the metrics off.
                assert re.search(r"\$\{\w+:\?|^\$\{BCIWEB_METRICS_TOKEN:-\}$", value), name


def test_only_the_proxy_is_published_and_every_lasting_service_is_checked_and_restarted():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["proxy"]
    for name in set(SERVICES) - {"migrate"}:
        assert SERVICES[name]["healthcheck"]["test"][0] in ("CMD", "CMD-SHELL")
        assert SERVICES[name]["restart"] == "unless-stopped"


def test_servers_and_workers_wait_for_the_migration_and_share_the_data_folder():
    for name in (*WEB, *WORKERS):
        waits = SERVICES[name]["depends_on"]
        assert waits["migrate"]["condition"] == "service_completed_successfully"
        assert SERVICES[name]["volumes"] == ["data:/data"]
    assert "BCIWEB_DATA_DIR=/data " in DOCKERFILE


def test_every_name_in_the_compose_file_refers_to_something():
    for service in SERVICES.values():
        assert set(service.get("depends_on", {})) <= set(SERVICES)
        assert "/" not in service["image"]
        for source in (volume.split(":")[0] for volume in service.get("volumes", [])):
            assert source in (*COMPOSE["volumes"], "./tls") or (DOCKER / source).is_file()
    build = SERVICES["migrate"]["build"]
    assert (DOCKER / build["context"] / build["dockerfile"]).is_file()


def test_the_proxy_and_the_server_have_the_same_limits():
    sizes = re.findall(r"client_max_body_size (\d+)m", (DOCKER / "nginx.conf").read_text())
    assert [int(size) * 2**20 for size in sizes] == [MAX_BODY_BYTES, MAX_IMPORT_BYTES]
