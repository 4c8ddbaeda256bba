import argparse
from pathlib import Path

import django


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="made by `bciweb backup`")
    parser.add_argument(
        "--overwrite", action="store_true", help="replace the data that this installation holds"
    )


def run(args: argparse.Namespace) -> None:
    django.setup()
    from bciweb.backups.restoring import restore

    manifest = restore(args.file, args.overwrite)
    print(f"Restored {manifest.rows:,} rows, as of {manifest.created_at:%Y-%m-%d %H:%M} UTC.")
    print("Anyone who has withdrawn since then must be withdrawn again.")
