"""`bciweb import_recordings`: store a file, a folder or an archive in a study."""

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import track

from bciweb.commands.reading import add_reading_options, reading_options
from bciweb.commands.terminal import print_table, printable
from devices.readers import ReadOptions
from devices.readers.paths import count_files, each_file
from studies.errors import InputError

if TYPE_CHECKING:
    from calibration.jobs.imports.importer import Outcome
    from studies.models import Site


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="PATH", help="a file, a folder or an archive")
    parser.add_argument("--study", required=True, help="the study's short name")
    parser.add_argument("--site", required=True, help="the site's short name")
    parser.add_argument("--dry-run", action="store_true", help="check it all, and store nothing")
    parser.add_argument(
        "--new-only",
        action="store_true",
        help="refuse a file whose code the study has already, in place of adding it to that person",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    from bciweb.installation import open_database

    options = reading_options(args)
    open_database()
    from calibration.jobs.imports.importer import Status, summary, totals

    outcomes: list[Outcome] = []
    problem = ""
    try:
        _import(args, options, outcomes)
    except InputError as error:
        problem = "\n".join(map(printable, str(error).split("\n")))
        if not outcomes:
            raise InputError(problem) from None
    statuses = [outcome.status for outcome in outcomes]
    if args.json:
        files = [asdict(outcome) for outcome in outcomes]
        print(json.dumps({"files": files, "summary": totals(statuses), "dry_run": args.dry_run}))
    else:
        _show(outcomes)
        print(summary(statuses) + (" This dry run stored nothing." if args.dry_run else ""))
    if problem or Status.FAILED in statuses:
        failed = statuses.count(Status.FAILED)
        raise InputError(problem or f"{failed} of {len(statuses)} files could not be imported.")


def _import(args: argparse.Namespace, options: ReadOptions, outcomes: list["Outcome"]) -> None:
    from django.db import OperationalError

    from calibration.jobs.imports.importer import Importer
    from calibration.jobs.imports.subjects import Matching
    from studies import access, audit
    from studies.models import Subject

    site, total = _site(args.study, args.site), count_files(args.path)
    console = Console(stderr=True)
    files = each_file(args.path, options)
    with access.study_scope(site.study):
        importer = Importer(
            site, options, audit.SHELL, matching=Matching(() if args.new_only else None)
        )
        earlier = set(Subject.objects.values_list("code", flat=True))
        for file in track(files, "Importing", total, console=console, transient=True):
            try:
                outcomes.append(outcome := importer.take(file, dry_run=args.dry_run))
            except OperationalError as error:
                raise InputError(
                    f"The database failed: {error}. Run this again to go on."
                ) from None
            warnings = [f"{file.name}: {w}" for r in outcome.recordings for w in r.warnings]
            warnings += [
                f"{file.name}: The study already has a participant {r.subject}, so this goes to "
                "them. If it is someone else, undo the import on the session's page."
                for r in outcome.recordings
                if r.subject in earlier
            ]
            for note in filter(None, dict.fromkeys([outcome.error, *warnings])):
                print(printable(note), file=sys.stderr)
    if not outcomes:
        raise InputError(f"{args.path} holds no file to import.")


def _site(study: str, name: str) -> "Site":
    from calibration.sessions.recordings import study_named
    from studies.access import everywhere

    with everywhere():
        sites = {site.slug: site for site in study_named(study).site_set.all()}
    if name not in sites:
        known = ", ".join(sites) or "none"
        raise InputError(f"{study} has no site called {name}. Its sites are: {known}.")
    return sites[name]


def _show(outcomes: list["Outcome"]) -> None:
    marks = {"simulator": " (simulated)", "replay": " (replayed)"}
    rows = [
        (
            Path(outcome.file).name,
            entry.subject + marks.get(entry.source, ""),
            f"{entry.seconds:.0f} s",
            ", ".join(f"{task} ({count})" for task, count in entry.trials.items()) or "none",
        )
        for outcome in outcomes
        for entry in outcome.recordings
    ]
    if rows:
        print_table("Recordings", ("File", "Participant", "Length", "Trials"), rows)
