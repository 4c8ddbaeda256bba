"""Builds the front end and the translations. The wheel's build hook loads this file on its own."""

import io
import json
import os
import subprocess
from pathlib import Path

ENTRIES = {
    "session": "pages/session.ts",
    "site": "styles/site.css",
    "admin": "admin/admin.ts",
    "monitor": "admin/monitor.ts",
}


def build(frontend: Path, out: Path) -> None:
    # The package's own native program, so that no Node is needed once it is installed.
    programs = (frontend / "node_modules" / "@esbuild").rglob("esbuild*")
    esbuild = next(path for path in programs if path.is_file())
    entries = [f"{name}={source}" for name, source in ENTRIES.items()]
    options = ["--bundle", "--minify", "--target=es2022", "--log-level=warning", f"--outdir={out}"]
    subprocess.run([esbuild, *entries, *options], cwd=frontend, check=True)


def compile_messages(po: Path, out: Path) -> None:
    """django.mo for the server and script.json for the page, with no need for GNU gettext."""
    from babel.messages import mofile, pofile  # kept off the path of an ordinary start

    catalogue, compiled = pofile.read_po(io.BytesIO(po.read_bytes())), io.BytesIO()
    mofile.write_mo(compiled, catalogue)
    # The sockets' refusals are among them, since the page translates those as they arrive.
    places = (
        "frontend/",
        "devices/",
        "calibration/live/consumer.py",
        "calibration/models/guards.py",
    )
    script = {
        message.id: message.string
        for message in catalogue
        if message.string and any(path.startswith(places) for path, _ in message.locations)
    }
    out.mkdir(parents=True, exist_ok=True)
    files = {"script.json": json.dumps(script).encode(), "django.mo": compiled.getvalue()}
    for name, content in files.items():
        partial = out / f"{os.getpid()}.tmp"  # another process may be reading the last one
        partial.write_bytes(content)
        partial.replace(out / name)


def catalogues(root: Path) -> list[Path]:
    return sorted(root.glob("calibration/locale/*/LC_MESSAGES/django.po"))


def refresh_messages(root: Path) -> None:
    for po in catalogues(root):
        mo = po.with_suffix(".mo")
        if not mo.exists() or mo.stat().st_mtime < po.stat().st_mtime:
            compile_messages(po, po.parent)


def refresh(root: Path) -> None:
    """In a checkout, build again if a source has changed."""
    refresh_messages(root)
    frontend, out = root / "frontend", root / "static" / "bundle"
    if not (frontend / "node_modules").is_dir():
        return
    folders = [path for path in frontend.iterdir() if path.name != "node_modules"]
    changed = max(path.stat().st_mtime for top in folders for path in [top, *top.rglob("*")])
    stamp = out / ".built"
    if not stamp.exists() or stamp.stat().st_mtime < changed:
        build(frontend, out)
        stamp.touch()


if __name__ == "__main__":
    refresh(Path(__file__).resolve().parent.parent)
