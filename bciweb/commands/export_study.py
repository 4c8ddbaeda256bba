import argparse
import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.progress import track

from bciweb.commands.terminal import printable
from bciweb.installation import open_database
from studies.errors import InputError

if TYPE_CHECKING:
    from studies.models import Study


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--study", required=True, help="the study's short name")
    parser.add_argument("--format", required=True, choices=["bids", "csv"])
    parser.add_argument(
        "--out", required=True, type=Path, metavar="DIR", help="a new or empty folder"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> None:
    open_database()
    from calibration.jobs.exports.exporter import in_words, notes

    try:
        summary = write(_study(args.study), args.format, args.out)
    except OSError as error:
        raise InputError(f"Cannot write to {args.out}: {error.strerror}.") from error
    if args.json:
        print(json.dumps(summary | {"out": str(args.out)}))
    else:
        lines = [f"Wrote {args.out}", *in_words(summary).splitlines(), *notes(summary)]
        print("\n".join(map(printable, lines)))


def _study(slug: str) -> "Study":
    from studies.access import everywhere
    from studies.models import Study

    with everywhere():
        if study := Study.objects.filter(slug=slug).first():
            return study
        known = ", ".join(Study.objects.values_list("slug", flat=True)) or "none"
    raise InputError(f"There is no study called {slug}. The studies here are: {known}.")


def write(study: "Study", format: str, out: Path) -> dict[str, Any]:
    from calibration.jobs.exports.exporter import Export, subjects
    from studies import audit
    from studies.access import study_scope

    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(
            f"{out} is in use, and nothing is overwritten. Name a new or empty folder."
        )
    out.mkdir(parents=True, exist_ok=True)
    # Moved into place at the end, so that a failure leaves nothing that looks like an export.
    with study_scope(study), TemporaryDirectory(prefix=".unfinished-", dir=out) as folder:
        export = Export(study, format, Path(folder))
        export.begin(list(subjects()))
        audit.record(audit.SHELL, audit.Action.EXPORTED, study, f"{format}, from all sites")
        for session_id in track(export.remaining(), "Exporting", console=Console(stderr=True)):
            export.piece(session_id)
        summary = export.finish()
        for path in list(export.root.iterdir()):
            path.rename(out / path.name)
    return summary
