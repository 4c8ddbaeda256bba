"""Checks with uv that every system can install from wheels alone: `python -m tests.wheels`.

It asks the package index, so it is no part of the tests.
"""

import os
import shutil
import subprocess
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
PYTHONS = ("3.11", "3.12", "3.13")
EXTRAS = sorted(PROJECT["project"]["optional-dependencies"].keys() - {"dev"})
# The systems of docs/installing.md: uv's name, the oldest macOS, and the extras without wheels.
SYSTEMS = {
    "Windows, x86-64": ("x86_64-pc-windows-msvc", "", ()),
    "Windows, Arm": ("aarch64-pc-windows-msvc", "", ("server",)),
    "macOS 11, Intel": ("x86_64-apple-darwin", "11.0", ()),
    "macOS 12, Apple silicon": ("aarch64-apple-darwin", "12.0", ()),
    "Linux, x86-64": ("x86_64-manylinux_2_28", "", ()),
    "Linux, Arm": ("aarch64-manylinux_2_28", "", ()),
}


def resolve(system, python, *options, given=""):
    platform, macos, _ = SYSTEMS[system]
    target = [f"--python-platform={platform}", f"--python-version={python}"]
    plain = ["--quiet", "--no-header", "--no-annotate", "--no-config"]
    return subprocess.run(
        ["uv", "pip", "compile", *plain, *target, *options],
        cwd=ROOT,
        env=os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {}),
        input=given,
        capture_output=True,
        encoding="utf-8",
    )


def faults(target):
    """An installer takes the newest version even if it has no wheel, so that one is checked."""
    system, python = target
    extras = [f"--extra={extra}" for extra in EXTRAS if extra not in SYSTEMS[system][2]]
    routes = {
        "pinned": (["pyproject.toml", "--constraints=constraints.txt", *extras], ""),
        "newest": (["pyproject.toml", *extras], ""),
        "to build": (["-"], "\n".join(PROJECT["build-system"]["requires"])),
    }
    found = []
    for route, (options, given) in routes.items():
        done = resolve(system, python, *options, given=given)
        if not done.returncode:
            # The first step has left all that this one needs in uv's cache.
            only_wheels = ["-", "--only-binary=:all:", "--no-deps", "--offline"]
            done = resolve(system, python, *only_wheels, given=done.stdout)
        if done.returncode:
            found.append(f"  {route}: {done.stderr}")
    return found


def main():
    if not shutil.which("uv"):
        sys.exit("This check needs uv on PATH.")
    targets, failed = list(product(SYSTEMS, PYTHONS)), False
    with ThreadPoolExecutor(3) as pool:
        for (system, python), found in zip(targets, pool.map(faults, targets), strict=True):
            verdict = f"{system}, Python {python}: {'FAILS' if found else 'wheels'}"
            print(verdict, *found, sep="\n", flush=True)
            failed |= bool(found)
    sys.exit(int(failed))


if __name__ == "__main__":
    main()
