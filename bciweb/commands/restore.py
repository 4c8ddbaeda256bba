import argparse
from pathlib import Path

import django

from bciweb.commands.terminal import printable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="made by `bciweb backup`")
    parser.add_argument(
        "--overwrite", action="store_true", help="replace the data that this installation holds"
    )


def run(args: argparse.Namespace) -> None:
    django.setup()
    from bciweb.backups.restoring import restore

    done = restore(args.file, args.overwrite)
    print(f"Restored {done.rows:,} rows, as of {done.created_at:%Y-%m-%d %H:%M} UTC.")
    for study, codes in done.erased_again.items():
        print(printable(f"Erased again in {study}, having withdrawn since: {', '.join(codes)}."))
    if done.entries_carried:
        print(f"Entries of the audit trail carried forward: {done.entries_carried:,}.")
    if done.unknown_studies:
        print(
            f"This installation did not hold {printable(', '.join(done.unknown_studies))}, so it "
            "cannot know who has withdrawn since the backup, or what the audit trail recorded "
            "since. Withdraw those people again before anyone uses the data."
        )
    print("Links, tokens and accounts that were revoked since work again. Revoke them again.")
