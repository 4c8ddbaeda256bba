"""Builds frontend/ into static/bundle/. The wheel's build hook loads this file on its own."""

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


def refresh(root: Path) -> None:
    """In a checkout, build again if a source has changed."""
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
